"""The collapse margin of whole walls, against limit equilibrium with Rankine's pressures.

The sand has a unit weight of 18, Ka = 1/3 and Kp = 3. The wall's top is at the ground behind, at level 0.
"""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

import quaybeta
from quaybeta.spec.base import validate
from quaybeta.spec.wall import Wall
from quaybeta_workers.walls import WallModel

SAND = {"top": 0, "gamma": 18, "phi": 30, "k": 10_000}
PROP = {"type": "rigid", "level": 0}
ANCHOR = {"type": "anchor", "level": 0, "stiffness": 1e4}
BOUND = 5


def wall(length, stages, supports=None, **fields):
    """The first stage installs the supports and applies the loads, unless it says otherwise."""
    first, *later = stages
    first = {"install": list(supports or {}), "apply": list(fields.get("loads", {}))} | first
    parts = {"layers": [SAND], "supports": supports or {}, "stages": [first, *later]}
    return {"type": "wall", "top": 0, "toe": -length, "EI": 1e5} | parts | fields


def run(description, **inputs):
    return WallModel(validate(Wall, description))(inputs)


def margin(*parts, **fields):
    return run(wall(*parts, **fields))["collapse_margin"]


def dug(depth, **fields):
    return {"front": {"ground": -depth}} | fields


def free_earth(length, height, anchor=0):
    """The passive and the active moment about the anchor. The wall above it moves into the soil behind."""
    embedment = length - height
    passive = 54 * embedment**2 / 2 * (height + 2 * embedment / 3 - anchor) + 54 * anchor**3 / 6
    active = 6 * (length**3 / 3 - anchor * length**2 / 2 + anchor**3 / 6)
    return passive, active


def log_of(resisting, driving):
    return approx(math.log(resisting / driving), abs=1e-5)


@pytest.mark.parametrize("support", [PROP, ANCHOR], ids=["prop", "anchor"])
@pytest.mark.parametrize(("length", "anchor"), [(7.5, 0), (10, 0), (7.5, 1.3), (10, 1.3)])
def test_an_anchored_wall_has_the_moments_of_free_earth_support(support, length, anchor):
    outputs = run(wall(length, [dug(6)], {"tie": support | {"level": -anchor}}))
    passive, active = free_earth(length, 6, anchor)

    assert outputs["collapse_margin"] == log_of(passive, active)
    assert ("collapsed" in outputs) == (passive < active)


@pytest.mark.parametrize("length", [6, 9, 12])
@pytest.mark.parametrize("side", ["front", "behind"])
def test_a_cantilever_turns_about_its_worst_pivot_whichever_side_is_dug(length, side):
    def ratio(pivot):
        # Below the pivot the passive pressure is on the retained side.
        below = length - pivot
        passive = (pivot - 4) ** 3 / 6 + pivot * below**2 / 2 + below**3 / 3
        active = pivot**3 / 6 + (pivot - 4) * below**2 / 2 + below**3 / 3
        return 9 * passive / active

    worst = minimize_scalar(ratio, bounds=(4, length)).fun
    assert margin(length, [{side: {"ground": -4}}]) == approx(math.log(worst), abs=2e-3)


def test_a_wall_that_cannot_turn_slides_against_the_soil_and_its_anchors_capacity():
    supports = {"guide": PROP | {"fixes": "rotation"}, "tie": ANCHOR | {"capacity": 200, "angle": 60}}
    assert margin(8, [dug(6)], supports) == log_of(54 * 2**2 / 2 + 100, 6 * 8**2 / 2)


def test_a_jack_resists_with_its_force_and_then_the_anchor_with_its_capacity():
    supports = {"guide": PROP | {"fixes": "rotation"}, "tie": ANCHOR | {"capacity": 200, "prestress": 120}}
    outputs = run(wall(8, [dug(6), {}], supports))

    assert outputs["stage1.collapse_margin"] == log_of(108 + 120, 192)
    assert outputs["stage2.collapse_margin"] == log_of(108 + 200, 192)
    assert outputs["collapse_margin"] == outputs["stage1.collapse_margin"]


@pytest.mark.parametrize(("force", "resisting", "driving"), [(50, 0, 150), (-50, 150, 0)])
def test_a_load_drives_or_resists_by_its_direction(force, resisting, driving):
    loads = {"bollard": {"type": "line", "level": -3, "value": force}}
    passive, active = free_earth(10, 6)
    assert margin(10, [dug(6)], {"tie": PROP}, loads=loads) == log_of(passive + resisting, active + driving)


def test_only_the_difference_of_the_water_pressures_counts():
    # Buoyancy leaves 8 / 18 of each earth pressure. The 10 kPa more behind have an arm of 5 m.
    stage = {"front": {"ground": -6, "water": 2}, "behind": {"water": 3}}
    passive, active = free_earth(10, 6)
    assert margin(10, [stage], {"tie": PROP}) == log_of(passive * 8 / 18, active * 8 / 18 + 10 * 10 * 5)


def test_an_anchor_does_not_hold_a_wall_that_is_pushed_backwards():
    stages = [{"behind": {"ground": -4}}]
    assert margin(9, stages, {"tie": ANCHOR}) == approx(margin(9, stages))


def test_under_level_ground_the_margin_is_that_of_the_two_coefficients():
    assert margin(10, [{}]) == log_of(3, 1 / 3)


@pytest.mark.parametrize(
    "description",
    [
        wall(7, [dug(6)], {"upper": PROP, "lower": PROP | {"level": -4}}),
        wall(7, [dug(2)], layers=[SAND | {"c": 100}]),
        wall(7, [dug(2)], layers=[SAND | {"c": 200}], solver="blum"),
    ],
    ids=["two props", "no active pressure", "no active pressure by Blum"],
)
def test_a_wall_that_cannot_collapse_has_the_largest_margin(description):
    assert run(description)["collapse_margin"] == BOUND


@pytest.mark.parametrize("description", [wall(7, [dug(8)]), wall(0, [{}]), wall(0, [{}], solver="blum")])
def test_a_wall_without_embedment_or_length_has_the_least_margin(description):
    assert run(description)["collapse_margin"] == -BOUND


def test_a_wall_that_nothing_holds_and_nothing_loads_is_just_beyond_collapse():
    assert -1e-9 < margin(7, [{}], layers=[SAND | {"top": -8}]) < 0


def test_the_stages_after_a_collapse_count_and_those_that_stand_are_left_out():
    outputs = run(wall(8, [dug(3), dug(6.2), dug(7), dug(3)], {"tie": PROP}))
    assert outputs == {
        "collapsed": True,
        "collapse_margin": log_of(*free_earth(8, 7)),
        "stage2.collapse_margin": log_of(*free_earth(8, 6.2)),
        "stage3.collapse_margin": log_of(*free_earth(8, 7)),
    }


@pytest.mark.parametrize("length", [1.8, 2, 9])
def test_blums_cantilever_has_the_moments_about_a_toe_at_four_lengths(length):
    outputs = run(wall(length, [dug(4)], solver="blum"))
    passive = 54 * (4 * length - 4) ** 3 / 6
    active = 6 * (4 * length) ** 3 / 6

    assert outputs["collapse_margin"] == log_of(passive, active)
    assert ("collapsed" in outputs) == (passive < active)


@pytest.mark.parametrize("length", [1.9, 9])
def test_blums_free_earth_support_has_the_moments_about_the_anchor(length):
    assert margin(length, [dug(6)], {"tie": PROP}, solver="blum") == log_of(*free_earth(4 * length, 6))


def test_blums_fixed_earth_support_has_the_two_slopes_of_a_simply_supported_beam():
    # A unit load at x turns the end of a span L by x (L^2 - x^2) / (6 EI L).
    passive = quad(lambda x: 54 * (x - 6) * x * (12**2 - x**2), 6, 12)[0]
    active = quad(lambda x: 6 * x * x * (12**2 - x**2), 0, 12)[0]
    found = margin(3, [dug(6)], {"tie": PROP}, solver="blum", earth_support="fixed")
    assert found == approx(math.log(passive / active), abs=1e-3)


@pytest.mark.parametrize("part", [0.8, 1.2])
def test_by_blum_a_weak_support_has_the_margin_of_its_capacity(part):
    length = brentq(lambda length: np.subtract(*free_earth(length, 6)), 6, 20)
    force = 6 * length**2 / 2 - 54 * (length - 6) ** 2 / 2
    supports = {"tie": ANCHOR | {"capacity": part * force}}
    assert margin(10, [dug(6)], supports, solver="blum") == approx(math.log(part), abs=1e-3)


def test_by_blum_the_stages_after_a_collapse_count_too():
    outputs = run(wall(2, [dug(6.2), dug(7)], {"tie": PROP}, solver="blum"))
    assert outputs["collapse_margin"] == log_of(*free_earth(8, 7))


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    solver=st.sampled_from(["springs", "blum"]),
    length=st.floats(2, 14),
    anchor=st.floats(0, 8),
    capacity=st.floats(0, 300),
    force=st.floats(-200, 200),
    normal=st.sampled_from([0, 0, 0, 800]),
)
def test_the_margin_is_positive_exactly_for_a_wall_that_stands(solver, length, anchor, capacity, force, normal):
    supports = {"tie": ANCHOR | {"level": -anchor, "capacity": capacity}}
    loads = {"bollard": {"type": "line", "level": -1, "value": force}, "deck": {"type": "normal", "value": normal}}
    outputs = run(wall(length, [dug(3), dug(5)], supports, loads=loads, solver=solver))

    assert 0 < abs(outputs["collapse_margin"]) <= BOUND
    assert (outputs["collapse_margin"] < 0) == ("collapsed" in outputs)


@pytest.mark.parametrize(
    "description",
    [
        wall(8.5, [dug(3), dug(6)], {"tie": ANCHOR}),
        wall(12, [dug(6)]),
        wall(8.5, [dug(6)], {"tie": ANCHOR}, loads={"deck": {"type": "normal", "value": 600}}),
        wall(2.1, [dug(6)], {"tie": ANCHOR}, solver="blum"),
    ],
    ids=["anchored", "cantilever", "compressed", "blum"],
)
def test_the_margin_rises_through_0_nearly_straight_in_the_angle_of_friction(description):
    model = WallModel(validate(Wall, description | {"layers": [SAND | {"phi": "phi"}]}))
    margins = [model({"phi": phi})["collapse_margin"] for phi in np.linspace(24, 36, 25)]
    rises = np.diff(margins)

    assert margins[0] < 0 < margins[-1]
    assert rises == approx(np.median(rises), rel=0.3)


def test_a_limit_state_reads_the_margin_on_both_sides_of_collapse():
    # Kp / Ka = tan^4(45 + phi / 2) must make up for the geometry, which is the ratio at 30 degrees over 9.
    passive, active = free_earth(9, 6)
    at_collapse = 2 * math.degrees(math.atan((9 * active / passive) ** 0.25)) - 90
    job = {
        "variables": {"phi": {"distribution": "normal", "mean": 32, "std": 2}},
        "model": wall(9, [dug(6)], {"tie": PROP}, layers=[SAND | {"phi": "phi"}]),
        "limit_states": {"stands": "collapse_margin"},
        "method": "form",
    }
    assert quaybeta.run(job).limit_states["stands"].beta == approx((32 - at_collapse) / 2, abs=2e-3)
