import json
import os
import subprocess
import sys
import sysconfig
import zipfile

import pytest

from tests.support.deployment import EXAMPLES


def test_the_wheel_runs_a_job_without_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=EXAMPLES.parent, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert {"quaybeta_api/static/api.html", "quaybeta_api/examples/beam.yaml"} <= set(wheel.namelist())
    # Without the site module no .pth file is read, so the dependencies are found but the checkout is not.
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")])
    command = [sys.executable, "-S", "-m", "quaybeta_api", "run", EXAMPLES / "own-model/beam.yaml", "--json"]
    command += ["--report", tmp_path / "report.html"]
    done = subprocess.run(command, cwd=tmp_path, env={"PYTHONPATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["limit_states"]["deflection"]["beta"] == pytest.approx(3.690, abs=1e-3)
    assert "β = 3.69" in (tmp_path / "report.html").read_text("utf-8")
