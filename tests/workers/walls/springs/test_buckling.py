"""The collapse margin of a column that is 12 m long and stands free of the soil."""

import math

import pytest
from pytest import approx

from quaybeta.spec.base import validate
from quaybeta.spec.wall import Wall
from quaybeta_workers.walls import WallModel

EULER = math.pi**2 * 5e4 / (2 * 12) ** 2
CLAMPED = {"foot": {"type": "rigid", "level": -12, "fixes": "both"}}
GUYED = {
    "foot": {"type": "rigid", "level": -12},
    "guy": {"type": "anchor", "level": 0, "stiffness": 500, "capacity": 100},
}


def margin(supports, normal, push):
    loads = {"N": {"type": "normal", "value": normal}, "P": {"type": "line", "level": 0, "value": push}}
    wall = {
        "type": "wall",
        "top": 0,
        "toe": -12,
        "EI": 5e4,
        "layers": [{"top": -12, "gamma": 18, "phi": 30, "k": 10_000}],
        "supports": supports,
        "loads": loads,
        "stages": [{"install": list(supports), "apply": list(loads)}],
    }
    return WallModel(validate(Wall, wall))({})["collapse_margin"]


@pytest.mark.parametrize("part", [1.01, 2])
def test_a_buckled_column_has_the_margin_of_eulers_load(part):
    assert margin(CLAMPED, part * EULER, 1) == approx(-math.log(part), abs=1e-4)


def test_the_margin_of_a_standing_column_rises_without_a_jump_to_that_of_the_rigid_body():
    margins = [margin(CLAMPED, EULER * math.exp(-ln_F), 1) for ln_F in (0.001, 0.1, 0.2, 0.299, 0.301)]

    assert margins == sorted(margins)
    assert margins[0] == approx(0.001, abs=3e-4)
    assert margins[-2:] == approx([5, 5], abs=1e-3)


@pytest.mark.parametrize("push", [89.9, 90.1, 99, 130])
def test_a_guyed_column_falls_when_its_guy_yields(push):
    # The guy yields at 100 / F, after 0.2 / F metres. There F times 600 kN adds 600 * 0.2 / 12 to the push.
    assert margin(GUYED, 600, push) == approx(math.log(100 / (push + 10)), abs=1e-5)


@pytest.mark.parametrize("normal", [600, -600])
def test_far_from_buckling_and_under_tension_the_normal_force_does_not_count(normal):
    assert margin(GUYED, normal, 40) == approx(math.log(100 / 40))
