import json
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from quaybeta.messages import Outcome, RunStatus
from quaybeta.spec.errors import InvalidInput, Unavailable
from quaybeta.spec.job import parse_job
from quaybeta.spec.result import Status
from quaybeta.store import jobs, runs
from quaybeta.store.database import open_database
from quaybeta.store.leadership import lead
from quaybeta.store.tables import metadata
from tests.promises import stored
from tests.support.models import margin_job
from tests.support.servers import PASSWORD, eventually, free_port


@pytest.fixture(params=["sqlite", "postgres"])
def url(request):
    return request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None


@pytest.fixture
def engine(url, tmp_path):
    engine = open_database(url, tmp_path)
    yield engine
    engine.dispose()


def finished(key, status="ok"):
    return runs.Finished(key, {"x": 0.1 + 0.2}, Outcome(status=status, outputs={"y": 1 / 3}), "worker", 1)


def new_job(db):
    return jobs.create(db, parse_job(margin_job())).id


def test_the_migrations_build_the_tables_that_the_code_uses(engine):
    with engine.connect() as db:
        assert compare_metadata(MigrationContext.configure(db), metadata) == []


def test_processes_that_start_together_migrate_once(url, tmp_path):
    together = threading.Barrier(3)

    def start(_):
        together.wait()
        engine = open_database(url, tmp_path)
        with engine.connect() as db:
            versions = db.scalar(text("SELECT count(*) FROM alembic_version"))
        engine.dispose()
        return versions

    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(start, range(3))) == [1, 1, 1]


def test_a_database_of_a_newer_release_is_left_alone(engine, url, tmp_path):
    with engine.begin() as db:
        db.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(Unavailable, match="newer Quaybeta"):
        open_database(url, tmp_path)


def test_a_database_that_is_down_is_reported_without_its_password(tmp_path):
    with pytest.raises(Unavailable, match="cannot open the database") as refusal:
        open_database(f"postgresql://me:{PASSWORD}@127.0.0.1:{free_port()}/db", tmp_path)
    assert PASSWORD not in str(refusal.value)


@pytest.mark.parametrize("bad", ["mysql://127.0.0.1/db", "nonsense", "sqlite://"])
def test_other_kinds_of_database_are_refused_by_the_name_of_the_setting(bad, tmp_path):
    with pytest.raises(InvalidInput, match="QUAYBETA_DATABASE_URL"):
        open_database(bad, tmp_path)


def test_a_run_has_one_result(engine):
    with engine.begin() as db:
        job = new_job(db)
        runs.add(db, job, [finished(b"a")])
    with pytest.raises(IntegrityError), engine.begin() as db:
        runs.add(db, job, [finished(b"a")])


@pytest.mark.parametrize(("table", "known"), [("jobs", Status), ("runs", RunStatus)])
def test_the_database_takes_each_known_status_and_no_other(engine, table, known):
    change = text(f"UPDATE {table} SET status = :status")
    with engine.begin() as db:
        runs.add(db, new_job(db), [finished(b"a")])
        for status in get_args(known):
            assert db.execute(change, {"status": status}).rowcount == 1
    for status in ("done", "", get_args(known)[0].upper()):
        with pytest.raises(IntegrityError, match=r"known_\w+_status"), engine.begin() as db:
            db.execute(change, {"status": status})


@pytest.mark.parametrize("path", sorted(stored.FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_an_upgrade_that_copies_tables_keeps_every_row_and_link(tmp_path, path):
    record = json.loads(path.read_text())
    stored.restore(record, f"sqlite:///{tmp_path / 'quaybeta.db'}")
    engine = open_database(None, tmp_path)
    with engine.begin() as db:
        counts = {name: db.scalar(text(f"SELECT count(*) FROM {name}")) for name in record["tables"]}
        assert counts == {name: len(rows) for name, rows in record["tables"].items()}
        assert "status != 'ok'" in db.scalar(text("SELECT sql FROM sqlite_master WHERE name = 'unusual_runs'"))
        db.execute(text("DELETE FROM jobs"))
        assert db.scalar(text("SELECT count(*) FROM runs")) == 0
    engine.dispose()


def test_runs_come_back_to_the_last_bit(engine):
    with engine.begin() as db:
        job = new_job(db)
        runs.add(db, job, [finished(b"a")])
        (run,) = runs.page(db, job, limit=5).runs
    assert (run.inputs, run.outputs) == ({"x": 0.1 + 0.2}, {"y": 1 / 3})


def test_a_later_job_reuses_runs_but_not_errors_and_keeps_them_when_the_first_is_deleted(engine):
    with engine.begin() as db:
        first, second = new_job(db), new_job(db)
        runs.add(db, first, [finished(b"a"), finished(b"b", "error"), finished(b"c", "collapsed")])
        assert runs.recall(db, first, [b"a", b"b", b"c", b"d"]).keys() == {b"a", b"b", b"c"}
        assert runs.recall(db, second, [b"a", b"b", b"c"]).keys() == {b"a", b"c"}
        jobs.cancel(db, first)
        assert jobs.remove(db, first)
        assert runs.recall(db, second, [b"a", b"c"]).keys() == {b"a", b"c"}
        result = jobs.get(db, second)
    assert (result.model_runs, result.reused_runs, result.collapsed_runs) == (0, 2, 1)


def test_news_from_before_a_cancel_and_resume_is_void(engine):
    with engine.begin() as db:
        job = new_job(db)
        jobs.cancel(db, job)
        jobs.advance(db, job, 0, "converged")
        jobs.resume(db, job, parse_job(margin_job()))
        jobs.advance(db, job, 0, "converged")
        assert [event.job.status for event in jobs.events_after(db, job, 0)] == ["queued", "cancelled", "queued"]


def test_one_leads_each_scope_at_a_time(engine):
    def can_lead(scope):
        with lead(engine, scope, patience=60) as db:
            return db is not None

    with lead(engine, "a", patience=60) as db:
        assert db is not None
        assert not can_lead("a")
        assert can_lead("b")
    assert eventually(lambda: can_lead("a"))


def test_a_leader_that_is_frozen_halfway_through_a_batch_of_statements_is_deposed(postgres, tmp_path):
    engine = open_database(postgres.new_database(), tmp_path)

    def can_lead():
        with lead(engine, "a", patience=1) as db:
            return db is not None

    with lead(engine, "a", patience=1) as db:
        # A batch that lacks its end, as `executemany` leaves it when its process is stopped.
        wire = db.connection.driver_connection.pgconn
        wire.enter_pipeline_mode()
        wire.send_query_params(b"SELECT 1", [])
        wire.send_flush_request()
        wire.flush()
        assert eventually(can_lead)
    engine.dispose()
