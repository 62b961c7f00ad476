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
    """What the worker itself said that it runs, in its last heartbeat."""
    embedded: bool = False
    """Whether it is part of `quaybeta serve`."""
    drained_by: str | None = None
    """Who told it to finish its runs and exit."""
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
    broker_fault: str | None = None
    """Why the broker is not up, in its own words."""


class Outage(BaseModel):
    """A model that fails for a cause outside the runs, and is tried again with growing waits."""

    since: datetime
    next_try: datetime
    error: str | None
    """The gist of its last error. Null if that came from another team's run."""


class ModelQueue(BaseModel):
    """One model's work, over all teams."""

    name: str
    jobs: int = 0
    """Active jobs that need the model and whose start time has come."""
    queued: int = 0
    """Runs that wait for a slot. A job that could not begin yet counts as one."""
    busy: int = 0
    slots: int = 0
    """Of the workers that offer the model and take new runs."""
    seats: int | None = None
    seconds_per_run: float | None = None
    outage: Outage | None = None


ModelState = Literal["up", "paused", "outage", "no_worker", "unknown"]


class ModelStatus(ModelQueue):
    state: ModelState
    """It is `unknown`, and the counts are 0, while no coordinator leads."""
    paused_by: str | None = None
    paused_at: datetime | None = None


class ModelList(BaseModel):
    models: list[ModelStatus]
