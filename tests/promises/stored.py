"""Databases as releases wrote them, row by row. To keep one of this version: python -m tests.promises.stored

A file in `databases/` never changes once it is released.
"""

import base64
import json
import signal
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from tests.support.deployment import EXAMPLES, Deployment
from tests.support.models import MarginModel, margin_job
from tests.support.servers import eventually

FOLDER = Path(__file__).with_name("databases")
HOLDS = 'if (HERE / "hold").exists() and x["R"] < 20: hold_while("hold")'
"""Keeps a job half finished. The model's version is a hash of its script, so the record holds the script too."""


def _written(value):
    return base64.b64encode(value).decode() if isinstance(value, bytes) else value.isoformat()


def _read(column, value):
    if value is not None and isinstance(column.type, sa.DateTime):
        return datetime.fromisoformat(value).replace(tzinfo=UTC)
    return base64.b64decode(value) if value is not None and isinstance(column.type, sa.LargeBinary) else value


def restore(record, url):
    """Builds the tables of the record's revision, and fills them."""
    engine, tables = sa.create_engine(url), sa.MetaData()
    with engine.begin() as db:
        config = Config(attributes={"connection": db})
        config.set_main_option("script_location", "quaybeta_migrations:")
        command.upgrade(config, record["revision"])
        tables.reflect(db)
        for table in tables.sorted_tables:
            for row in record["tables"].get(table.name, ()):
                db.execute(table.insert(), {k: _read(table.c[k], v) for k, v in row.items() if v is not None})
            if engine.name == "postgresql" and (serial := table.autoincrement_column) is not None:
                sequence = sa.func.pg_get_serial_sequence(table.name, serial.name)
                db.execute(sa.select(sa.func.setval(sequence, sa.func.coalesce(sa.func.max(serial), 0) + 1)))
    engine.dispose()


def _record(service):
    model, client = MarginModel(service.folder / "model", HOLDS), service.client
    process = service.up("--models", model.file, slots=1)
    for job in (EXAMPLES / "anchored-quay.yaml", EXAMPLES / "beam-load-test.yaml", margin_job(budget={"max_runs": 3})):
        client.wait(client.submit(job).id)
    (model.folder / "hold").touch()
    held = client.submit(margin_job(name="half finished")).id
    eventually(lambda: any(json.loads(x)["R"] < 20 for x in model.started()))
    results = {job.id: client.job(job.id).model_dump(mode="json") for job in client.jobs().jobs if job.id != held}
    process.send_signal(signal.SIGKILL)
    process.wait()
    engine, tables = sa.create_engine(f"sqlite:///{next(service.folder.glob('.quaybeta/*.db'))}"), sa.MetaData()
    with engine.connect() as db:
        tables.reflect(db)
        rows = {name: [dict(row) for row in db.execute(t.select()).mappings()] for name, t in tables.tables.items()}
    files = {path.name: path.read_text() for path in (model.file, model.folder / "margin.py")}
    revision = rows.pop("alembic_version")[0]["version_num"]
    return {"revision": revision, "results": results, "half_finished": held, "files": files, "tables": rows}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as running:
        made = _record(running)
    with (FOLDER / f"{made['revision']}.json").open("x") as file:
        json.dump(made, file, default=_written, separators=(",", ":"))
