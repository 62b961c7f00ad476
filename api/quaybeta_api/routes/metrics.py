"""Figures for Prometheus. They come from the database, so every API process tells the same, and name no team."""

from collections import Counter
from collections.abc import Iterator
from typing import get_args

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import Connection

from quaybeta.spec.result import Status
from quaybeta.store import farm, jobs
from quaybeta_api.access import Team
from quaybeta_api.context import ServiceDep
from quaybeta_api.problems import documented

router = APIRouter(tags=["farm"])


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(401, 503))
def metrics(service: ServiceDep, _: Team) -> PlainTextResponse:
    registry = CollectorRegistry()
    with service.engine.connect() as db:
        registry.register(_Figures(db))
        return PlainTextResponse(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


class _Figures(Collector):
    def __init__(self, db: Connection) -> None:
        self._db = db

    def collect(self) -> Iterator[Metric]:
        statuses, runs = jobs.totals(self._db)
        workers, load = farm.list_workers(self._db, team=None), farm.present_load(self._db)
        states = Counter(worker.state for worker in workers)
        yield _gauge("jobs", "Stored jobs.", "status", {status: statuses[status] for status in get_args(Status)})
        yield _gauge("stored_runs", "Runs of the stored jobs.", "kind", runs)
        yield _gauge("workers", "Workers.", "state", {state: states[state] for state in ("up", "draining", "silent")})
        aside = sum(bool(worker.set_aside) for worker in workers if worker.state == "up")
        for name, meaning, value in [
            ("workers_set_aside", "Workers that keep failing a model.", aside),
            ("slots", "Slots of the live workers.", sum(w.slots for w in workers if w.state in ("up", "draining"))),
            ("slots_busy", "Slots that have a batch.", sum(len(worker.running) for worker in workers)),
            ("runs_queued", "Runs that wait for a slot.", load.queued if load else 0),
            ("coordinator_up", "1 while a coordinator leads.", load is not None),
            ("broker_up", "1 while the coordinator can reach the workers' broker.", bool(load and load.broker_up)),
        ]:
            yield GaugeMetricFamily(f"quaybeta_{name}", meaning, value)


def _gauge(name: str, meaning: str, label: str, values: dict[str, int]) -> Metric:
    family = GaugeMetricFamily(f"quaybeta_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
