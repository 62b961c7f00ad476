"""Writes down the state of the farm, for the API to show."""

import time

from sqlalchemy import Connection

from quaybeta.coordinator.farm import Farm
from quaybeta.spec.farm import WorkerStatus
from quaybeta.store import farm as stored_farm

_REFRESH_SECONDS = 2.0


class FarmRecords:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._shape: object = None
        self._due = 0.0

    def update(self, db: Connection, gone: list[WorkerStatus]) -> None:
        statuses = [self._farm.status(member) for member in self._farm.members.values()]
        shape = [(status.id, status.state, status.models, status.set_aside) for status in statuses]
        if shape != self._shape:
            stored_farm.register_models(db, {model for status in statuses for model in status.models})
        if shape != self._shape or gone or time.monotonic() > self._due:
            stored_farm.save_workers(db, statuses + gone)
            self._shape, self._due = shape, time.monotonic() + _REFRESH_SECONDS
