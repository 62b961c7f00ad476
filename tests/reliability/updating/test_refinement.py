"""A reading of 1 with an error of 0.5 on the first variable gives it a mean of 0.8 and a variance of 0.2."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from quaybeta.reliability.sampling.limits import SampleCount
from quaybeta.reliability.updating.chains import ChainStates
from quaybeta.reliability.updating.proposals import StudentProposal
from quaybeta.reliability.updating.refinement import Integral, integrate, mean_of, misses, refine
from quaybeta.reliability.updating.subspace import Subspace
from tests.support.sampling import Bench, constant, plane, replaced

POSTERIOR = stats.norm(0.8, math.sqrt(0.2))
EVIDENCE = 0.5 * math.sqrt(2 * math.pi) * stats.norm(0, math.sqrt(1.25)).pdf(1)
"""The prior mean of L, from the density of the reading."""


def log_L(u):
    return -2 * (u[:, 0] - 1) ** 2


def states(z=None, beyond=-math.inf):
    """Exact samples of the posterior, of the part beyond a value of the first variable."""
    rng = np.random.default_rng(1)
    first = POSTERIOR.isf(POSTERIOR.sf(beyond) * rng.random(500))
    u = np.column_stack([first, rng.standard_normal(500)])
    return ChainStates(u, log_L(u), z and z(u))


def integral_of(function, target_cov, around=0.0, most=math.inf):
    known = states()
    q = StudentProposal(known.u + around, Subspace.of_evidence(known.u, np.array([[2.0, 0.0]])))
    bench = Bench(function, 2)
    rng = np.random.default_rng(2)
    return bench.run(integrate(bench.problem.evaluate, q, known, target_cov, rng, SampleCount(most))), bench


def test_weights_too_small_for_a_float_have_a_mean_and_a_standard_error():
    found = mean_of(np.log([2, 3, math.nan, 7]) - 900)
    assert found == approx((math.log(4) - 900, stats.sem([2, 3, 7], ddof=0) / 4))


@pytest.mark.parametrize(("weight", "count", "missed"), [(101, 3, True), (99, 3, False), (101, 2, False)])
def test_a_density_misses_if_over_one_known_point_in_a_hundred_would_outweigh_a_tenth_of_it(weight, count, missed):
    known = np.log(0.003 * np.array([weight] * count + [1] * (200 - count)))
    assert misses(known, Integral(math.log(0.003), 0.1), samples=1000) == missed


@pytest.mark.parametrize(("target_cov", "batches"), [(0.05, 1), (1e-4, 6)])
def test_the_evidence_of_a_normal_reading_is_integrated_to_the_target_or_the_limit(target_cov, batches):
    found, bench = integral_of(log_L, target_cov)
    assert math.exp(found.log) == approx(EVIDENCE, rel=3 * found.cov)
    assert found.cov < 0.02
    assert len(bench.batches) == batches


@pytest.mark.parametrize(
    "function",
    [replaced(log_L, lambda u: u[:, 1] > 1.7, np.nan), constant(-np.inf)],
    ids=["4% errors", "no likelihood"],
)
def test_an_integral_is_given_up(function):
    assert integral_of(function, 0.05)[0] is None


def test_an_integral_keeps_within_the_samples_that_are_left():
    assert len(integral_of(log_L, 1e-4, most=2500)[1].points) == 2000
    assert integral_of(log_L, 1e-4, most=999)[0] is None


def test_a_density_beside_the_known_samples_is_not_trusted():
    assert integral_of(log_L, 0.05, around=8.0)[0] is None


def refined(capacity, target_cov=0.05, reading=lambda u: u[:, 0], z=None):
    bench = Bench(z or plane(capacity), 2)
    likelihood = bench.likelihood([(reading, 1.0, 0.5)])
    posterior = states(plane(capacity))
    failures = states(plane(capacity), beyond=capacity)
    return bench.solve(refine, likelihood, posterior, failures, target_cov, SampleCount(math.inf))


@pytest.mark.parametrize("capacity", [1.0, 3.0])
def test_pf_is_that_of_the_normal_posterior_to_the_cov_asked_for(capacity):
    pf, cov = refined(capacity, target_cov=0.02)
    assert 0.01 < cov < 0.02
    assert pf == approx(POSTERIOR.sf(capacity), rel=3 * cov)


def test_a_pf_above_a_half_is_left_to_bus():
    assert refined(0.6) is None


def test_errors_in_either_integral_leave_pf_to_bus():
    def often(u):
        return u[:, 1] > 1

    assert refined(2.0, reading=replaced(lambda u: u[:, 0], lambda u: u[:, 0] < 0.4, np.nan)) is None
    assert refined(2.0, z=replaced(plane(2.0), often, np.nan)) is None
