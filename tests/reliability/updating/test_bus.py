import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from quaybeta.reliability.updating import bus as module
from quaybeta.reliability.updating.bus import bus, conclude, confirms, summarise, variance_of_one_repeat
from quaybeta.reliability.updating.bus_levels import BusRepeat
from quaybeta.reliability.updating.chains import ChainStates
from quaybeta.reliability.updating.refinement import Refined
from quaybeta.spec.questions import Evidence
from tests.support.sampling import Bench, plane


def repeat(pf, errors=0):
    posterior = ChainStates(np.array([[1.0, 1.0]]), np.zeros(1), np.ones(1))
    failures = ChainStates(np.array([[4.0, 5.0]]), np.zeros(1), -np.ones(1))
    return BusRepeat(np.zeros((1, 2)), posterior, pf, failures, 1000, errors)


def repeats(*values):
    return [repeat(pf) for pf in values]


def test_the_estimate_is_the_mean_of_the_repeats_with_its_standard_error():
    estimate = summarise(repeats(1e-4, 2e-4, 3e-4))
    assert (estimate.pf, estimate.cov) == approx((2e-4, stats.sem([1, 2, 3]) / 2))
    assert estimate.u == approx([4, 5])
    assert estimate.alpha == approx([-0.6, -0.8])


def test_one_repeat_is_taken_to_be_as_uncertain_as_it_is_large():
    assert summarise(repeats(1e-4)).cov == approx(1)


def test_certain_failure_has_a_bound_from_one_sample_for_each_chain():
    # Each of these repeats has one posterior sample, so 200 of them are 20 chains.
    estimate = summarise(repeats(1.0) * 200)
    assert math.isnan(estimate.beta)
    assert estimate.interval == approx((0.025 ** (1 / 20), 1))


def test_the_variance_of_a_repeat_is_their_scatter_but_at_least_that_of_its_levels():
    assert variance_of_one_repeat(repeats(1e-4, 2e-4, 3e-4), chains=100) == approx(0.25)
    # Three levels of 500 independent samples would have 3 * 0.9 / 50 = 0.054. About twice that is taken.
    assert variance_of_one_repeat(repeats(1e-3, 1e-3), chains=50) == approx(0.12)
    assert variance_of_one_repeat(repeats(0.0, 0.0), chains=50) == 0


@pytest.mark.parametrize(("log_ratio", "confirmed"), [(0.29, True), (0.31, False), (-0.29, True), (-0.31, False)])
def test_importance_sampling_must_agree_with_the_repeats_within_three_deviations(log_ratio, confirmed):
    # 0.08 and 0.06 give a standard deviation of 0.1.
    assert confirms(Refined(1e-4 * math.exp(log_ratio), 0.06), 1e-4, 0.08**2, 0.1) == confirmed


def test_importance_sampling_must_reach_the_target():
    assert not confirms(Refined(1e-4, 0.11), 1e-4, 0.01, 0.1)


@pytest.mark.parametrize(("errors", "warned", "converged"), [(2, 0, True), (3, 1, True), (19, 1, True), (20, 1, False)])
def test_errors_are_mentioned_and_at_two_percent_prevent_convergence(errors, warned, converged):
    done = [repeat(1e-4, errors)] * 4
    estimate = conclude(summarise(done), done, 4, 9000)
    assert (len(estimate.warnings), estimate.converged) == (warned, converged)
    assert all(f"{errors / 10}% of the samples" in warning for warning in estimate.warnings)


@pytest.fixture
def scripted(monkeypatch):
    """Runs `bus` with simulations that give the `values` in turn, and a given outcome of importance sampling."""

    def run(values, refined=None, **settings):
        aims = []

        def simulation(problem, likelihood, number, chains, most):
            async def run():
                await problem.evaluate(np.array([[number, chains]]))
                return repeat(values[number % len(values)])

            return SimpleNamespace(run=run)

        async def refine(problem, likelihood, posterior, failures, aim, count):
            aims.append(aim)
            return refined

        monkeypatch.setattr(module, "BusSimulation", simulation)
        monkeypatch.setattr(module, "refine", refine)
        bench = Bench(plane(1), 2)
        estimate, _ = bench.solve(bus, None, Evidence.model_construct(**settings))
        return estimate, bench, aims

    return run


def test_importance_sampling_that_agrees_ends_the_method_after_two_repeats(scripted):
    estimate, bench, aims = scripted([1e-3], Refined(1.2e-3, 0.03), target_cov=0.12)
    assert (estimate.converged, estimate.pf, estimate.cov) == (True, approx(1.2e-3), approx(0.03))
    assert estimate.u == approx([4, 5])
    assert bench.rounds == [2]
    assert aims == approx([0.04])


@pytest.mark.parametrize("refined", [None, Refined(1e-5, 0.03)], ids=["given up", "far off"])
def test_otherwise_the_repeats_go_on_four_at_a_time_until_their_mean_reaches_the_target(scripted, refined):
    # Three levels have a variance of 0.06, which takes 9.4 repeats for a cov of 0.08.
    estimate, bench, _ = scripted([1e-3], refined, target_cov=0.08)
    assert (estimate.converged, estimate.pf) == (True, approx(1e-3))
    assert bench.rounds == [2, 4, 4]
    assert bench.points.tolist() == [[number, 100] for number in range(10)]
    assert bench.reports[0].progress == approx(2 / 10.375)


def test_a_loose_target_still_takes_four_repeats(scripted):
    assert scripted([1e-3], target_cov=0.5)[1].rounds == [2, 2]


def test_the_limit_on_samples_leaves_the_result_unconverged(scripted):
    estimate, _, aims = scripted([1e-3], max_samples=2000)
    assert (estimate.converged, aims) == (False, [])
    assert "limit of 2000 samples" in estimate.warnings[0]


def test_the_limit_on_repeats_is_named_as_such(scripted):
    estimate, bench, _ = scripted([1e-3], target_cov=0.001)
    assert len(bench.points) == 400
    assert "limit of 400 repeats" in estimate.warnings[0]


def test_without_a_failure_there_is_no_beta(scripted):
    estimate, _, _ = scripted([0.0])
    assert math.isnan(estimate.beta)
    assert not estimate.converged
    assert "No sample that agrees with the evidence failed" in estimate.warnings[0]


def test_the_linear_example_of_straub():
    # Straub (2011), Probabilistic Engineering Mechanics 26. The closed form gives a beta of 3.070.
    def two_together(i):
        return lambda u: 20 + 2 * (u[:, i] + u[:, i + 1])

    bench = Bench(lambda u: (10 + 2 * u) @ [2, 3, 6, 4, -1, -2, -4, -4], 8)
    likelihood = bench.likelihood([(two_together(i), 20.0, 1.0) for i in range(3)])
    estimate, _ = bench.solve(bus, likelihood, Evidence.model_construct())
    assert (estimate.converged, estimate.beta) == (True, approx(3.070, abs=0.03))
