"""The active jobs: taking them up, starting them, taking in their steps, and ending them."""

import logging
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from sqlalchemy import Connection

from quaybeta.coordinator.active_job import ActiveJob
from quaybeta.coordinator.admission import ARITHMETIC, SET_ASIDE_AFTER, Admission
from quaybeta.coordinator.arithmetic.computation import Computation, Loss
from quaybeta.coordinator.arithmetic.pool import Pool
from quaybeta.coordinator.backlog import Backlog
from quaybeta.coordinator.circuit_breaker import GoodRun
from quaybeta.coordinator.forecast import Forecast
from quaybeta.coordinator.retries import Retries
from quaybeta.coordinator.waits import Wait, Waits, utc
from quaybeta.coordinator.worker_registry import WorkerRegistry
from quaybeta.messages import HEARTBEAT_SECONDS, WALL
from quaybeta.spec import cut_short
from quaybeta.spec.result import Status
from quaybeta.store import jobs, queue, runs
from quaybeta.store.database import cause
from quaybeta.store.leadership import is_outage
from quaybeta.store.tables import now

log = logging.getLogger(__name__)

_MOST_DEATHS = 3
_MOST_FAULTS = 3
"""One job that ends its arithmetic process, or the loop, this often must not stop the others."""
_REPORTS_AT_ONCE = 25
"""More in one turn would hold up the dispatch."""
_FORECAST_SECONDS = 1.0
_GOES_ON = "Its runs are kept, and it can be resumed."


@dataclass
class CrashHistory:
    """What one coordinator process remembers when its loop starts over."""

    started: set[tuple[str, int]] = field(default_factory=set)
    """Jobs, with their generations, whose start it has counted."""
    faults: Counter[tuple[str, int]] = field(default_factory=Counter)
    """How often each has ended the loop."""
    last_fault: dict[str, str] = field(default_factory=dict)


class JobTable:
    def __init__(
        self,
        db: Connection,
        registry: WorkerRegistry,
        backlog: Backlog,
        retries: Retries,
        waits: Waits,
        pool: Pool,
        crashes: CrashHistory,
    ) -> None:
        self.jobs: dict[str, ActiveJob] = {}
        """In the order in which they should run."""
        self.any_ended = False
        self._db = db
        self._registry = registry
        self._backlog = backlog
        self._retries = retries
        self._waits = waits
        self._pool = pool
        self._crashes = crashes
        self._forecast = Forecast(registry, retries)
        self._forecast_due = 0.0
        self._touched: dict[ActiveJob, None] = {}
        self._at_work: set[str] = set()

    @property
    def has_more_to_do(self) -> bool:
        return any(not job.verdict for job in self._touched)

    def adopt(self, scope: str) -> bool:
        """Follow the database in which jobs are active. Returns whether any is new."""
        active = queue.active(self._db, scope)
        for job in list(self.jobs.values()):
            if job.id not in active or active[job.id].generation != job.generation:
                self._release(job)
            elif active[job.id].waiting_cause != job.report.stored_cause:
                # The API has taken us for lost, and has written that.
                job.report.changed = True
        new = [job_id for job_id in active if job_id not in self.jobs]
        for job_id in new:
            if row := jobs.record(self._db, job_id):
                self._take_up(ActiveJob(row, self._backlog))
        if new:
            in_order = sorted(self.jobs.values(), key=lambda job: (-job.priority, job.created_at))
            self.jobs = {job.id: job for job in in_order}
        return bool(new)

    def touch(self, computations: list[Computation]) -> None:
        for computation in computations:
            job = self.jobs.get(computation.job_id)
            if job and job.computation is computation:
                self._touched[job] = None

    def store_runs(self) -> None:
        for job_id, finished in self._backlog.collect().items():
            job = self.jobs.get(job_id)
            with self._on_behalf_of(job):
                runs.add(self._db, job_id, finished)
            if job:
                job.seconds_at_last_run = job.clock.seconds
                job.tell({run.key: run.outcome for run in finished})
                self._touched[job] = None

    def advance(self) -> None:
        touched = self._touched
        self._touched = {}
        for job in touched:
            if self.jobs.get(job.id) is job and job.computation:
                with self._on_behalf_of(job):
                    self._advance(job, job.computation)

    def start_jobs(self) -> None:
        admission = Admission(self.jobs.values(), self._pool)
        versions: dict[str, Counter[str]] = {}
        no_worker: dict[str, Wait | None] = {}
        for job in self.jobs.values():
            if job.model and job.model not in versions:
                versions[job.model] = self._registry.versions(job.model)
                no_worker[job.model] = self._waits.for_a_worker(job.model, None)
            with self._on_behalf_of(job):
                wait = self._its_own_wait(job)
                if job.model and not wait:
                    self._follow_version(job, versions[job.model])
                    wait = None if job.demand else no_worker[job.model]
                if job.computation is None:
                    job.wait_for(wait or admission.obstacle(job))
                    if not job.report.wait:
                        self._start(job)
            if job.computation:
                admission.count(job)

    def run_clocks(self) -> set[str]:
        """Let the clock run for the jobs that have work under way.

        Returns those that have a run under way.
        """
        under_way = self._waits.under_way()
        at_work = under_way | self._pool.computing()
        for job_id in at_work ^ self._at_work:
            if job := self.jobs.get(job_id):
                job.clock.run(job_id in at_work)
        self._at_work = at_work & self.jobs.keys()
        return under_way

    def supervise(self) -> None:
        """End the jobs whose time is up, and tell the store how the others do."""
        under_way = self.run_clocks()
        reasons = self._waits.reasons(under_way)
        for job in list(self.jobs.values()):
            if job.computation:
                with self._on_behalf_of(job):
                    self._supervise(job, job.computation, reasons.get(job.id), job.id in under_way)
        if time.monotonic() > self._forecast_due:
            self._forecast_due = time.monotonic() + _FORECAST_SECONDS
            self._forecast.update(list(self.jobs.values()), now())
        moment = time.monotonic()
        due = [
            job for job in self.jobs.values() if job.report.due_at < moment and job.report.has_news
        ]
        for job in sorted(due, key=lambda job: job.report.due_at)[:_REPORTS_AT_ONCE]:
            with self._on_behalf_of(job):
                job.save(self._db)

    def shut_down(self) -> None:
        """The coordinator was told to stop, so no job is to blame for its end."""
        started = [job for job in self.jobs.values() if job.computation]
        queue.take_back_starts(self._db, [job.id for job in started if job.starts_in_vain])

    def _take_up(self, job: ActiveJob) -> None:
        self.jobs[job.id] = job
        if self._crashes.faults[job.id, job.generation] >= _MOST_FAULTS:
            self._set_aside(job, f"it made the coordinator start over {_MOST_FAULTS} times")
        elif (
            job.starts_in_vain >= SET_ASIDE_AFTER
            and (job.id, job.generation) not in self._crashes.started
        ):
            self._set_aside(
                job, f"{job.starts_in_vain} coordinators in a row died while they worked on it"
            )
        elif job.version:
            job.use_version(job.version, self._registry.clock)

    def _set_aside(self, job: ActiveJob, why: str) -> None:
        if fault := self._crashes.last_fault.pop(job.id, None):
            why = f"{why} ({fault})"
        log.error("job %s is set aside: %s", job.id, why, extra={"job": job.id})
        findings = job.report.findings | {"error": f"The job is set aside: {why}. {_GOES_ON}"}
        jobs.advance(self._db, job.id, job.generation, "failed", findings=findings)
        self._release(job)

    def _its_own_wait(self, job: ActiveJob) -> Wait | None:
        if job.start_after and job.start_after > now():
            return Wait("start_time", f"its start time, {utc(job.start_after)}")
        if job.start_job and job.start_job not in self.jobs:
            job.take_starts(self._db)
        if job.start_job:
            return Wait("earlier_job", f"job {job.start_job}, whose design points it starts from")
        return None

    def _follow_version(self, job: ActiveJob, versions: Counter[str]) -> None:
        """A job takes the version that most slots offer, and changes it only when no worker has
        its own any more.
        """
        outdated = job.version not in versions and self._registry.all_heard
        if versions and (job.demand is None or outdated):
            self._stop(job)
            job.use_version(versions.most_common(1)[0][0], self._registry.clock)
            self.any_ended = True

    def _start(self, job: ActiveJob) -> None:
        if (job.id, job.generation) not in self._crashes.started:
            self._crashes.started.add((job.id, job.generation))
            job.starts_in_vain += 1
            queue.note(self._db, [job.id], starts_in_vain=job.starts_in_vain)
        self._pool.open(job.start(self._db))

    def _advance(self, job: ActiveJob, computation: Computation) -> None:
        if computation.loss:
            self._lost(job, computation.loss)
            return
        if reply := computation.reply:
            computation.reply = None
            job.take_in(self._db, reply)
            self._recall_a_good_run(job)
        if job.verdict and (job.verdict == "failed" or self._version_confirmed(job)):
            self._finish(job, job.verdict)
            return
        job.look_up(self._db)
        if job.verdict or job.has_runs_to_look_up:
            self._touched[job] = None
        else:
            job.ask_for_findings()
            self._pool.wake(computation)

    def _recall_a_good_run(self, job: ActiveJob) -> None:
        """So that a coordinator that starts in the middle of an outage can tell that it is one."""
        if job.demand is None or job.has_looked_for_a_good_run:
            return
        job.has_looked_for_a_good_run = True
        breaker = self._retries.breaker(job.demand)
        of_job = job.id if job.model == WALL else None
        if breaker.good:
            return
        if run := runs.one_that_worked(self._db, job.demand.version, of_job):
            breaker.good.append(GoodRun(job.demand.description, run.inputs))
            breaker.seconds_per_run = run.duration

    def _lost(self, job: ActiveJob, loss: Loss) -> None:
        assert job.computation
        was_alone = job.computation.alone
        self._stop(job)
        job.crowded_out = loss == "crowded_out"
        job.alone |= loss in ("died", "too_large")
        if loss == "died":
            job.deaths += 1
        if loss == "too_large" and was_alone:
            limit = f"{self._pool.memory_limit / 1e6:.0f} MB"
            self._set_aside(
                job,
                f"its method needs more than the {limit} of memory that a job may take. "
                "Give it a smaller batch or "
                "fewer samples, or ask the operator to raise QUAYBETA_JOB_MEMORY_MB",
            )
        elif job.deaths >= _MOST_DEATHS:
            self._set_aside(job, f"the process that does its arithmetic died {job.deaths} times")
        else:
            log.warning(
                "job %s lost its arithmetic (%s), and will be replayed",
                job.id,
                loss,
                extra={"job": job.id},
            )

    def _supervise(
        self, job: ActiveJob, computation: Computation, reason: Wait | None, under_way: bool
    ) -> None:
        if reason and reason.cause == "outage":
            job.clock.turn_back(job.seconds_at_last_run)
        if self._time_is_up(job):
            report = job.report
            report.findings = cut_short.noted_in_stored(report.findings, cut_short.OUT_OF_TIME)
            self._finish(
                job,
                "unconverged",
                f"The time budget of {job.max_time:g} s ended before the job did.",
            )
            return
        job.note_progress(self._db)
        if job.verdict and job.demand:
            # It has its answer from stored runs, and a worker has yet to confirm their version.
            reason = self._waits.for_a_worker(job.demand.model, job.demand.version)
        elif not under_way and job.id in self._at_work:
            reason = None
        elif not (reason or under_way) and self._pool.keeps_waiting(computation):
            reason = ARITHMETIC
        job.wait_for(reason)
        if not job.has_runs_to_look_up:
            job.ask_for_findings()
            self._pool.wake(computation)

    def _time_is_up(self, job: ActiveJob) -> bool:
        """Runs that are failing may be an outage, whose time is given back.

        So that is found out first.
        """
        if job.max_time is None or job.clock.seconds <= job.max_time or job.verdict:
            return False
        if job.seconds_at_last_run > job.max_time or job.demand is None:
            return True
        return not self._retries.is_unsettled(job.demand)

    def _version_confirmed(self, job: ActiveJob) -> bool:
        """Whether a worker has confirmed the model's version since the job began.

        A job that is submitted just after an edit could otherwise be answered from the old
        version's runs.
        """
        demand = job.demand
        if (
            demand is None
            or demand.seconds_per_run is not None
            or not self._registry.versions(demand.model)
        ):
            return True
        offering = (
            member
            for member in self._registry.members.values()
            if member.offers(demand.model, demand.version)
        )
        return any(
            self._registry.complete or member.heard > demand.since + HEARTBEAT_SECONDS / 2
            for member in offering
        )

    def _finish(self, job: ActiveJob, status: Status, warning: str | None = None) -> None:
        job.finish(self._db, status, warning)
        if status == "converged":
            self._forecast.converged(job)
        self._release(job)

    def _stop(self, job: ActiveJob) -> None:
        if job.computation:
            self._pool.close(job.computation)
            job.computation = None

    def _release(self, job: ActiveJob) -> None:
        self._stop(job)
        del self.jobs[job.id]
        self._at_work.discard(job.id)
        self._crashes.started.discard((job.id, job.generation))
        self._backlog.withdraw(job.id)
        if job.demand:
            self._retries.forget(job.demand)
        self.any_ended = True

    @contextmanager
    def _on_behalf_of(self, job: ActiveJob | None) -> Iterator[None]:
        """A failure ends the loop, since its transaction is spoilt.

        If one job keeps causing it, that is set aside.
        """
        try:
            yield
        except Exception as error:
            if job and not is_outage(error):
                self._crashes.faults[job.id, job.generation] += 1
                quoted = ascii(f"{type(error).__name__}: {cause(error)}")
                self._crashes.last_fault[job.id] = quoted[1:-1]
            raise
