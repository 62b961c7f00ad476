"""The model runs that jobs are waiting for. A run that several jobs want is made once."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from quaybeta.messages import Inputs

SUSPECT_AFTER = 2
"""A run whose worker died under it this often may be the cause."""


@dataclass(slots=True, eq=False)
class PendingRun:
    key: bytes
    version: str
    inputs: Inputs
    jobs: set[str] = field(default_factory=set)
    """The jobs to store it for. None of them has it stored yet."""
    lease: str | None = None
    done: bool = False
    failed_on: tuple[str, ...] = ()
    """The workers on which it ended in an error, once for each time."""
    excused: int = 0
    """How many of those errors may have been the worker's fault."""
    losses: int = 0

    @property
    def attempts(self) -> int:
        return len(self.failed_on) + self.losses

    @property
    def suspect(self) -> bool:
        return self.losses >= SUSPECT_AFTER

    @property
    def waiting(self) -> bool:
        return not self.done and self.lease is None


@dataclass(eq=False)
class Demand:
    """One job's call on the farm."""

    job_id: str
    team: str
    priority: int
    model: str
    version: str
    description: dict[str, Any] | None
    fresh: deque[PendingRun] = field(default_factory=deque)
    retries: list[PendingRun] = field(default_factory=list)
    """Runs that go out one at a time, and not to just any worker."""
    seconds_per_run: float | None = None
    since: float = 0.0
    turn: int = 0

    @property
    def queued(self) -> int:
        while self.fresh and not self.fresh[0].waiting:
            self.fresh.popleft()
        self.retries = [run for run in self.retries if run.waiting]
        return len(self.fresh) + len(self.retries)

    def add(self, run: PendingRun, *, first: bool = False) -> None:
        if run.failed_on or run.suspect:
            self.retries.append(run)
        elif first:
            self.fresh.appendleft(run)
        else:
            self.fresh.append(run)

    def take(self, count: int) -> list[PendingRun]:
        # A run can be queued twice, when it was handed back while this job still had it in line.
        taken: dict[PendingRun, None] = {}
        while self.fresh and len(taken) < count:
            if (run := self.fresh.popleft()).waiting:
                taken[run] = None
        return list(taken)

    def timed(self, seconds_per_run: float) -> None:
        earlier = seconds_per_run if self.seconds_per_run is None else self.seconds_per_run
        self.seconds_per_run = 0.7 * earlier + 0.3 * seconds_per_run


class Backlog:
    def __init__(self) -> None:
        self.demands: dict[str, Demand] = {}
        self._runs: dict[bytes, PendingRun] = {}

    def run(self, key: bytes, version: str, inputs: Inputs) -> PendingRun:
        if key not in self._runs:
            self._runs[key] = PendingRun(key, version, inputs)
        return self._runs[key]

    def want(self, demand: Demand, key: bytes, inputs: Inputs, *, urgent: bool) -> None:
        run = self.run(key, demand.version, inputs)
        run.jobs.add(demand.job_id)
        if run.waiting:
            demand.add(run, first=urgent)

    def satisfy(self, job_id: str, key: bytes) -> None:
        """The job has found this run in the store."""
        if run := self._runs.get(key):
            run.jobs.discard(job_id)
            self._discard_if_unwanted(run)

    def hand_back(self, run: PendingRun) -> None:
        run.lease = None
        for demand in self.demands_for(run):
            demand.add(run, first=True)
        self._discard_if_unwanted(run)

    def finish(self, run: PendingRun) -> None:
        run.done = True
        del self._runs[run.key]

    def withdraw(self, job_id: str) -> None:
        """A job has ended. Those of its runs that are out with a worker are still stored if they finish."""
        if demand := self.demands.pop(job_id, None):
            for run in [*demand.fresh, *demand.retries]:
                self._discard_if_unwanted(run)

    def demands_for(self, run: PendingRun) -> list[Demand]:
        demands = () if run.done else map(self.demands.get, run.jobs)
        return [demand for demand in demands if demand and demand.version == run.version]

    def _discard_if_unwanted(self, run: PendingRun) -> None:
        if run.waiting and not self.demands_for(run):
            self.finish(run)
