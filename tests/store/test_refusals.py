"""What cannot work is refused when the database is opened."""

import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import psutil
import pytest
from sqlalchemy import text

from quaybeta.spec.errors import InvalidInput, Unavailable
from quaybeta.spec.job import parse_job
from quaybeta.store import jobs
from quaybeta.store import postgres as postgres_backend
from quaybeta.store.database import open_database
from quaybeta.store.drives import is_network_path
from tests.support.deployment import EXAMPLES
from tests.support.models import margin_job
from tests.support.servers import PASSWORD, free_port


def mount(monkeypatch, *mounts):
    """Each is a place, a type of file system and its options."""
    table = [SimpleNamespace(mountpoint=str(place), fstype=kind, opts=options) for place, kind, options in mounts]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: table)


def journal_mode(file):
    with closing(sqlite3.connect(file)) as db:
        return db.execute("PRAGMA journal_mode").fetchone()[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("ssl_mode=require", "has the unknown option 'ssl_mode'; did you mean 'sslmode'?"),
        ("sslmode=require&pool_size=5", "has the unknown option 'pool_size'"),
        ("ssl", "has the unknown option 'ssl'"),
        ("sslmode=require&sslmode=disable", "has the option 'sslmode' more than once"),
        ("port=many", "has a value that cannot be used"),
    ],
)
def test_a_bad_option_for_postgres_is_refused(tmp_path, options, message):
    with pytest.raises(InvalidInput) as refusal:
        open_database(f"postgresql://me:{PASSWORD}@127.0.0.1:{free_port()}/db?{options}", tmp_path)
    assert f"QUAYBETA_DATABASE_URL: {message}" in str(refusal.value)
    assert PASSWORD not in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("timeot=5", "has the unknown option 'timeot'; did you mean 'timeout'?"),
        ("mode=ro", "has the unknown option 'mode'"),
        ("timeout=long", "has a value that cannot be used"),
    ],
)
def test_a_bad_option_for_sqlite_is_refused(tmp_path, options, message):
    with pytest.raises(InvalidInput) as refusal:
        open_database(f"sqlite:///{tmp_path}/jobs.db?{options}", tmp_path)
    assert f"QUAYBETA_DATABASE_URL: {message}" in str(refusal.value)
    assert list(tmp_path.iterdir()) == []


def test_known_options_have_their_effect(postgres, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for url, question, answer in [
        (f"{postgres.new_database()}?application_name=quay&connect_timeout=9", "SHOW application_name", "quay"),
        ("sqlite:///jobs.db?timeout=7", "PRAGMA busy_timeout", 7000),
        ("sqlite:///file:jobs.db?uri=true&mode=rw", "PRAGMA busy_timeout", 60_000),
    ]:
        engine = open_database(url, tmp_path)
        with engine.connect() as db:
            assert db.scalar(text(question)) == answer
        engine.dispose()


def test_an_old_sqlite_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.34.1")
    with pytest.raises(Unavailable, match=r"has SQLite 3\.34\.1, and Quaybeta needs 3\.35 or newer"):
        open_database(None, tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_an_old_postgres_is_refused(postgres, tmp_path, monkeypatch):
    monkeypatch.setattr(postgres_backend, "LEAST_VERSION", 99)
    with pytest.raises(Unavailable, match=r"is on Postgres \d\d, and Quaybeta needs 99 or newer"):
        open_database(postgres.new_database(), tmp_path)


@pytest.mark.parametrize(
    ("path", "on_network"),
    [
        (PurePosixPath("/home/anna/quay.db"), True),
        (PurePosixPath("/home/scratch/quay.db"), False),
        (PurePosixPath("/homework/quay.db"), False),
        (PurePosixPath("/projects/quay.db"), True),
        (PurePosixPath("/mnt/far away/quay.db"), True),
        (PurePosixPath("/Volumes/office/quay.db"), True),
        (PureWindowsPath(r"C:\work\quay.db"), False),
        (PureWindowsPath(r"\\?\C:\work\quay.db"), False),
        (PureWindowsPath(r"p:\work\quay.db"), True),
        (PureWindowsPath(r"\\?\P:\work\quay.db"), True),
        (PureWindowsPath(r"\\office\projects\quay.db"), True),
        (PureWindowsPath(r"\\?\UNC\office\projects\quay.db"), True),
    ],
    ids=str,
)
def test_a_network_drive_is_told_from_a_local_one(monkeypatch, path, on_network):
    mount(
        monkeypatch,
        ("/", "ext4", "rw"),
        ("/home", "nfs4", "rw"),
        ("/home/scratch", "xfs", "rw"),
        ("/projects", "autofs", "rw"),
        ("/projects", "cifs", "rw"),
        ("/mnt/far away", "fuse.sshfs", "rw"),
        ("/Volumes/office", "smbfs", "rw"),
        ("C:\\", "NTFS", "rw,fixed"),
        ("P:\\", "NTFS", "rw,remote"),
    )
    assert is_network_path(path) == on_network


def test_a_new_sqlite_on_a_network_drive_is_refused_and_not_begun(tmp_path, monkeypatch):
    share = tmp_path / "share"
    share.mkdir()
    (tmp_path / "link").symlink_to(share)
    mount(monkeypatch, (share, "nfs", "rw"))
    with pytest.raises(InvalidInput, match=r"is on a network drive, .*; use --data to name a folder on a local disk"):
        open_database(None, tmp_path / "link")
    with pytest.raises(InvalidInput, match=r"QUAYBETA_DATABASE_URL: .* is on a network drive"):
        open_database(f"sqlite:///{share}/jobs.db", tmp_path)
    assert list(share.iterdir()) == []
    (share / "quaybeta.db").touch()
    with pytest.raises(InvalidInput, match="is on a network drive"):
        open_database(None, share)


def test_a_database_on_a_network_drive_leaves_wal_with_what_its_log_held(tmp_path, monkeypatch, caplog):
    (tmp_path / "disk").mkdir()
    engine = open_database(None, tmp_path / "disk")
    with engine.begin() as db:
        job = jobs.create(db, parse_job(margin_job())).id
    # As a process that was killed leaves it.
    share = shutil.copytree(tmp_path / "disk", tmp_path / "share")
    engine.dispose()
    assert (share / "quaybeta.db-wal").stat().st_size > 0
    mount(monkeypatch, (share, "cifs", "rw"))
    engines = [open_database(None, share), open_database(None, share)]
    for engine in engines:
        with engine.connect() as db:
            assert jobs.get(db, job).status == "queued"
        engine.dispose()
    assert journal_mode(share / "quaybeta.db") == "delete"
    assert journal_mode(tmp_path / "disk/quaybeta.db") == "wal"
    assert "is on a network drive" in caplog.text


def test_a_job_runs_on_a_network_drive_where_there_already_is_a_database(laptop, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import psutil, types\n"
        "psutil.disk_partitions = lambda all: [types.SimpleNamespace(mountpoint='/', fstype='nfs', opts='rw')]\n"
    )
    on_network = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])}
    command = ["run", EXAMPLES / "own-model/beam.yaml", "--json"]
    refused = laptop.command(*command, **on_network)
    assert refused.returncode == 2
    assert "use --data" in refused.stderr
    open_database(None, laptop.folder / ".quaybeta").dispose()
    done = laptop.command(*command, **on_network)
    assert "is on a network drive" in done.stderr
    assert json.loads(done.stdout)["limit_states"]["deflection"]["beta"] == pytest.approx(3.690, abs=1e-3)
    assert journal_mode(laptop.folder / ".quaybeta/quaybeta.db") == "delete"
