"""Models in a row. Each sees the chain's inputs and the outputs of those before it."""

from typing import Any

from quaybeta.running import RunFailed, judge
from quaybeta.spec.models import ChainEntry
from quaybeta_workers import adapters


class Adapter:
    def __init__(self, entry: ChainEntry) -> None:
        entries = (step["model"] for step in entry.model_dump(mode="json", exclude_unset=True)["steps"])
        self._steps = list(zip(entry.steps, map(adapters.load, entries), strict=True))

    def __call__(self, inputs: dict[str, float]) -> dict[str, Any]:
        found: dict[str, float] = {}
        for number, (step, function) in enumerate(self._steps, start=1):
            known = inputs | found
            if missing := sorted({name for f in (step.inputs or {}).values() for name in f.names} - known.keys()):
                raise RunFailed(f"step {number} reads '{missing[0]}', which is no input nor an earlier output")
            try:
                outcome = judge(function(known | {name: float(f(known)) for name, f in (step.inputs or {}).items()}))
            except RunFailed as error:
                raise RunFailed(f"step {number}: {error}", error.folder) from None
            if outcome["status"] == "error":
                raise RunFailed(f"step {number}: {outcome['error']}")
            found |= outcome["outputs"]
            if outcome["status"] == "collapsed":
                return found | {"collapsed": True}
        return dict(found)
