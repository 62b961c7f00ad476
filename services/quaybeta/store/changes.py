"""Cheap looks at whether anything has changed for those who follow a job."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from quaybeta.store.tables import jobs, tokens

_IDS_AT_ONCE = 10_000
"""Well below the number of parameters that SQLite and Postgres allow in a query."""

_LAST_EVENTS = select(jobs.c.id, jobs.c.last_event).where(jobs.c.id.in_(bindparam("ids", expanding=True)))
# A token is never deleted and never valid again, so this sum grows with every change of who has access.
_TOKEN_CHANGES = select(func.count(tokens.c.id) + func.count(tokens.c.revoked_at))


class Mark(NamedTuple):
    """While a job's mark stays the same, its followers have no news and keep their access."""

    last_event: int | None
    """None for a job that has been deleted."""
    token_changes: int


def marks(db: Connection, job_ids: Collection[str]) -> dict[str, Mark]:
    token_changes = db.execute(_TOKEN_CHANGES).scalar_one()
    ids = list(job_ids)
    last_events: dict[str, int] = {}
    for first in range(0, len(ids), _IDS_AT_ONCE):
        for job_id, last_event in db.execute(_LAST_EVENTS, {"ids": ids[first : first + _IDS_AT_ONCE]}).all():
            last_events[job_id] = last_event
    return {job_id: Mark(last_events.get(job_id), token_changes) for job_id in ids}
