import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri

import quaybeta
from quaybeta.reliability import years
from tests.support.analysis import STANDARD, analyse
from tests.support.walls import example

# Set U1 of Laghmouchi (2021).
BETA, ALPHA = 2.3566, np.array([-0.307, 0.385, -0.0259, 0.114, 0.176, -0.0513, 0.0082, -0.0029, -0.843])
LASTING = np.array([1, 1, 1, 0, 0, 0, 1, 1, 1.0])
PLANES = np.full(100, BETA), np.tile(ALPHA / np.linalg.norm(ALPHA), (100, 1)), LASTING


def exact(betas, rho):
    """The conditional and lifetime betas of linear years with one correlation."""
    x = np.linspace(-9, 9, 6001)
    safe = np.cumprod(ndtr((betas[:, None] - np.sqrt(rho) * x) / np.sqrt(1 - rho)), axis=0)
    survived = safe @ np.exp(-x * x / 2) / np.exp(-x * x / 2).sum()
    return ndtri(survived / np.append(1, survived[:-1])), ndtri(survived)


def test_the_published_alphas_give_the_published_correlation_and_conditional_failure():
    rho = PLANES[1][0] ** 2 @ LASTING
    second = ndtr(-years.equivalent_planes(*PLANES).conditional[1]) * ndtr(BETA)
    assert (rho, 1 - second / ndtr(-BETA)) == (approx(0.9534, abs=2e-4), approx(0.678, abs=1e-3))


def test_both_methods_follow_the_exact_integral_for_a_century():
    expected = np.array(exact(PLANES[0], 0.9534))
    assert np.array(years.equivalent_planes(*PLANES)[:2]) == approx(expected, abs=0.05)
    assert np.array(years.sampling(*PLANES, np.random.default_rng(0))) == approx(expected, abs=0.01)


@pytest.mark.parametrize("method", ["equivalent_planes", "sampling"])
def test_a_resistance_that_wears_away(method):
    job = {
        "variables": {"R": STANDARD, "S": STANDARD | {"autocorrelation": 0}},
        "limit_states": {"z": "4 - 0.02 * year + 0.8 * R - 0.6 * S"},
        "years": {"last": 60, "method": method},
        "target_beta": 3.31,
    }
    state, betas = analyse(job).state, 4 - 0.02 * np.arange(1, 61)
    found = np.array([(row.beta, row.beta_conditional, row.beta_lifetime) for row in state.years]).T
    assert found == approx(np.array([betas, *exact(betas, 0.64)]), abs=0.1 if method != "sampling" else 0.03)
    assert state.year_below_target == 35


def test_the_anchored_quay_gains_from_each_survived_year_at_no_further_runs():
    job = example("anchored-quay-past-performance").dump()
    result = quaybeta.run(job)
    rows = result.limit_states["wall_yield"].years
    assert [rows[0].beta, rows[1].beta_conditional, rows[49].beta_conditional] == approx([2.36, 2.75, 3.69], abs=0.07)
    assert result.model_runs == quaybeta.run(job | {"years": None}).model_runs
    assert abs(rows[49].alpha["water_front"]) > abs(rows[0].alpha["water_front"])


def test_the_corroding_quay_costs_a_fraction_of_an_analysis_a_year():
    job = example("anchored-quay-corrosion").dump()
    result = quaybeta.run(job)
    rows = result.limit_states["wall_yield"].years
    assert [rows[24].beta, rows[49].beta] == approx([1.28, 0.71], abs=0.05)
    one = quaybeta.run(job | {"years": None, "constants": job["constants"] | {"year": 50}})
    assert one.limit_states["wall_yield"].beta == approx(rows[49].beta, abs=0.02)
    assert result.model_runs <= 100 * one.model_runs / 5
