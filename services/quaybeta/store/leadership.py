"""Makes sure that two coordinators never drive one job."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout
from sqlalchemy import Connection, Engine, func, select, text
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError

SERVICE = "service"
"""The scope of the service's coordinator. That of `quaybeta run` is the id of its job."""

LOCK_CLASS = 0x7162

_DEPOSE_IF_FROZEN_IN_A_STATEMENT = text("""
    SELECT pg_terminate_backend(pid)
    FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND classid = :lock_class AND objid = :key
      AND datname = current_database() AND usename = current_user
      AND state = 'active' AND wait_event_type = 'Client'
      AND state_change < clock_timestamp() - make_interval(secs => :patience)
""")
"""A session that waits for the rest of a batch of statements is not idle, and never times out."""


def lock_key(scope: str) -> int:
    return zlib.crc32(scope.encode()) >> 1


def lock_file(engine: Engine, scope: str) -> FileLock:
    return FileLock(f"{engine.url.database}.{scope}.lock")


@contextmanager
def lead(engine: Engine, scope: str, patience: float) -> Iterator[Connection | None]:
    """The only connection through which `scope` may be driven. None while another has it.

    On Postgres the lock belongs to that very connection, so a coordinator that has lost the one
    cannot write through the other. The server closes it after `patience` seconds of silence: a
    frozen leader is deposed.
    """
    with engine.connect() as connection:
        if engine.dialect.name == "sqlite":
            try:
                lock = lock_file(engine, scope).acquire(blocking=False)
            except Timeout:
                yield None
                return
            with lock:
                yield connection
            return
        if not connection.scalar(select(func.pg_try_advisory_lock(LOCK_CLASS, lock_key(scope)))):
            values = {"lock_class": LOCK_CLASS, "key": lock_key(scope), "patience": patience}
            connection.execute(_DEPOSE_IF_FROZEN_IN_A_STATEMENT, values)
            connection.rollback()
            yield None
            return
        milliseconds = str(int(patience * 1000))
        try:
            for setting in ("idle_session_timeout", "idle_in_transaction_session_timeout"):
                connection.execute(select(func.set_config(setting, milliseconds, False)))
            connection.commit()
            yield connection
        finally:
            connection.invalidate()


def is_outage(error: Exception) -> bool:
    """Whether the database or the way to it has failed, and not the statement."""
    if isinstance(error, OperationalError | InterfaceError):
        return True
    return isinstance(error, DBAPIError) and error.connection_invalidated
