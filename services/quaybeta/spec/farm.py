"""The workers, as the REST API describes them."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel


class Assignment(BaseModel):
    """What one slot is busy with. `job` is null for another team's."""

    job: str | None
    model: str
    runs: int
    since: datetime


class WorkerStatus(BaseModel):
    id: str
    host: str
    state: Literal["up", "draining", "silent", "gone"]
    slots: int
    models: list[str]
    set_aside: list[str]
    """Models that it is not given for now, as it failed runs that other workers then managed."""
    running: list[Assignment] = []
    runs: int
    errors: int
    last_seen: datetime


class WorkerList(BaseModel):
    workers: list[WorkerStatus]


class Load(BaseModel):
    """The farm at one moment. `busy` is the mean number of busy slots since the moment before."""

    time: datetime
    slots: int
    busy: float
    queued: int
    broker_up: bool
