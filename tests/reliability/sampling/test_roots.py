"""A probe is a radius and Z there. Unless a test says otherwise, there are two variables."""

import math

import pytest
from pytest import approx
from scipy import stats

from quaybeta.reliability.sampling.roots import (
    Probe,
    chi_probability,
    dip,
    inverse_quadratic,
    root_between,
    root_tolerance,
    state,
)


def probes(*pairs):
    return [Probe(*pair) for pair in pairs]


def root(*pairs, i=0, p_rare=1e-10):
    return root_between(probes(*pairs), i, 2, p_rare)


def on_curve(r_of_z, *values):
    return [(r_of_z(z), z) for z in values]


def test_zero_is_safe_a_collapse_fails_and_an_error_is_neither():
    assert [state(z) for z in (0, -1e-9, -math.inf, math.nan)] == ["safe", "failed", "failed", "unknown"]


@pytest.mark.parametrize(("n", "near", "far"), [(5, 0.7, 1.9), (5, 1.5, 3), (100, 0.5, 1.5)])
def test_a_stretch_has_the_probability_of_the_chi_distribution(n, near, far):
    expected = stats.chi(n).cdf(far) - stats.chi(n).cdf(near)
    assert chi_probability(n, near, far) == approx(expected, rel=1e-9, abs=0)


def test_a_far_tail_keeps_its_digits():
    # In two dimensions the radius has Rayleigh's distribution.
    assert chi_probability(2, 12, math.inf) == approx(math.exp(-72), rel=1e-9, abs=0)


@pytest.mark.parametrize(("n", "r"), [(2, 4), (10, 5), (50, 4)])
def test_an_error_of_one_tolerance_changes_the_density_by_two_percent(n, r):
    change = stats.chi(n).logpdf(r + root_tolerance(r, n)) - stats.chi(n).logpdf(r)
    assert abs(change) == approx(0.02, rel=0.01)


def test_the_tolerance_stays_small_where_the_density_is_flat():
    assert root_tolerance(3, 10) == approx(0.02)


@pytest.mark.parametrize("third", [2.5, -1.5])
def test_inverse_quadratic_interpolation_is_exact_if_r_is_quadratic_in_z(third):
    near, far, other = probes(*on_curve(lambda z: 3.3 - 0.9 * z + 0.1 * z * z, 1.2, -0.6, third))
    assert inverse_quadratic(near, far, other) == approx(3.3)


@pytest.mark.parametrize(("phi", "smooth"), [(0.39, False), (0.41, True), (0.79, True), (0.81, False)])
def test_chandrupatlas_test_of_smoothness(phi, smooth):
    # xi is 0.64, so phi must lie between 1 - sqrt(1 - xi) = 0.4 and sqrt(xi) = 0.8.
    found = inverse_quadratic(Probe(1.5, 2), Probe(2.78, 2 - 7 * phi), Probe(3.5, -5))
    assert (found is not None) == smooth


def test_a_z_that_turns_back_to_the_same_value_is_not_interpolated():
    assert inverse_quadratic(Probe(1, 2), Probe(2, -1), Probe(3, 2)) is None


def test_there_is_no_root_between_probes_of_one_sign():
    assert root((2, 3), (4, 1)) is None


@pytest.mark.parametrize(("z_near", "z_far", "r"), [(3, -1, 3.5), (-1, 3, 2.5), (100, -1, 3.9), (1, -100, 2.1)])
def test_two_probes_give_a_secant_step_that_keeps_off_the_ends(z_near, z_far, r):
    assert root((2, z_near), (4, z_far)) == (approx(r), False)


@pytest.mark.parametrize("z_far", [-math.inf, math.nan])
def test_the_edge_of_a_collapse_or_of_errors_is_bisected(z_far):
    assert root((1.5, 3), (4, z_far)) == (approx(2.75), False)
    assert root((3.99, 3), (4, z_far)) == (approx(3.995), True)


def test_a_jump_is_bisected():
    assert root((1, 3), (1.5, 3), (4, -1), i=1) == (approx(2.75), False)


@pytest.mark.parametrize(("width", "accepted"), [(0.021, True), (0.022, False)])
def test_a_bracket_of_four_tolerances_is_narrow_enough(width, accepted):
    # At r = 4 the tolerance is 0.02 / 3.75, and four of them are 0.0213.
    assert root((4 - width, 3), (4, -1)) == (approx(4 - width / 4), accepted)


@pytest.mark.parametrize(("p_rare", "accepted"), [(0.22, True), (0.21, False)])
def test_a_bracket_with_a_twentieth_of_the_probability_is_not_refined(p_rare, accepted):
    # It holds exp(-4.5) - exp(-8) = 0.01077.
    assert root((3, 3), (4, -1), p_rare=p_rare) == (approx(3.75), accepted)


@pytest.mark.parametrize(("bend", "accepted"), [(0.1, True), (0.115, False)])
def test_a_root_is_accepted_if_the_secant_confirms_it_within_two_tolerances(bend, accepted):
    # The secant is off by a tenth of `bend`, and two tolerances are 0.0107.
    pairs = on_curve(lambda z: 3.9 - z + bend * z * z, 2, 1, -0.1)
    assert root(*pairs, i=1) == (approx(3.9), accepted)


@pytest.mark.parametrize(("r", "accepted"), [(2.14, True), (2.16, False), (3.84, False), (3.86, True)])
def test_even_a_straight_z_is_run_again_unless_its_root_is_near_a_probe(r, accepted):
    assert root((0, r), (2, r - 2), (4, r - 4), i=1) == (approx(r), accepted)


def test_without_the_shortcut_a_root_near_a_probe_is_run_again():
    straight = probes((0, 2.1), (2, 0.1), (4, -1.9))
    assert root_between(straight, 1, 2, 1e-10, shortcut=False) == (approx(2.1), False)


def test_a_jump_lies_in_the_middle_of_its_last_bracket_whatever_z_is_on_its_sides():
    assert root((3, 0), (3.98, 0), (4, -1), i=1) == (approx(3.99), True)


def test_a_step_stays_half_a_tolerance_inside_its_bracket():
    pairs = on_curve(lambda z: 3.999 - 0.05 * z - 0.95 * z * z, 2, 1, -0.02)
    far = pairs[-1][0]
    assert root(*pairs, i=1) == (approx(far - 0.01 / 3.75, abs=1e-5), False)


@pytest.mark.parametrize(
    ("before", "after"),
    [((0.1, 7), None), (None, (9, -1.1)), ((2.2, math.nan), None)],
    ids=["the later is nearer", "the earlier is nearer", "the nearer has no value"],
)
def test_the_third_probe_is_the_nearest_one_with_a_value(before, after):
    first, near, far, last = on_curve(lambda z: 3.3 - 0.9 * z + 0.1 * z * z, 2, 1.2, -0.6, -1.5)
    assert root(before or first, near, far, after or last, i=1).r == approx(3.3)


def parabola(lowest, sign=1):
    """Z is 8 at the origin, and `lowest` at r = 1.7."""
    return probes(*[(r, sign * (lowest + (8 - lowest) * (r / 1.7 - 1) ** 2)) for r in (0, 3.2, 4.5)])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("lowest", [-3, 1.9])
def test_a_deep_dip_is_found_at_the_vertex_of_the_parabola(lowest, sign):
    assert dip(parabola(lowest, sign)) == approx(1.7)


@pytest.mark.parametrize(
    "points",
    [
        parabola(2.1),
        probes((0, 8), (2, 6), (4, 4)),
        probes((0, 8), (2, 4), (4, 1)),
        probes((0, 8), (2, -1), (5, 9)),
        probes((0, 8), (2, 1), (5, math.inf)),
        probes((0, 8), (2, 1), (5, 9), (6, 20)),
    ],
    ids=["above a quarter", "straight", "beyond the last probe", "two signs", "infinite", "a fine scan"],
)
def test_what_is_no_dip(points):
    assert dip(points) is None
