import json
import sys
from pathlib import Path

import psutil
import pytest

from quaybeta.dsheet.job_file import import_project
from quaybeta.spec.job import parse_job
from quaybeta.spec.reader import read_document
from quaybeta_workers.walls import WallModel
from tests.support.adapters import outcomes, registered
from tests.support.deployment import EXAMPLES
from tests.support.web import office_proxy

STAND_INS = Path(__file__).parents[2] / "support/stand_ins"
PROJECT = EXAMPLES / "excavation.shi"
IMPORTED = parse_job(read_document(import_project(PROJECT.read_text())))
DSHEET = {"type": "dsheetpiling", "command": [sys.executable, str(STAND_INS / "dsheet.py")], "project": str(PROJECT)}


@pytest.fixture
def plaxis(tmp_path):
    (tmp_path / "quay.p2dx").write_text("project")
    (tmp_path / "quay.p2dxdat").mkdir()
    (tmp_path / "quay.p2dxdat/mesh").write_text("mesh")
    return {
        "type": "plaxis",
        "command": [sys.executable, str(STAND_INS / "plaxis.py"), f"--book={tmp_path / 'instances'}"],
        "client_path": str(STAND_INS),
        "project": "quay.p2dx",
        "timeout": 6,
        "parameters": {"phi": "Clay.phi", "q": "Load.qy Phase_1"},
        "outputs": {
            "moment": {"phase": "Dig", "object": "Plate_1", "result": "Plate.M2D"},
            "anchor": {"phase": "Phase_1", "result": "NodeToNodeAnchor.AnchorForce2D"},
            "safety_factor": {"phase": "Safety", "result": "safety_factor"},
        },
    }


def test_plaxis_tells_collapse_from_failure_and_is_restarted_after_a_crash_or_a_hang(tmp_path, plaxis):
    found = outcomes(tmp_path, plaxis, *({"phi": phi, "q": 60} for phi in (30, 10, 30, 4, 0, 1, 30)))
    assert [run.status for run in found] == ["ok", "collapsed", "ok", "error", "error", "error", "ok"], found[0].error
    assert found[0].outputs == found[-1].outputs == {"moment": 200, "anchor": 120, "safety_factor": 2}
    assert ("Phase_1 failed: 103" in found[3].error, "timed out" in found[5].error) == (True, True)
    instances = [int(pid) for pid in (tmp_path / "instances").read_text().split()]
    assert len(instances) == 4
    assert not [pid for pid in instances if psutil.pid_exists(pid) and psutil.Process(pid).status() != "zombie"]


def test_plaxis_is_called_past_the_office_proxy(tmp_path, plaxis, monkeypatch):
    with office_proxy(monkeypatch) as proxy:
        (found,) = outcomes(tmp_path, plaxis, {"phi": 30, "q": 60})
    assert (found.status, proxy.asked) == ("ok", []), found.error


def test_plaxis_takes_one_seat_and_its_data_folder_counts_in_its_version(tmp_path, plaxis):
    before = registered(tmp_path, plaxis).offer()
    (tmp_path / "quay.p2dxdat/mesh").write_text("finer mesh")
    assert (before.seats, before.inputs) == (1, ["phi", "q"])
    assert registered(tmp_path, plaxis).version() != before.version


def test_d_sheet_piling_gets_the_sample_that_the_imported_job_would(tmp_path):
    sample = {name: mean * (1 + 0.03 * (i % 3 - 1)) for i, (name, mean) in enumerate(IMPORTED.means().items())}
    (theirs,) = outcomes(tmp_path, DSHEET, sample)
    ours, shared = WallModel(IMPORTED.model)(sample), [name for name in theirs.outputs if "shear" not in name]
    assert len(shared) == 25, theirs.error
    assert [theirs.outputs[name] for name in shared] == pytest.approx([ours[name] for name in shared], rel=1e-5)


def test_d_sheet_piling_collapses_crashes_and_hangs(tmp_path):
    points = [
        IMPORTED.means() | changes for changes in ({"phi_sand": 3, "c_clay": 0}, {"phi_clay": 1}, {"phi_clay": 2})
    ]
    fell, crashed, hung = outcomes(tmp_path, DSHEET | {"timeout": 8}, *points)
    assert (fell.status, "exited with code 1" in crashed.error, hung.error) == (
        "collapsed",
        True,
        "timed out after 8 s",
    )


def test_an_imported_job_needs_only_another_model_to_run_on_d_sheet_piling(laptop):
    registered(laptop.folder, DSHEET)
    for name, job in (("ours", IMPORTED.dump()), ("theirs", IMPORTED.dump() | {"model": {"name": "model"}})):
        (laptop.folder / name).write_text(json.dumps(job))
    ours, theirs = (
        json.loads(laptop.command("solve", name, "--models", "models.yaml", "--json").stdout)
        for name in ("ours", "theirs")
    )
    assert theirs["limit_states"] == pytest.approx(ours["limit_states"], rel=1e-5)


def test_a_plaxis_that_ends_at_its_start_is_tried_later(tmp_path, plaxis):
    (found,) = outcomes(tmp_path, plaxis | {"command": [sys.executable, "-c", "exit(9)"]}, {"phi": 30, "q": 60})
    assert (found.try_later, "exited with code 9" in found.error) == (True, True), found.error


def test_a_plaxis_whose_server_never_comes_up_is_tried_later(tmp_path, plaxis):
    stuck = {"command": [sys.executable, "-c", "import time; time.sleep(100)"], "timeout": 2}
    (found,) = outcomes(tmp_path, plaxis | stuck, {"phi": 30, "q": 60})
    assert (found.try_later, "did not start" in found.error) == (True, True), found.error


@pytest.mark.parametrize(
    ("rule", "expected"), [({"messages": ["failed: 103"]}, [True, False]), ({"exit_codes": [1]}, [False, True])]
)
def test_plaxis_is_tried_later_for_what_its_entry_names(tmp_path, plaxis, rule, expected):
    found = outcomes(tmp_path, plaxis | {"try_later": rule}, {"phi": 4, "q": 60}, {"phi": 0, "q": 60})
    assert [run.try_later for run in found] == expected
