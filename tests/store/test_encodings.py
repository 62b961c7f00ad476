"""A new database must be UTF-8. One that is already in use opens in any encoding, and holds any text."""

from importlib.resources import files

import psycopg
import pytest
from alembic import command, config
from pydantic_core import from_json, to_json
from sqlalchemy import create_engine

from quaybeta.messages import Outcome
from quaybeta.spec.errors import Unavailable
from quaybeta.spec.job import parse_job
from quaybeta.store import jobs, runs
from quaybeta.store.database import open_database
from tests.support.deployment import Deployment
from tests.support.models import MarginModel, margin_job

EARLIER = "Kade é, from C:\\u03c6"
AWKWARD = "φ' ≥ 30° é € 🌊 \\u03c6 \x1a0003c6 100%_"


def in_use(postgres, encoding, client_encoding=None):
    """A database with one job, as a release that did not look at the encoding made it."""
    url = postgres.new_database(encoding)
    engine = create_engine(
        url.replace("postgresql:", "postgresql+psycopg:"),
        connect_args={"client_encoding": client_encoding},
        json_serializer=lambda value: to_json(value).decode(),
        json_deserializer=from_json,
    )
    with engine.begin() as db:
        settings = config.Config(attributes={"connection": db})
        settings.set_main_option("script_location", str(files("quaybeta_migrations")))
        command.upgrade(settings, "head")
        job = jobs.create(db, parse_job(margin_job(name=EARLIER)))
        jobs.cancel(db, job.id)
    engine.dispose()
    return url, job.id


@pytest.mark.parametrize("encoding", ["WIN1252", "LATIN1", "SQL_ASCII"])
def test_a_new_database_in_another_encoding_is_refused_and_left_empty(postgres, tmp_path, encoding):
    url = postgres.new_database(encoding)
    with pytest.raises(Unavailable, match=f"has the encoding {encoding}, not UTF-8; make one with"):
        open_database(url, tmp_path)
    with psycopg.connect(url) as db:
        assert db.execute("SELECT count(*) FROM pg_tables WHERE schemaname = 'public'").fetchone() == (0,)


@pytest.mark.parametrize(
    ("encoding", "written_through", "option"),
    [
        ("WIN1252", None, ""),
        ("LATIN1", None, ""),
        ("SQL_ASCII", "utf8", ""),
        ("WIN1252", "utf8", "?client_encoding=utf8"),
        ("UTF8", "latin1", "?client_encoding=latin1"),
    ],
)
def test_a_database_in_use_keeps_what_it_had_and_takes_any_text(
    postgres, tmp_path, caplog, encoding, written_through, option
):
    url, earlier = in_use(postgres, encoding, written_through)
    engine = open_database(url + option, tmp_path)
    assert (f"has the encoding {encoding}" in caplog.text) == (encoding != "UTF8")
    with engine.begin() as db:
        assert jobs.get(db, earlier).name == jobs.record(db, earlier).spec["name"] == EARLIER

        job = jobs.create(db, parse_job(margin_job(name="φ 30°")), source=AWKWARD, idempotency_key="φ").id
        outcome = Outcome(status="error", error=AWKWARD)
        runs.add(db, job, [runs.Finished(key, {AWKWARD: 1.0}, outcome, "κόμβος", 1) for key in (b"a", b"b")])

        stored = jobs.record(db, job)
        assert (stored.name, stored.spec["name"], stored.source) == ("φ 30°", "φ 30°", AWKWARD)
        run = runs.page(db, job, limit=5).runs[1]
        assert (run.error, run.inputs, run.worker) == (outcome.error, {AWKWARD: 1.0}, "κόμβος")
        assert jobs.with_idempotency_key(db, "default", "φ").id == job
        assert jobs.with_idempotency_key(db, "default", "ψ") is None
        for search, expected in {"φ 3": [job], "é": [earlier], "ψ": []}.items():
            assert [found.id for found in jobs.page(db, "default", search=search, limit=5).jobs] == expected
    engine.dispose()


def test_a_greek_letter_in_a_models_error_does_not_trouble_the_coordinator(postgres, tmp_path):
    url, _ = in_use(postgres, "WIN1252")
    body = 'if x["R"] < 20: raise RuntimeError("\\u03c6 is too low")'
    model = MarginModel(tmp_path / "model", body, retries=0)
    with Deployment(tmp_path, url) as service:
        service.up("--models", model.file, slots=1)
        job = margin_job(name="φ", method={"type": "monte_carlo"}, budget={"max_runs": 40})
        job = service.client.wait(service.client.submit(job).id)
        errors = service.http.get(f"/api/v1/jobs/{job.id}/runs", params={"status": "error"}).json()["runs"]
        assert job.name == "φ"
        assert errors and all("φ is too low" in run["error"] for run in errors)
        assert "starts over" not in service.logs()
        assert "has the encoding WIN1252" in service.logs()
