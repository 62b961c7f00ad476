import subprocess
import sys

import pytest

from quaybeta.spec.job import parse_job
from quaybeta_workers.walls import WallModel
from tests.support.descriptions import WALL, layer, then

CONSTANTS = {"bed": -4, "phi": 30, "toe": -8}


def model_of(changes):
    return WallModel.described(parse_job({"model": WALL | changes, "constants": CONSTANTS}).wall_description)


def test_without_a_stage_an_output_is_the_largest_in_size_with_its_sign():
    # A line load on the top, 1.5 m above the ground behind, gives a moment of 1.5 times its size there.
    loads = {name: {"type": "line", "level": 2, "value": size} for name, size in [("pull", 10), ("push", -4)]}
    stages = [
        {"name": "pulled", "front": {"ground": 0.5}, "behind": {"ground": 0.5}, "apply": ["pull"]},
        {"name": "pushed", "remove": ["pull"], "apply": ["push"]},
    ]
    outputs = model_of({"supports": {}, "loads": loads, "stages": stages, "levels": {"gauge": 0.5}})({})

    moments = [outputs[f"{stage}gauge.moment"] for stage in ("pulled.", "pushed.", "")]
    assert moments == pytest.approx([-15, 6, -15])


def test_a_stage_that_collapses_is_named_and_those_before_it_are_described():
    model = model_of(then({"name": "deeper", "front": {"ground": "bed"}}))
    described = model.describe({"bed": -7.9})

    assert model({"bed": -7.9}).keys() == {"collapsed", "collapse_margin", "deeper.collapse_margin"}
    assert (described["collapsed"], described["collapsed_stage"]) == (True, "deeper")
    assert [stage["name"] for stage in described["stages"]] == ["dredged"]


@pytest.mark.parametrize("toe", [2, 2.5])
def test_a_wall_without_length_has_collapsed(toe):
    described = model_of({"toe": "toe", "solver": "blum"}).describe({"toe": toe})
    assert described["collapsed_stage"] == "dredged"


@pytest.mark.parametrize("top", [0, 2])
def test_a_short_wall_stands_wherever_the_datum_is(top):
    wall = {"top": top, "toe": top - 4, "supports": {}, "stages": [{"front": {"ground": top - 1}}]}
    assert "collapsed" not in model_of(wall | layer(top=top))({})


def test_a_sample_that_had_to_be_moved_is_marked():
    model = model_of(layer(phi="phi"))
    assert "adjusted" not in model({"phi": 60})
    assert model({"phi": 61}) == model({"phi": 60}) | {"adjusted": 1}


def test_the_finite_elements_are_not_imported_for_another_solver():
    script = (
        "import sys; from quaybeta_workers.walls import WallModel;"
        f"WallModel.described({{'wall': {WALL}}});"
        "print([name for name in sys.modules if name.startswith('quaybeta_workers.walls.fe')])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
