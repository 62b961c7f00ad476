import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import chi2, norm

from quaybeta.spec.formula import Formula
from tests.support.analysis import STANDARD, analyse, chance


def system(members, variables="xy", method="form", systems=None, spoil=None, **job):
    """The members are the outputs of a model, and by default all in parallel in the system `s`."""
    formulas = {f"out_{name}": Formula(formula) for name, formula in members.items()}

    def model(x):
        outputs = {name: float(formula(x)) for name, formula in formulas.items()}
        return spoil(x, outputs) if spoil else outputs

    job = {
        "variables": dict.fromkeys(variables, STANDARD),
        "model": "m",
        "limit_states": {name: f"out_{name}" for name in members},
        "systems": systems or {"s": {"parallel": list(members)}},
        "method": method,
    } | job
    return analyse(job, model).limit_states["s"]


def integral(function, low=-9, high=9):
    return quad(function, low, high, epsabs=0, epsrel=1e-6)[0]


def test_independent_members_have_the_product_of_their_probabilities_however_z_is_scaled():
    found = system({"a": "exp(2 - x) - 1", "b": "1e6 * (1 - y)"})
    assert found.converged
    assert found.warnings == []
    assert found.pf == approx(norm.sf(2) * norm.sf(1), rel=0.005)
    assert found.design_point == approx({"x": 2, "y": 1}, abs=0.002)
    # A shift of a variable changes the logarithm of pf by phi(beta) / Phi(-beta).
    assert found.alpha["x"] / found.alpha["y"] == approx(2.3732 / 1.5251, rel=0.005)
    assert found.alpha["x"] < 0


def test_the_four_planes_of_waarts():
    # The reference is from importance sampling with a cov of 0.009.
    members = {f"m{i}": f"{c} - x{i} - x{i + 1}" for i, c in enumerate((2.677, 2.5, 2.323, 2.25))}
    found = system(members, [f"x{i}" for i in range(5)])
    assert (found.converged, found.pf) == (True, approx(2.142e-4, rel=0.02))


CURVED = {"a": "2 - y + 0.15 * x**2", "b": "2.5 - x"}
CURVED_PF = integral(lambda x: norm.pdf(x) * norm.sf(2 + 0.15 * x**2), low=2.5)
"""Planes at the members' own design points give 23 times as much."""


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_a_curved_member_is_linearised_at_the_joint_design_point(method):
    found = system(CURVED, method=method)
    assert (found.converged, found.method) == (True, method)
    assert found.design_point == approx({"x": 2.5, "y": 2.9375}, abs=0.005)
    assert found.pf == approx(CURVED_PF, rel=0.05)


@pytest.mark.parametrize("salt", range(3))
def test_noise_and_crashes(salt):
    def spoil(x, outputs):
        if chance(x, salt) < 0.05:
            raise ArithmeticError
        return {name: z + 0.01 * (2 * chance(x, [name, salt]) - 1) for name, z in outputs.items()}

    found = system(CURVED, spoil=spoil)
    assert (found.converged, found.pf) == (True, approx(CURVED_PF, rel=0.3))


SQUARES = "a**2 + b**2 + c**2 + d**2"
SHELL = {"inner": f"3.5 - e + {SQUARES}", "outer": f"e - 3.52 - ({SQUARES})"}
"""From https://github.com/openturns/openturns/issues/2773."""


def test_form_does_not_converge_on_a_shell_that_no_planes_describe():
    found = system(SHELL, "abcde")
    assert not found.converged
    assert "pf is too high; use SORM" in found.warnings[0]


def test_sorm_gives_the_probability_of_the_shell():
    exact = integral(lambda q: chi2.pdf(q, 4) * (norm.sf(3.5 + q) - norm.sf(3.52 + q)), low=0)
    found = system(SHELL, "abcde", "sorm")
    assert (found.converged, found.pf) == (True, approx(exact, rel=0.1))


def test_sorm_does_not_converge_where_an_inactive_member_cuts_the_paraboloid_off():
    found = system(SHELL | {"outer": "e - 3.52"}, "abcde", "sorm")
    assert not found.converged
    assert "pf is too high; sample" in found.warnings[0]


def test_form_does_not_converge_where_the_members_bend_towards_the_origin():
    found = system({"a": "3 - x - 0.1 * (p**2 + q**2 + r**2)", "b": "1 - y"}, "xypqr")
    assert not found.converged
    assert "pf is too low" in found.warnings[0]


def test_sorm_weights_the_curvature_of_each_active_member():
    exact = integral(lambda w: norm.pdf(w) * norm.sf(3 + 0.2 * w**2) * norm.sf(2 + 0.1 * w**2))
    found = system({"a": "5 * (3 - x + 0.2 * w**2)", "b": "2 - y + 0.1 * w**2"}, "xyw", "sorm")
    assert (found.converged, found.pf) == (True, approx(exact, rel=0.04))


@pytest.mark.parametrize(("other", "share"), [("-0.5 - y", norm.cdf(0.5)), ("1 - x", 1), ("-1 + 0 * y", 1)])
def test_an_inactive_member_counts_for_as_much_as_it_cuts_off(other, share):
    found = system({"a": "3 - x", "b": other})
    assert (found.converged, found.pf) == (True, approx(share * norm.sf(3), rel=0.002))
    assert found.steps[0].endswith("on Z = 0 of a.")


@pytest.mark.parametrize(
    "members",
    [
        {"a": "2 - x", "b": "2 + x"},
        {"a": "(x - 3)**2 + y**2 - 1", "b": "x**2 + (y - 3)**2 - 1"},
        {"a": "2 - x", "b": "1 + 0 * y"},
        {"a": "2 - x", "b": "x - 2"},
    ],
    ids=["opposite planes", "discs", "a member that never fails", "touching planes"],
)
def test_members_that_never_fail_together_give_no_beta(members):
    found = system(members)
    assert (found.converged, found.beta) == (False, None)
    assert found.warnings


@pytest.mark.parametrize(
    ("members", "pf"),
    [
        ({"a": "x - 3", "b": "y - 3.5"}, norm.cdf(3) * norm.cdf(3.5)),
        ({"a": "x - 0.2", "b": "y - 0.3"}, norm.cdf(0.2) * norm.cdf(0.3)),
        ({"a": "x - 0.1", "b": "-x - 0.1"}, norm.cdf(0.1) - norm.cdf(-0.1)),
    ],
)
def test_members_that_all_fail_at_the_origin(members, pf):
    found = system(members)
    assert (found.converged, found.beta) == (True, approx(norm.isf(pf), abs=0.002))
    assert found.alpha["x"] != 0


def test_a_series_system_within_a_parallel_one_is_not_taken_for_one_plane():
    systems = {"either": {"series": ["b", "c"]}, "s": {"parallel": ["a", "either"]}}
    found = system({"a": "2 - x", "b": "2 - y", "c": "2.2 + y"}, systems=systems)
    assert (found.converged, found.pf) == (True, approx(norm.sf(2) * (norm.sf(2) + norm.sf(2.2)), rel=0.01))
    assert len(found.further_design_points) == 1


def test_a_way_to_fail_that_form_cannot_place_leaves_the_system_unconverged():
    systems = {"either": {"series": ["b", "c"]}, "s": {"parallel": ["a", "either"]}}
    found = system({"a": "2 - x", "b": "2 - y", "c": "2 + x"}, systems=systems)
    assert (found.converged, found.pf) == (False, approx(norm.sf(2) ** 2, rel=0.01))


def test_each_design_point_of_a_member_is_tried():
    # The nearer design point of `a` lies on the side where `b` hardly ever fails.
    job = {
        "variables": dict.fromkeys("xy", STANDARD),
        "limit_states": {"a": "min(2 - x, 2.3 + x)", "b": "2 + x - y"},
        "systems": {"s": {"parallel": ["a", "b"]}},
        "method": "form",
    }
    found = analyse(job).limit_states["s"]
    exact = integral(lambda x: norm.pdf(x) * norm.sf(2 + x), high=-2.3)
    assert (found.converged, found.pf) == (True, approx(exact, rel=0.01))


def test_a_collapse_where_the_members_would_all_fail_is_not_converged():
    found = system({"a": "2 - x", "b": "2 - y"}, spoil=lambda x, z: z | {"collapsed": x["x"] + x["y"] > 3})
    assert not found.converged
    assert "collapses there" in found.warnings[0]


def test_a_budget_ends_the_joint_search():
    found = system(CURVED, budget={"max_runs": 20})
    assert not found.converged
    assert "budget" in found.warnings[-1]


def test_a_study_finds_the_value_at_which_the_system_meets_its_target():
    job = {
        "variables": dict.fromkeys("xy", STANDARD),
        "constants": {"depth": 1.0},
        "limit_states": {"a": "depth - x", "b": "depth - y"},
        "systems": {"s": {"parallel": ["a", "b"]}},
        "method": "form",
        "target_beta": 3.8,
        "study": {"constant": "depth", "range": [0.5, 5], "find": "target"},
    }
    found = analyse(job).limit_states["s"]
    assert found.converged
    assert found.value_at_target == approx(norm.isf(math.sqrt(norm.sf(3.8))), abs=0.01)


def test_the_years_of_an_ageing_system():
    job = {
        "variables": {"r": STANDARD, "x": STANDARD | {"autocorrelation": 0}, "y": STANDARD | {"autocorrelation": 0}},
        "limit_states": {"a": "3 - 0.03 * year + 0.5 * r - x", "b": "2.5 + 0.5 * r - y"},
        "systems": {"s": {"parallel": ["a", "b"]}},
        "method": "form",
        "years": {"last": 20},
    }

    # Given r, the members and the years are independent.
    def failed_by_the_end(r):
        yearly = norm.sf(3 - 0.03 * np.arange(1, 21) + 0.5 * r) * norm.sf(2.5 + 0.5 * r)
        return norm.pdf(r) * (1 - np.prod(1 - yearly))

    found = analyse(job).limit_states["s"]
    assert found.converged
    # Each year is one equivalent plane, which only approximates how the years hang together.
    assert found.years[-1].beta_lifetime == approx(norm.isf(integral(failed_by_the_end)), abs=0.05)
