import math

import pytest
from scipy.stats import chi2, norm

from tests.support.analysis import crashing, hidden


@pytest.mark.parametrize(
    ("formula", "dimension", "pf"),
    [
        ("3 - x1", 1, norm.sf(3)),
        ("3 - x1", 2, norm.sf(3)),
        ("6 - x1", 3, norm.sf(6)),
        ("3 - x1", 5, norm.sf(3)),
        ("3 - abs(x1)", 2, 2 * norm.sf(3)),
        ("x1", 2, 0.5),
        ("(x1 - 2) * (x1 - 2.6)", 2, norm.sf(2) - norm.sf(2.6)),  # safe again further out
        ("abs(hypot(x1, x2) - 2) - 0.3", 2, chi2.sf(1.7**2, 2) - chi2.sf(2.3**2, 2)),
        ("1 if x1 < 3 else -1", 2, norm.sf(3)),
    ],
)
def test_pf_agrees_with_closed_forms(formula, dimension, pf):
    found = hidden(formula, dimension, "directional")
    assert found.status == "converged"
    assert found.state.pf == pytest.approx(pf, rel=0.25)
    assert found.state.cov <= 0.1


def test_means_that_fail_give_a_negative_beta_and_the_same_signs():
    state = hidden("x1 - 3", 2, "directional").state
    assert (state.beta, state.alpha["x1"]) == pytest.approx((-3, 1), abs=0.05)


def test_a_model_that_only_stands_or_collapses():
    state = hidden("1", 2, "directional", spoil=lambda x, z: {"collapsed": x["x2"] > 3, "z": z}).state
    assert (state.beta, state.collapse_share) == pytest.approx((3, 1), abs=0.05)


def test_scattered_crashes_are_worked_around():
    found = hidden("3 - x1", 2, "directional", spoil=crashing(0.1))
    assert (found.status, found.state.beta) == ("converged", pytest.approx(3, abs=0.05))


def test_a_region_of_errors_is_counted_neither_as_safe_nor_as_failed():
    found = hidden("3 - x1", 2, "directional", spoil=lambda x, z: {"z": math.nan if x["x2"] > 2.5 else z})
    assert found.status == "unconverged"
    assert found.state.pf_bounds == pytest.approx((norm.sf(3), norm.sf(3) + norm.sf(2.5)), rel=0.3)
    assert "unknown" in found.state.warnings[0]


@pytest.mark.parametrize("formula", ["1 + x1**2", "-1 - x1**2"])
def test_impossible_or_certain_failure_ends_without_a_beta(formula):
    found = hidden(formula, 2, "directional")
    assert (found.status, found.state.beta) == ("unconverged", None)


def test_the_cap_on_rays_ends_the_sampling():
    found = hidden("4 - x1", 10, {"type": "directional", "max_rays": 300})
    assert found.status == "unconverged"
    assert "300 rays" in found.state.warnings[0]
