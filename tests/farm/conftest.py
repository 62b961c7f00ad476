import textwrap

import pytest

from quaybeta.client import ServiceError
from tests.support.models import MarginModel, answer, margin_job, undisturbed
from tests.support.servers import eventually

SAMPLING = margin_job(method={"type": "directional"})
MIDWAY = """
if (HERE / "finished.log").exists() and len((HERE / "finished.log").read_text().splitlines()) >= 60:
    note("held.log", x)
    hold_while("hold")
"""


class Night:
    """A sampling job on a farm of separate processes, whose runs stand still halfway until `dawn`."""

    def __init__(self, farm, body, workers, **entry):
        self.farm = farm
        self.model = MarginModel(farm.folder / "model", MIDWAY + textwrap.dedent(body), **entry)
        (self.model.folder / "hold").touch()
        self.coordinator = farm.start("coordinator")
        self.api = farm.serve("--no-coordinator")
        self.workers = [self.worker() for _ in range(workers)]
        self.job = farm.client.submit(SAMPLING)
        held = self.model.folder / "held.log"
        eventually(lambda: held.exists() and len(held.read_text().splitlines()) == workers)

    def worker(self, **environment):
        return self.farm.worker("--models", self.model.file, **environment)

    def state(self, worker):
        return next(found.state for found in self.farm.client.workers() if found.id == worker.id)

    def until_given_up(self, worker):
        eventually(lambda: f"worker {worker.id} is lost" in self.farm.logs())

    def dawn(self):
        (self.model.folder / "hold").unlink(missing_ok=True)

    def ends_undisturbed(self, *, restarts=None):
        """`restarts` is how many runs may have been started twice, if that is known."""
        self.dawn()
        eventually(lambda: self.farm.client.job(self.job.id).finished, ignoring=ServiceError)
        result = self.farm.client.job(self.job.id)
        assert answer(result) == undisturbed(SAMPLING)
        assert self.model.repeats(self.farm.client.runs(result.id)) == []
        if restarts is not None:
            assert len(self.model.started()) - result.model_runs == restarts
        self.farm.stop()
        assert "Traceback" not in self.farm.logs()


@pytest.fixture
def night(farm):
    return lambda body="", workers=2, **entry: Night(farm, body, workers, **entry)
