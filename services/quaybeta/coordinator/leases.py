"""Batches that are out with workers, and what becomes of their runs.

A lease lasts for as long as its worker's heartbeats name it. One that is not named is sent again, which also
makes a worker repeat a delivery that got lost. One that stays unnamed is given up, and its runs are handed
back. Should its worker return after all, the first outcome of each run counts and the other is killed.
"""

import secrets
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic import BaseModel
from sqlalchemy import Connection

from quaybeta.broker import Broker, Roster
from quaybeta.coordinator.backlog import Backlog, Demand, PendingRun
from quaybeta.coordinator.farm import Farm, Member
from quaybeta.messages import HEARTBEAT_SECONDS, Batch, Delivery, Heartbeat, Outcome
from quaybeta.store import farm as stored_farm
from quaybeta.store import runs as stored_runs
from quaybeta.store.runs import Finished

_RESEND_SECONDS = 1.5 * HEARTBEAT_SECONDS
_MOST_LOSSES = 3
_MOST_EXCUSES = 5
_LOST_REMEMBERED = 5000


@dataclass(eq=False)
class Lease:
    batch: Batch
    job_id: str
    team: str
    worker: str
    runs: list[PendingRun]
    sent: float
    heard: float
    cancelled: bool = False


class _Stored(BaseModel):
    """What a coordinator that takes over needs to know of a lease."""

    batch: Batch
    keys: list[str]
    troubles: dict[int, tuple[tuple[str, ...], int, int]]


class Leases:
    """Changes are kept until `save`, and messages until `post`: a worker hears only of what is stored."""

    def __init__(self, scope: str, farm: Farm, backlog: Backlog, broker: Broker) -> None:
        self.open: dict[str, Lease] = {}
        self._scope, self._farm, self._backlog, self._broker = scope, farm, backlog, broker
        self._lost: dict[str, Lease] = {}
        self._saved: set[str] = set()
        self._outbox: list[Callable[[], None]] = []
        self._finished: defaultdict[str, list[Finished]] = defaultdict(list)

    def restore(self, db: Connection) -> None:
        for row in stored_farm.load_leases(db, self._scope):
            stored = _Stored.model_validate_json(row.body)
            batch, keys = stored.batch, list(map(bytes.fromhex, stored.keys))
            runs = [self._backlog.run(k, batch.version, x) for k, x in zip(keys, batch.inputs, strict=True)]
            for index, run in enumerate(runs):
                run.lease = row.id
                run.jobs.add(row.job_id)
                run.failed_on, run.excused, run.losses = stored.troubles.get(index, ((), 0, 0))
            for key in stored_runs.recall(db, row.job_id, keys):
                self._backlog.satisfy(row.job_id, key)
            self.open[row.id] = Lease(batch, row.job_id, row.team, row.worker, runs, sent=0, heard=0)
            self._saved.add(row.id)

    def grant(self, demand: Demand, member: Member, runs: list[PendingRun]) -> None:
        batch = Batch(
            id=secrets.token_hex(8),
            model=demand.model,
            version=demand.version,
            description=demand.description,
            inputs=[run.inputs for run in runs],
        )
        clock = self._farm.clock
        self._hold(lease := Lease(batch, demand.job_id, demand.team, member.id, runs, sent=clock, heard=clock))
        self._send(lease, member.beat)

    def settle(self, delivery: Delivery) -> None:
        lease = self.open.pop(delivery.batch, None) or self._lost.pop(delivery.batch, None)
        if lease is None:
            return
        outcomes = delivery.outcomes
        if outcomes and (demand := self._backlog.demands.get(lease.job_id)):
            demand.timed(sum(outcome.duration for outcome in outcomes) / len(outcomes))
        for run, outcome in zip(lease.runs, outcomes, strict=False):
            if outcome.status != "error":
                self._farm.succeeded(lease.worker, lease.batch.model, run.failed_on)
                self._finish(run, outcome, lease.worker, run.attempts + 1)
            elif run.lease == lease.batch.id and self._beyond_retrying(run, lease):
                self._finish(run, outcome, lease.worker, run.attempts)
        for run in self._held(lease):
            self._backlog.hand_back(run)

    def hear(self, roster: Roster) -> None:
        for beat in roster.heartbeats:
            self._renew(beat)
        beats = {beat.worker: beat for beat in roster.heartbeats}
        clock = self._farm.clock
        for lease in list(self.open.values()):
            beat_now = beats.get(lease.worker)
            if (beat_now and beat_now.state == "gone") or (roster.complete and not beat_now):
                self._give_up(lease, blame=False)
            elif clock - lease.heard > self._farm.lease_seconds:
                member = self._farm.members.get(lease.worker)
                self._give_up(lease, blame=not (member and self._farm.responsive(member)))
            elif beat_now and lease.batch.id not in beat_now.running and clock - lease.sent > _RESEND_SECONDS:
                if lease.cancelled and lease.batch.id not in beat_now.finished:
                    self._give_up(lease, blame=False)
                else:
                    self._send(lease, beat_now)
        self.cancel_unwanted()

    def cancel_unwanted(self) -> None:
        """A cancelled lease stays open until its solver is dead, so that its licence seat is not given twice."""
        for lease in self.open.values():
            if not lease.cancelled and not any(map(self._backlog.demands_for, lease.runs)):
                lease.cancelled = True
                self._outbox.append(partial(self._broker.drop, lease.worker, [lease.batch.id]))

    def forget(self, worker: str) -> None:
        self._outbox.append(partial(self._broker.forget, worker))

    def collect(self) -> dict[str, list[Finished]]:
        """The runs that have ended since the last call, for each job that wanted them."""
        finished, self._finished = self._finished, defaultdict(list)
        return finished

    def save(self, db: Connection) -> None:
        begun = [self._row(lease) for name, lease in self.open.items() if name not in self._saved]
        stored_farm.update_leases(db, list(self._saved - self.open.keys()), begun)
        self._saved = set(self.open)

    def post(self) -> None:
        messages, self._outbox = self._outbox, []
        for message in messages:
            message()

    def _hold(self, lease: Lease) -> None:
        self.open[lease.batch.id] = lease
        for run in lease.runs:
            if run.waiting:
                run.lease = lease.batch.id

    def _held(self, lease: Lease) -> Iterator[PendingRun]:
        # Last first, so that they stand in their old order once each is put at the head of its queue.
        return (run for run in reversed(lease.runs) if run.lease == lease.batch.id and not run.done)

    def _send(self, lease: Lease, beat: Heartbeat) -> None:
        lease.sent = self._farm.clock
        # The lease cannot be given up before this, so a worker that obeys it never starts what was taken back.
        start_by = beat.clock + self._farm.lease_seconds - (self._farm.members[beat.worker].heard - lease.heard)
        batch = lease.batch.model_copy(update={"start_by": min(start_by, beat.clock + self._farm.lease_seconds)})
        self._outbox.append(partial(self._broker.send, lease.worker, batch))

    def _renew(self, beat: Heartbeat) -> None:
        drops = []
        for name in [*beat.running, *beat.finished]:
            lost = self._lost.get(name)
            if lost and any(run.waiting or (name in beat.finished and not run.done) for run in lost.runs):
                self._hold(self._lost.pop(name))
            if lease := self.open.get(name):
                lease.heard = self._farm.clock
            if not lease or (lease.cancelled and name in beat.running):
                drops.append(name)
        if drops:
            self._outbox.append(partial(self._broker.drop, beat.worker, drops))

    def _give_up(self, lease: Lease, *, blame: bool) -> None:
        self._lost[lease.batch.id] = self.open.pop(lease.batch.id)
        if len(self._lost) > _LOST_REMEMBERED:
            del self._lost[next(iter(self._lost))]
        for run in self._held(lease):
            run.losses += blame
            if run.losses >= _MOST_LOSSES:
                error = f"its worker was lost {run.losses} times; this point may be what kills it"
                self._finish(run, Outcome(status="error", error=error), lease.worker, run.attempts)
            else:
                self._backlog.hand_back(run)

    def _beyond_retrying(self, run: PendingRun, lease: Lease) -> bool:
        """Count an error. One on an unproven worker is excused for as long as there are others to try."""
        model = lease.batch.model
        run.failed_on += (lease.worker,)
        run.excused += not self._farm.failed(lease.worker, model)
        able = self._farm.able(model, run.version)
        offer = able[0].offer(model) if able else None
        untried = not able or any(member.id not in run.failed_on for member in able)
        counted = len(run.failed_on) - (min(run.excused, _MOST_EXCUSES) if untried else 0)
        return counted > (offer.retries if offer else 1)

    def _finish(self, run: PendingRun, outcome: Outcome, worker: str, attempts: int) -> None:
        if not run.done:
            self._backlog.finish(run)
            # One job pays for the run, and any other reuses it.
            for index, job_id in enumerate(sorted(run.jobs)):
                self._finished[job_id].append(Finished(run.key, run.inputs, outcome, worker, attempts, index > 0))

    def _row(self, lease: Lease) -> dict[str, Any]:
        troubles = {i: (r.failed_on, r.excused, r.losses) for i, r in enumerate(lease.runs) if r.attempts}
        stored = _Stored(batch=lease.batch, keys=[run.key.hex() for run in lease.runs], troubles=troubles)
        return {
            "id": lease.batch.id,
            "scope": self._scope,
            "job_id": lease.job_id,
            "team": lease.team,
            "worker": lease.worker,
            "model": lease.batch.model,
            "size": len(lease.runs),
            "body": stored.model_dump_json(),
        }
