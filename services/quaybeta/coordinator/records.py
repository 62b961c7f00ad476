"""Writes down the state of the farm, for the API to show."""

import statistics
import time

from sqlalchemy import Connection

from quaybeta.coordinator.backlog import Backlog
from quaybeta.coordinator.farm import Farm
from quaybeta.coordinator.leases import Leases
from quaybeta.spec.farm import Load, WorkerStatus
from quaybeta.store import farm as stored_farm
from quaybeta.store.tables import now

_WORKERS_SECONDS = 2.0
_LOAD_SECONDS = 5.0


class FarmRecords:
    def __init__(self, farm: Farm, backlog: Backlog, leases: Leases) -> None:
        self._farm, self._backlog, self._leases = farm, backlog, leases
        self._shape: object = None
        self._busy: list[int] = []
        self._workers_due = self._load_due = 0.0

    def note_workers(self, db: Connection, gone: list[WorkerStatus]) -> None:
        statuses = [self._farm.status(member) for member in self._farm.members.values()]
        offers = [offer for member in self._farm.members.values() for offer in member.beat.models]
        shape = [(status.id, status.state, status.set_aside) for status in statuses], offers
        if shape != self._shape:
            # A new job gets the version that most slots offer.
            leading = {name: self._farm.versions(name).most_common(1)[0][0] for name in {o.name for o in offers}}
            stored_farm.register_models(db, {o.name: o for o in offers if o.version == leading[o.name]}.values())
        if shape != self._shape or gone or time.monotonic() > self._workers_due:
            stored_farm.save_workers(db, statuses + gone)
            self._shape, self._workers_due = shape, time.monotonic() + _WORKERS_SECONDS

    def note_load(self, db: Connection) -> None:
        self._busy.append(len(self._leases.open))
        if time.monotonic() > self._load_due:
            load = Load(
                time=now(),
                slots=sum(member.beat.slots for member in self._farm.members.values()),
                busy=statistics.fmean(self._busy),
                queued=sum(demand.queued for demand in self._backlog.demands.values()),
                broker_up=self._farm.reachable,
            )
            stored_farm.save_load(db, load)
            self._busy, self._load_due = [], time.monotonic() + _LOAD_SECONDS
