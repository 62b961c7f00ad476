"""FORM that starts from another job's design point, or from a cheaper model's."""

import json

import pytest
import yaml

from quaybeta.spec.errors import InvalidInput
from tests.support.models import MarginModel, margin_job

CURVED = {"z": "margin + 0.03 * (S - 4)**2"}
DEAR = {"name": "margin", "inputs": {"R": "R + 0.01", "S": "S"}}


def starting(**start):
    return margin_job(model=DEAR, limit_states=CURVED, method={"type": "form", "start": start})


def test_on_the_service(either):
    model = MarginModel(either.folder / "model", "hold_while('hold')")
    either.up("--models", model.file)
    client = either.client
    (model.folder / "hold").touch()
    cold = client.submit(margin_job(limit_states=CURVED))
    warm = client.submit(starting(job=cold.id))
    assert next(e for e in client.events(warm.id) if cold.id in (e.job.waiting_for or "")).job.status == "queued"
    (model.folder / "hold").unlink()
    cold, warm = client.wait(cold.id), client.wait(warm.id)
    piloted = client.wait(client.submit(starting(model={"name": "margin"})).id)
    assert warm.limit_states["z"].beta == pytest.approx(cold.limit_states["z"].beta, abs=0.01)
    assert (warm.rounds, piloted.limit_states) == (1, warm.limit_states)
    assert cold.rounds > 2
    assert client.jobs(search="Start of").total == 1
    for start, message in [
        ({"job": "0123456789ab"}, "method.start.job.*no job"),
        ({"model": {"type": "python", "function": "os:getcwd"}}, "method.start.model.function.*may not carry code"),
        ({"model": {"name": "margn"}}, "method.start.model.name.*did you mean"),
        ({"point": {"r": 1}}, "method.start.point.r.*did you mean 'R'"),
    ]:
        with pytest.raises(InvalidInput, match=message):
            client.submit(starting(**start))


def test_on_this_machine(laptop):
    model, path = MarginModel(laptop.folder), laptop.folder / "job.yaml"
    path.write_text(yaml.safe_dump(starting(model=model.entry)))
    job = json.loads(laptop.command("run", path, "--models", model.file, "--json").stdout)
    assert (job["status"], job["rounds"]) == ("converged", 1)
