"""Opens the database and brings its schema up to date."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

from filelock import FileLock
from pydantic_core import from_json, to_json
from sqlalchemy import URL, Connection, Engine, create_engine, event, inspect, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError

from quaybeta.spec.errors import Fault, InvalidInput, Unavailable

_MIGRATIONS = Path(str(files("quaybeta_migrations")))
_MIGRATION_LOCK = 0x71626D67


def open_database(url: str | None, data: Path) -> Engine:
    """The database at `url`, or else the SQLite file in the folder `data`."""
    engine = _create_engine(_parse(url) if url else URL.create("sqlite", database=str(data / "quaybeta.db")))
    try:
        migrate(engine)
    except (DBAPIError, OSError) as error:
        engine.dispose()
        raise Unavailable(f"cannot open the database {engine.url}: {cause(error)}") from None
    return engine


def cause(error: Exception) -> str:
    """The driver's own words, without the statement and its parameters."""
    return " ".join(str(getattr(error, "orig", error)).split())[:300]


def _parse(text: str) -> URL:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        url = URL.create("")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    message = "must look like postgresql://user:password@host/database or sqlite:///file.db"
    raise InvalidInput(Fault("QUAYBETA_DATABASE_URL", message))


def _create_engine(url: URL) -> Engine:
    common: dict[str, Any] = {
        "json_serializer": lambda value: to_json(value).decode(),
        "json_deserializer": from_json,
        "hide_parameters": True,
        "max_overflow": 20,
    }
    if url.get_backend_name() != "sqlite":
        network = {"connect_timeout": 5, "keepalives_idle": 10, "tcp_user_timeout": 20_000}
        options = {name: value for name, value in network.items() if name not in url.query}
        return create_engine(url, pool_pre_ping=True, connect_args=options, **common)
    engine = create_engine(url, connect_args={"timeout": 60}, **common)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA cache_size = -32000")

    return engine


def migrate(engine: Engine) -> None:
    known = sorted(path.name.partition("_")[0] for path in (_MIGRATIONS / "versions").glob("[0-9]*.py"))
    with _alone(engine) as connection:
        current = None
        if inspect(connection).has_table("alembic_version"):
            current = connection.scalar(text("SELECT version_num FROM alembic_version"))
        if current == known[-1]:
            return
        if current is not None and current not in known:
            raise Unavailable(f"the database {engine.url} was written by a newer Quaybeta; upgrade this one")
        # Alembic takes a noticeable part of a short job's time to import.
        from alembic import command, config

        settings = config.Config(attributes={"connection": connection})
        settings.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        command.upgrade(settings, "head")


@contextmanager
def _alone(engine: Engine) -> Iterator[Connection]:
    """One transaction, in which no other process migrates."""
    if engine.dialect.name == "sqlite":
        with FileLock(f"{engine.url.database}.migration.lock"), engine.begin() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            # The driver would otherwise commit each CREATE by itself, and a kill would leave half a schema.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
    else:
        with engine.begin() as connection:
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
            yield connection
