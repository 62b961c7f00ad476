"""The sample of a job's points. It is kept apart from the job, which is read far more often."""

from typing import Any

from sqlalchemy import Connection, delete, insert, select

from quaybeta.spec.result import Scatter
from quaybeta.store import jobs
from quaybeta.store.tables import scatters


def save(db: Connection, job_id: str, limit_states: dict[str, Any]) -> None:
    if jobs.is_active(db, job_id):
        db.execute(delete(scatters).where(scatters.c.job_id == job_id))
        db.execute(insert(scatters).values(job_id=job_id, limit_states=limit_states))


def load(db: Connection, job_id: str) -> dict[str, Scatter]:
    stored = db.scalar(select(scatters.c.limit_states).where(scatters.c.job_id == job_id)) or {}
    return {name: Scatter(**scatter) for name, scatter in stored.items()}
