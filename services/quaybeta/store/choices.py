"""The choices that a job's methods have recorded for its replays; see `reliability/choices.py`."""

from typing import Any

from sqlalchemy import Connection, insert, select

from quaybeta.store import jobs
from quaybeta.store.tables import choices


def add(db: Connection, job_id: str, version: str, made: dict[str, Any]) -> None:
    if made and jobs.is_active(db, job_id):
        rows = [{"question": question, "choice": choice} for question, choice in made.items()]
        db.execute(insert(choices).values(job_id=job_id, model_version=version), rows)


def load(db: Connection, job_id: str, version: str) -> dict[str, Any]:
    query = select(choices).where(choices.c.job_id == job_id, choices.c.model_version == version)
    return {row.question: row.choice for row in db.execute(query)}
