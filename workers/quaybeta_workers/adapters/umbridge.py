"""Calls a model server that speaks UM-Bridge's protocol 1.0."""

import math
from itertools import islice
from typing import Any

import httpx

from quaybeta import proxies
from quaybeta.messages import COLLAPSE_MARGIN
from quaybeta.running import RunFailed
from quaybeta.spec.models import UmbridgeEntry

_CONNECT_SECONDS = 10.0
"""A server that takes longer to accept a connection counts as not being there."""
_NOT_READY = {httpx.codes.BAD_GATEWAY, httpx.codes.SERVICE_UNAVAILABLE}
_NOT_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError)


class Adapter:
    def __init__(self, entry: UmbridgeEntry) -> None:
        self._entry = entry
        # Connecting must give up before the worker ends the run, which would hide that the server
        # was not reached.
        connect = min(_CONNECT_SECONDS, (entry.timeout or math.inf) / 2)
        timeout = httpx.Timeout(entry.timeout, connect=connect)
        self._http = httpx.Client(
            base_url=entry.url, timeout=timeout, **proxies.client_options(entry.url)
        )
        self._sizes: list[int] | None = None

    def __call__(self, inputs: dict[str, float]) -> dict[str, float]:
        entry = self._entry
        if not self._sizes:
            self._sizes = self._ask("InputSizes", "inputSizes")
        if sum(self._sizes) != len(entry.inputs):
            raise RunFailed(
                f"the server takes {sum(self._sizes)} inputs, "
                f"but its entry names {len(entry.inputs)}"
            )

        values = (inputs[name] for name in entry.inputs)
        input_vectors = [list(islice(values, size)) for size in self._sizes]
        output_vectors = self._ask("Evaluate", "output", input=input_vectors)

        found = [value for vector in output_vectors for value in vector]
        if len(found) != len(entry.outputs):
            raise RunFailed(
                f"the server gave {len(found)} outputs, but its entry names {len(entry.outputs)}"
            )
        outputs = dict(zip(entry.outputs, found, strict=True))
        # JSON has no NaN or infinity, so many servers send null for a margin that they lack.
        if outputs.get(COLLAPSE_MARGIN) is None:
            outputs.pop(COLLAPSE_MARGIN, None)
        return {name: float(value) for name, value in outputs.items()}

    def _ask(self, route: str, field: str, **body: Any) -> list[Any]:
        request = {"name": self._entry.model, "config": self._entry.config} | body
        try:
            answer = self._http.post(route, json=request)
        except httpx.ReadTimeout:
            raise RunFailed(f"timed out after {self._entry.timeout:g} s") from None
        except httpx.HTTPError as error:
            # A server that hangs up on a point may have crashed on it. One that hangs up before
            # it has given its sizes is not there yet.
            try_later = isinstance(error, _NOT_SENT) or self._sizes is None
            self._sizes = None
            raise RunFailed(
                f"cannot reach the UM-Bridge server: {error}", try_later=try_later
            ) from None
        try:
            return list(answer.json()[field])
        except (ValueError, LookupError, TypeError):
            message = f"the UM-Bridge server answered {answer.status_code}: {answer.text[:1000]}"
            raise RunFailed(message, try_later=answer.status_code in _NOT_READY) from None
