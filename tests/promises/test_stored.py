import json
import re

import pytest

from tests.promises.stored import FOLDER, restore
from tests.support.models import BETA


def holds(new, old):
    """A later release may add fields."""
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    return len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_a_released_database_opens_whole_and_its_jobs_go_on(either, path):
    record, client = json.loads(path.read_text()), either.client
    (data := either.folder / ".quaybeta").mkdir()
    url = either.environment.get("QUAYBETA_DATABASE_URL", f"sqlite:///{data / 'quaybeta.db'}")
    restore(record, re.sub(r"^postgres\w*:", "postgresql+psycopg:", url))
    for name, text in record["files"].items():
        (either.folder / name).write_text(text)
    either.up("--models", either.folder / "models.yaml")

    for job_id, result in record["results"].items():
        assert holds(client.job(job_id).model_dump(mode="json"), result)
        assert len(list(client.runs(job_id))) == result["model_runs"] + result["reused_runs"]
        assert result["name"] in client.report(job_id)
    short = next(job_id for job_id, result in record["results"].items() if result["status"] == "unconverged")
    client.resume(short, max_runs=100)
    for job_id in (record["half_finished"], short):
        assert client.wait(job_id).limit_states["z"].beta == pytest.approx(BETA, abs=1e-3)
    stored = {json.dumps(run["inputs"], sort_keys=True) for run in record["tables"]["runs"]}
    started = {line.split(" ", 1)[1] for line in (either.folder / "started.log").read_text().splitlines()}
    assert started
    assert not started & stored
