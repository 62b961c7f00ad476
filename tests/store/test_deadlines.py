"""A proxy keeps dead connections open. Calls on them must fail, and calls that are slow for a reason must not."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psycopg
import pytest
from sqlalchemy import event, insert, text
from sqlalchemy.exc import OperationalError

from quaybeta.client import ServiceError
from quaybeta.store import deadlines, tables
from quaybeta.store.database import open_database
from quaybeta.store.postgres import MIGRATION_LOCK
from quaybeta.store.stopping import hurried_by
from tests.support.proxy import Proxy
from tests.support.servers import eventually

LOCK = "SELECT pg_advisory_xact_lock(1)"
FORMULA = {
    "name": "formula",
    "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
    "limit_states": {"z": "3 - x"},
    "method": {"type": "form"},
}


@pytest.fixture
def url(postgres):
    return postgres.new_database()


@pytest.fixture
def proxy(postgres):
    with Proxy(postgres.port) as proxy:
        yield proxy


@pytest.fixture
def engine(url, proxy, tmp_path, monkeypatch):
    engine = open_database(proxy.url_for(url), tmp_path)
    monkeypatch.setattr(deadlines, "ASK_AFTER_SECONDS", 0.2)
    yield engine
    engine.dispose()


def select_one(db):
    return db.scalar(text("SELECT 1"))


CALLS = {
    "statement": select_one,
    "commit": lambda db: db.commit(),
    "rollback": lambda db: db.rollback(),
    "close": lambda db: db.close(),
    "many rows": lambda db: db.execute(insert(tables.models), [{"name": f"m{number}"} for number in range(50)]),
    "more than the socket holds": lambda db: db.execute(text("SELECT length(:x)"), {"x": "x" * 30_000_000}),
}


@pytest.mark.parametrize("call", CALLS)
def test_a_call_on_a_silent_connection_fails_and_its_locks_are_freed(engine, proxy, url, call):
    with engine.connect() as db:
        db.execute(text(LOCK))
        proxy.silence()
        with pytest.raises(OperationalError, match=r"did not answer for \d+ s, and it is not working on the request"):
            CALLS[call](db)
    with psycopg.connect(url, options="-c lock_timeout=20s") as other:
        other.execute(LOCK)
    with engine.connect() as db:
        assert select_one(db) == 1


def test_a_call_fails_when_new_connections_are_met_with_silence_too(engine, proxy):
    with engine.connect() as db:
        proxy.delay = 600
        with pytest.raises(OperationalError, match="a new connection could not ask it why: connection timeout"):
            select_one(db)


def test_a_pool_of_silent_connections_costs_one_ping(engine, proxy):
    failures = []
    event.listen(engine, "handle_error", lambda context: failures.append(context.is_pre_ping))

    def use_five_at_once():
        with ExitStack() as stack:
            return [select_one(stack.enter_context(engine.connect())) for _ in range(5)]

    use_five_at_once()
    proxy.silence()
    assert use_five_at_once() == [1] * 5
    assert failures == [True]


def test_a_slow_statement_is_waited_for(engine):
    with engine.connect() as db:
        assert db.scalar(text("SELECT 7 FROM pg_sleep(2)")) == 7


def test_a_slow_statement_whose_answer_is_lost_fails_once_it_has_ended(engine, proxy, url):
    with engine.connect() as db, ThreadPoolExecutor() as threads, psycopg.connect(url) as holder:
        holder.execute(LOCK)
        waiting = threads.submit(db.execute, text(LOCK))
        eventually(lambda: holder.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
        proxy.silence()
        holder.rollback()
        with pytest.raises(OperationalError, match="did not answer"):
            waiting.result()


def test_another_processes_migration_is_waited_for_and_the_log_says_so(engine, url, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(deadlines, "ABANDONED_SECONDS", 0)
    with ThreadPoolExecutor() as threads, psycopg.connect(url) as holder:
        holder.execute("SELECT pg_advisory_xact_lock(%s)", [MIGRATION_LOCK])
        opening = threads.submit(open_database, url, tmp_path)
        eventually(lambda: f"lock in the database, which its process {holder.info.backend_pid} holds" in caplog.text)
        holder.execute("SELECT pg_sleep(0.5)")
        assert not opening.done()
        holder.rollback()
        opening.result().dispose()


def test_a_lock_that_a_cut_off_process_of_ours_holds_is_taken_from_it(engine, proxy, caplog, monkeypatch):
    monkeypatch.setattr(deadlines, "ABANDONED_SECONDS", 0.5)
    with engine.connect() as cut_off:
        cut_off.execute(text(LOCK))
        proxy.silence()
        with engine.connect() as db:
            db.execute(text(LOCK))
        cut_off.invalidate()
    assert "fell silent while it held a lock" in caplog.text


def test_a_thread_that_is_told_to_stop_does_not_wait_for_a_lock(engine, url):
    stop = threading.Event()
    with psycopg.connect(url) as holder, hurried_by(stop), engine.connect() as db:
        holder.execute(LOCK)
        stop.set()
        assert select_one(db) == 1
        with pytest.raises(OperationalError, match="did not answer within 2 s"):
            db.execute(text(LOCK))


def test_a_farm_goes_on_after_its_connections_fell_silent_and_its_coordinator_can_be_stopped(farm, proxy):
    farm.environment["QUAYBETA_DATABASE_URL"] = proxy.url_for(farm.environment["QUAYBETA_DATABASE_URL"])
    coordinator = farm.start("coordinator")
    farm.serve("--no-coordinator")
    eventually(lambda: "leading" in coordinator.log.read_text())
    proxy.silence()
    job = eventually(lambda: farm.client.submit(FORMULA), ignoring=ServiceError)
    assert farm.client.wait(job.id).limit_states["z"].beta == pytest.approx(3)
    assert "the database did not answer" in coordinator.log.read_text()
    proxy.silence()
    coordinator.send_signal(signal.SIGTERM)
    assert coordinator.wait(60) == 0
