"""The coordinator's loop, for as long as it leads.

It keeps nothing that the database does not. Whatever ends a term, a crash, a lost connection or a takeover,
the next one starts the same way: it loads the leases and replays each job against its stored runs.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue

from sqlalchemy import Connection
from threadpoolctl import threadpool_limits

from quaybeta.broker import Broker, News, Receipt, Roster
from quaybeta.coordinator.active import ActiveJob, failure
from quaybeta.coordinator.backlog import Backlog
from quaybeta.coordinator.dispatch import Dispatcher, no_worker
from quaybeta.coordinator.farm import Farm
from quaybeta.coordinator.leases import Leases
from quaybeta.coordinator.records import FarmRecords
from quaybeta.messages import HEARTBEAT_SECONDS, Delivery
from quaybeta.spec.result import Findings, Status
from quaybeta.store import jobs, runs
from quaybeta.store.leadership import SERVICE
from quaybeta.store.tables import now

_LOOK_SECONDS = 0.1


class Term:
    def __init__(self, db: Connection, broker: Broker, scope: str, lease_seconds: float) -> None:
        self._db, self._broker, self._scope = db, broker, scope
        self._inbox: SimpleQueue[News | None] = SimpleQueue()
        self._jobs: dict[str, ActiveJob] = {}
        self._farm = Farm(lease_seconds)
        self._backlog = Backlog()
        self._leases = Leases(scope, self._farm, self._backlog, broker)
        self._dispatcher = Dispatcher(self._farm, self._backlog, self._leases)
        self._records = FarmRecords(self._farm, self._backlog, self._leases) if scope == SERVICE else None
        # Jobs with heavy arithmetic queue among themselves, so that the others always find a thread.
        self._threads = {False: ThreadPoolExecutor(8, "job"), True: ThreadPoolExecutor(2, "heavy job")}
        self._next_look = 0.0

    def wake(self) -> None:
        """Look at the jobs in the database now."""
        self._next_look = 0.0
        self._inbox.put(None)

    def run(self, stop: threading.Event, pulse: Callable[[], None]) -> None:
        # A sum's last bits depend on how many threads share it, and a replay must ask for exactly the same runs.
        threadpool_limits(1, "blas")
        self._broker.open(self._inbox.put)
        try:
            with self._db.begin():
                self._adopt_jobs()
                self._leases.restore(self._db)
            while not stop.is_set():
                self._turn(self._news())
                pulse()
        finally:
            self._broker.close()
            for threads in self._threads.values():
                threads.shutdown(wait=False, cancel_futures=True)

    def _news(self) -> list[News]:
        news = []
        with suppress(Empty):
            news.append(self._inbox.get(timeout=max(0.0, self._next_look - time.monotonic())))
            for _ in range(min(self._inbox.qsize(), 200)):
                news.append(self._inbox.get_nowait())
        return [item for item in news if item is not None]

    def _turn(self, news: list[News]) -> None:
        with self._db.begin():
            for item in news:
                if isinstance(item, Delivery):
                    self._leases.settle(item)
                elif isinstance(item, Roster):
                    self._hear(item)
            self._store_runs()
            if time.monotonic() >= self._next_look:
                self._next_look = time.monotonic() + _LOOK_SECONDS
                self._look()
            for job in list(self._jobs.values()):
                self._advance(job)
            self._dispatcher.fill_slots()
            self._leases.save(self._db)
        self._leases.post()
        for item in news:
            if isinstance(item, Receipt):
                item.confirm()

    def _hear(self, roster: Roster) -> None:
        gone = self._farm.hear(roster)
        self._leases.hear(roster)
        for worker in gone:
            self._leases.forget(worker.id)
        if self._records:
            self._records.note_workers(self._db, gone)

    def _store_runs(self) -> None:
        for job_id, finished in self._leases.collect().items():
            runs.add(self._db, job_id, finished)
            if job := self._jobs.get(job_id):
                job.tell({run.key: run.outcome for run in finished})

    def _look(self) -> None:
        self._adopt_jobs()
        if self._records:
            self._records.note_load(self._db)
        obstacles = self._dispatcher.obstacles()
        for job in list(self._jobs.values()):
            limit = job.job.budget.max_time
            if limit is not None and job.elapsed > limit:
                self._finish(job, "unconverged", f"The time budget of {limit:g} s ended before the job did.")
            else:
                job.report(self._db, self._start(job) or obstacles.get(job.id))

    def _adopt_jobs(self) -> None:
        active = jobs.active(self._db, self._scope)
        for job in list(self._jobs.values()):
            if active.get(job.id) != job.generation:
                self._release(job)
        # A model's files may have changed just before its job came.
        if active.keys() - self._jobs.keys() and (roster := self._broker.roster()):
            self._farm.hear(roster)
        for job_id, generation in active.items():
            if job_id not in self._jobs and (row := jobs.record(self._db, job_id)):
                try:
                    job = ActiveJob(row)
                except Exception as error:
                    findings = failure(job_id, Findings(), error).model_dump(mode="json")
                    jobs.advance(self._db, job_id, generation, "failed", findings=findings)
                    continue
                self._jobs[job_id] = job
                if job.version:
                    self._start_with(job, job.version)

    def _start(self, job: ActiveJob) -> str | None:
        """Start a job that can be, or say what it waits for. Its runs all come from one version of its model."""
        if job.start_after and job.start_after > now():
            return f"its start time, {job.start_after:%Y-%m-%d %H:%M} UTC"
        if earlier := job.awaited_job(self._db):
            return f"job {earlier}, whose design points it starts from"
        if job.model is None:
            if not job.started:
                self._start_with(job, None)
            return None
        versions = self._farm.versions(job.model)
        if not versions:
            return None if job.started else no_worker(job.model)
        outdated = job.version not in versions and self._farm.all_heard
        if not job.started or outdated:
            self._start_with(job, versions.most_common(1)[0][0])
        return None

    def _start_with(self, job: ActiveJob, version: str | None) -> None:
        self._backlog.withdraw(job.id)
        if demand := job.start(self._db, version):
            demand.since = self._farm.clock
            self._backlog.demands[job.id] = demand

    def _advance(self, job: ActiveJob) -> None:
        step = job.end_step()
        if job.verdict and (job.verdict == "failed" or self._version_confirmed(job)):
            self._finish(job, job.verdict)
            return
        if step and step.wanted:
            stored = runs.recall(self._db, job.id, list(step.wanted))
            job.tell(stored)
            for key, inputs in step.wanted.items():
                if key in stored:
                    self._backlog.satisfy(job.id, key)
                else:
                    self._backlog.want(self._backlog.demands[job.id], key, inputs, urgent=key in step.urgent)
        if future := job.begin_step(self._threads[job.heavy]):
            future.add_done_callback(lambda _: self._inbox.put(None))

    def _version_confirmed(self, job: ActiveJob) -> bool:
        """Whether a worker has vouched for the model's version since the job began.

        A job that is submitted just after an edit could otherwise be answered from the old version's runs.
        """
        demand = self._backlog.demands.get(job.id)
        if demand is None or demand.seconds_per_run is not None or not self._farm.versions(demand.model):
            return True
        able = self._farm.able(demand.model, demand.version)
        return any(self._farm.complete or member.heard > demand.since + HEARTBEAT_SECONDS / 2 for member in able)

    def _finish(self, job: ActiveJob, status: Status, note: str | None = None) -> None:
        job.finish(self._db, status, note)
        self._release(job)

    def _release(self, job: ActiveJob) -> None:
        del self._jobs[job.id]
        self._backlog.withdraw(job.id)
        self._leases.cancel_unwanted()
