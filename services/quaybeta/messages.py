"""What the coordinator and the workers say to each other. On the wire it is JSON."""

import re
from typing import Any, Literal

from pydantic import BaseModel, field_validator

RunStatus = Literal["ok", "collapsed", "error"]
Inputs = dict[str, float]

WALL = "wall"
"""The name under which every worker offers the built-in wall solvers."""
ADJUSTED = "adjusted"
"""An output that says that the model moved an impossible input to the nearest possible one."""
HEARTBEAT_SECONDS = 1.0
RESERVE_SECONDS = 3.0
"""A worker hands a batch back that has waited this long for a slot."""


class Offer(BaseModel):
    """A model that a worker can run. `version` changes with everything that changes its outputs."""

    name: str
    version: str
    retries: int = 2
    seats: int | None = None
    inputs: list[str] | None = None
    outputs: list[str] | None = None


class Batch(BaseModel):
    """Runs for one slot of one worker. Sending it again is harmless: a worker starts each id once."""

    id: str
    model: str
    version: str
    description: dict[str, Any] | None = None
    inputs: list[Inputs]
    start_by: float | None = None
    """On the worker's own clock. Later than this, the runs may have gone to another worker."""


class Outcome(BaseModel):
    """How one run ended."""

    status: RunStatus
    outputs: dict[str, float] = {}
    error: str | None = None
    duration: float = 0.0
    folder: str | None = None
    """Of a program that failed, as a zip file in base64."""
    try_later: bool = False
    """The error says that something which the model needs is not there for now, such as a licence or a server."""

    @field_validator("error")
    @classmethod
    def _storable(cls, text: str | None) -> str | None:
        if text is None:
            return None
        text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "", text)
        return text if len(text) <= 4000 else f"{text[:1000]}\n...\n{text[-2990:]}"


class Delivery(BaseModel):
    """The outcomes of a batch's first runs. Those that have none were not started and are handed back."""

    batch: str
    outcomes: list[Outcome]


class Heartbeat(BaseModel):
    worker: str
    host: str
    clock: float
    slots: int
    state: Literal["up", "draining", "gone"]
    models: list[Offer]
    running: list[str]
    reserve: list[str] | None = None
    """Batches that wait for one of its slots. None if it takes no more batches than it has slots."""
    finished: list[str]
    """Batches whose outcomes the worker keeps until the coordinator tells it to drop them."""
