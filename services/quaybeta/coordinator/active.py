"""A job in the coordinator's hands: its analysis runs in a thread, and its news goes to the store."""

import json
import logging
import math
import platform
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future
from functools import cache, partial
from importlib.metadata import version as installed_version
from typing import Any

from sqlalchemy import Connection, Row

from quaybeta.coordinator.analysis import Analysis, Starts, Step, starts_from
from quaybeta.coordinator.backlog import Demand
from quaybeta.messages import Outcome
from quaybeta.spec.errors import InvalidInput
from quaybeta.spec.job import parse_job
from quaybeta.spec.result import Findings, Scatter, Status
from quaybeta.store import jobs, scatters
from quaybeta.store.tables import now

log = logging.getLogger(__name__)

_PACKAGES = ("quaybeta", "numpy", "scipy", "openturns")
_SOFTWARE = ", ".join(
    [*(f"{name} {installed_version(name)}" for name in _PACKAGES), f"Python {platform.python_version()}"]
)
_HEAVY_SECONDS = 0.05


class ActiveJob:
    def __init__(self, row: Row[Any]) -> None:
        self.id: str = row.id
        self.generation: int = row.generation
        self.job = parse_job(row.spec)
        self.model = self.job.model_name
        self.version: str | None = row.model_version
        self.start_after = row.start_after
        self.verdict: Status | None = None
        self.heavy = False
        """Whether its arithmetic is slow enough to hold up other jobs."""
        self._row = row
        self._starts: Starts | None = row.start_points
        self._findings = Findings.model_validate(row.findings)
        self._notes: list[str] = row.findings.get("notes", [])
        self._waiting_for: str | None = row.waiting_for
        self._began: float | None = None
        self._reported = 0.0
        self._unreported = False
        self._analysis: Callable[[], Analysis] | None = None
        self._outcomes: dict[bytes, Outcome] = {}
        self._future: Future[Step] | None = None
        self._can_step = False
        self._share_done: float | None = None
        self._scatters: dict[str, Scatter] | None = None
        self._scatters_due = 0.0

    @property
    def started(self) -> bool:
        return self._began is not None

    @property
    def elapsed(self) -> float:
        return float(self._row.elapsed + (0 if self._began is None else time.monotonic() - self._began))

    def awaited_job(self, db: Connection) -> str | None:
        """The job whose design points this one starts from, for as long as that has not ended."""
        if self._row.start_job is None or self._starts is not None:
            return None
        earlier = jobs.get(db, self._row.start_job, self._row.team)
        if earlier and not earlier.finished:
            return earlier.id
        self._starts = starts_from(self.job, earlier) if earlier else {}
        if not any(self._starts.values()):
            self._notes.append(f"Job {self._row.start_job} gave no design point, so FORM started at the medians.")
        jobs.advance(db, self.id, self.generation, None, start_points=self._starts)
        return None

    def start(self, db: Connection, version: str | None) -> Demand | None:
        """Begin the analysis, or begin it anew, with this version of the model. Stored runs are replayed."""
        if self.version not in (None, version):
            self._notes.append("The model changed while the job ran, so the job started over with the new one.")
        description = self.job.wall_description
        # The team is part of a run's key, so that no team can tell what another has run.
        fingerprint = json.dumps([self._row.team, version, description], sort_keys=True).encode()
        # Built by its first step, since that too can take a while.
        self._analysis = cache(partial(Analysis, self.job, fingerprint, self._starts))
        self._future, self._outcomes, self._can_step, self.verdict = None, {}, True, None
        self._began, self.version, self._waiting_for = self._began or time.monotonic(), version, None
        columns = {"started_at": self._row.started_at or now(), "software": _SOFTWARE, "model_version": version}
        jobs.advance(db, self.id, self.generation, "running", waiting_for=None, **columns)
        log.info("job %s started", self.id, extra={"job": self.id})
        if not (self.model and version):
            return None
        return Demand(self.id, self._row.team, self._row.priority, self.model, version, description)

    def tell(self, outcomes: Mapping[bytes, Outcome]) -> None:
        self._outcomes.update(outcomes)
        self._unreported |= bool(outcomes)

    def begin_step(self, threads: Executor) -> Future[Step] | None:
        if self._future or self.verdict or not self._analysis or not (self._outcomes or self._can_step):
            return None
        outcomes, self._outcomes = self._outcomes, {}
        self._future = threads.submit(self._step, self._analysis, outcomes)
        return self._future

    def end_step(self) -> Step | None:
        """The step that has finished since the last call. An exception in it fails this job alone."""
        if self._future is None or not self._future.done():
            return None
        future, self._future = self._future, None
        try:
            step = future.result()
        except Exception as error:
            step = Step({}, set(), failure(self.id, self._findings, error), "failed", more=False)
        self._unreported |= step.findings != self._findings or bool(self._scatters)
        self._findings, self._can_step, self.verdict = step.findings, step.more, step.verdict
        return step

    def report(self, db: Connection, waiting_for: str | None) -> None:
        """Store the progress, less often as the job gets older, so that a night's events stay few."""
        self._unreported |= waiting_for != self._waiting_for
        if self._unreported and time.monotonic() - self._reported > min(5.0, max(0.2, self.elapsed / 100)):
            self._waiting_for = waiting_for
            self._save(db, None)

    def finish(self, db: Connection, status: Status, note: str | None = None) -> None:
        warnings = self._findings.warnings + ([note] if note else [])
        self._findings = self._findings.model_copy(update={"warnings": warnings})
        self._save(db, status)
        log.info("job %s ended as %s", self.id, status, extra={"job": self.id})

    def _save(self, db: Connection, status: Status | None) -> None:
        unsaved, self._scatters = self._scatters, None
        if unsaved:
            scatters.save(db, self.id, unsaved)
        findings = self._findings.model_dump(mode="json") | {"time_left": self._time_left()}
        findings |= {"notes": self._notes, "warnings": list(dict.fromkeys(self._notes + findings["warnings"]))}
        columns = {"findings": findings, "elapsed": self.elapsed, "waiting_for": self._waiting_for}
        jobs.advance(db, self.id, self.generation, status, **columns)
        self._reported, self._unreported = time.monotonic(), False

    def _time_left(self) -> float | None:
        if not self._share_done:
            return None
        left = self.elapsed * max(1 / self._share_done - 1, 0)
        return min(left, max((self.job.budget.max_time or math.inf) - self.elapsed, 0))

    def _step(self, analysis: Callable[[], Analysis], outcomes: dict[bytes, Outcome]) -> Step:
        began = time.thread_time()
        step = analysis().step(outcomes)
        self._share_done = analysis().share_done()
        if step.verdict or time.monotonic() > self._scatters_due:
            self._scatters, self._scatters_due = analysis().scatters(), time.monotonic() + 1 + self.elapsed / 20
        self.heavy = time.thread_time() - began > _HEAVY_SECONDS
        return step


def failure(job_id: str, findings: Findings, error: Exception) -> Findings:
    if isinstance(error, InvalidInput):
        return findings.model_copy(update={"error": str(error), "faults": list(error.faults)})
    log.error("job %s failed", job_id, exc_info=error, extra={"job": job_id})
    return findings.model_copy(update={"error": f"a fault in Quaybeta: {type(error).__name__}: {error}"})
