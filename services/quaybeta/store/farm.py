"""What the coordinator records of the workers: who they are, what they offer, and what is out with them."""

from collections.abc import Collection, Iterable
from datetime import timedelta
from typing import Any

from sqlalchemy import Connection, Row, delete, insert, select
from sqlalchemy.dialects import postgresql, sqlite

from quaybeta.messages import Offer
from quaybeta.spec.farm import Assignment, Load, ModelQueue, WorkerStatus
from quaybeta.store.tables import farm_load, leases, model_queues, models, now, workers

_REMEMBERED = timedelta(days=1)
_STALE = timedelta(seconds=30)


def register_models(db: Connection, offers: Iterable[Offer]) -> None:
    """A model stays known when its workers are down, so that its jobs wait instead of being refused."""
    statement = sqlite.insert(models) if db.dialect.name == "sqlite" else postgresql.insert(models)
    for offer in offers:
        names = {"inputs": offer.inputs, "outputs": offer.outputs}
        db.execute(
            statement.values(name=offer.name, **names).on_conflict_do_update(index_elements=["name"], set_=names)
        )


def known_models(db: Connection) -> dict[str, Row[Any]]:
    """Each with the `inputs` and `outputs` that it declares."""
    return {row.name: row for row in db.execute(select(models))}


def save_workers(db: Connection, statuses: Collection[WorkerStatus]) -> None:
    replaced = workers.c.id.in_([status.id for status in statuses])
    db.execute(delete(workers).where(replaced | (workers.c.last_seen < now() - _REMEMBERED)))
    if statuses:
        rows = [{"id": s.id, "status": s.model_dump(mode="json"), "last_seen": s.last_seen} for s in statuses]
        db.execute(insert(workers), rows)


def list_workers(db: Connection, team: str | None) -> list[WorkerStatus]:
    """The workers seen in the last day, with the jobs of other teams than `team` left unnamed."""
    found = {row.id: WorkerStatus(**row.status) for row in db.execute(select(workers).order_by(workers.c.id))}
    for status in found.values():
        if status.state != "gone" and status.last_seen < now() - _STALE:
            status.state = "silent"
    columns = [column for column in leases.c if column is not leases.c.body]
    for lease in db.execute(select(*columns).order_by(leases.c.created_at)):
        if lease.worker in found:
            job = lease.job_id if lease.team == team else None
            found[lease.worker].running.append(
                Assignment(job=job, model=lease.model, runs=lease.size, since=lease.created_at)
            )
    return list(found.values())


def save_load(db: Connection, load: Load) -> None:
    db.execute(delete(farm_load).where((farm_load.c.time < now() - _REMEMBERED) | (farm_load.c.time == load.time)))
    db.execute(insert(farm_load).values(load.model_dump()))


def present_load(db: Connection) -> Load | None:
    """None when no coordinator leads."""
    query = select(farm_load).where(farm_load.c.time > now() - _STALE).order_by(farm_load.c.time.desc())
    row = db.execute(query.limit(1)).first()
    return Load(**row._asdict()) if row else None


def load_history(db: Connection, period: timedelta) -> list[Load]:
    query = select(farm_load).where(farm_load.c.time > now() - period).order_by(farm_load.c.time)
    return [Load(**row._asdict()) for row in db.execute(query)]


def save_queues(db: Connection, queues: Iterable[tuple[ModelQueue, str | None]]) -> None:
    """Each comes with the team whose run gave its outage's error."""
    db.execute(delete(model_queues))
    rows = [{"model": queue.name, "queue": queue.model_dump(mode="json") | {"team": team}} for queue, team in queues]
    if rows:
        db.execute(insert(model_queues), rows)


def list_queues(db: Connection, team: str | None) -> list[ModelQueue]:
    """As the coordinator last saw them. An error may quote a run's inputs, so only that run's team reads it."""
    queues = []
    for stored in db.scalars(select(model_queues.c.queue).order_by(model_queues.c.model)):
        queue = ModelQueue(**stored)
        if queue.outage and stored["team"] != team:
            queue.outage.error = None
        queues.append(queue)
    return queues


def load_leases(db: Connection, scope: str) -> list[Row[Any]]:
    return list(db.execute(select(leases).where(leases.c.scope == scope)))


def update_leases(db: Connection, ended: Collection[str], begun: list[dict[str, Any]]) -> None:
    if ended:
        db.execute(delete(leases).where(leases.c.id.in_(ended)))
    if begun:
        db.execute(insert(leases).values(created_at=now()), begun)
