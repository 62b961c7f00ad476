"""Whether a coordinator is at work, as another process can tell."""

import zlib

from filelock import FileLock, Timeout
from sqlalchemy import Connection, text

from quaybeta.spec.farm import Load
from quaybeta.store import farm
from quaybeta.store.leadership import SERVICE

_LOCK_CLASS = 0x7162
"""That of `leadership.lead`, whose locks are looked at here."""

_HOLDERS = text(
    "SELECT count(*) FROM pg_locks JOIN pg_database ON pg_database.oid = pg_locks.database"
    " WHERE datname = current_database() AND locktype = 'advisory' AND granted"
    " AND objsubid = 2 AND classid::bigint = :lock_class AND objid::bigint = :key"
)


def is_led(db: Connection, scope: str) -> bool:
    """Whether some process holds the lock of `scope`. A process that is killed loses it at once."""
    if db.dialect.name != "sqlite":
        return bool(db.scalar(_HOLDERS, {"lock_class": _LOCK_CLASS, "key": zlib.crc32(scope.encode()) >> 1}))
    try:
        # A file's lock shows only to one who tries it. A coordinator that comes in this instant tries again.
        with FileLock(f"{db.engine.url.database}.{scope}.lock").acquire(blocking=False):
            return False
    except Timeout:
        return True


def load_while_led(db: Connection) -> Load | None:
    """None when no coordinator leads the service, or when the one that does has stopped reporting."""
    load = farm.present_load(db)
    if load is None or not is_led(db, SERVICE):
        return None
    return load
