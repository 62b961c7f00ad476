import math

import numpy as np
import pytest
from numpy.linalg import norm
from pytest import approx
from scipy.optimize import brentq
from scipy.special import lambertw

from quaybeta.reliability.choices import Choices
from quaybeta.reliability.first_order import partial_gradient
from quaybeta.reliability.first_order.form import design_points
from quaybeta.spec.methods import Form
from tests.support.analysis import STANDARD, analyse, crashing, hidden
from tests.support.bench import COLLAPSE, Bench, plane

N = 20
WEIGHTS = np.linspace(1, 2, N) / norm(np.linspace(1, 2, N))
"""The normal of the plane that the earlier gradients have seen, turned round."""
ACROSS = np.eye(N)[0] - WEIGHTS[0] * WEIGHTS
ACROSS /= norm(ACROSS)


def later(z, weights=WEIGHTS, **fields):
    """A gradient at 3 along `weights`, after two points on that ray at which Z had that direction."""
    bench = Bench(lambda *u: z(np.array(u)), len(weights), step=1e-4, **fields)
    bench.see(0 * weights)
    before = plane(0 * weights, 3, -weights)
    at = plane(2.5 * weights, 0.5, -weights)
    found = bench.run(partial_gradient.after_later_step(bench.evaluator, 3 * weights, at, before, 0.02))
    return bench, found


def test_a_gradient_that_is_as_expected_takes_few_runs():
    bench, found = later(lambda u: 2 * (3 - u @ WEIGHTS))
    assert found.gradient == approx(-2 * WEIGHTS)
    assert found.unmeasured == approx(0, abs=1e-9)
    assert sum(bench.sizes) < N / 2


def test_the_probes_estimate_the_square_of_the_rest_without_bias():
    tilted = WEIGHTS + 0.001 * ACROSS
    planes = [later(lambda u: 3 - u @ tilted, seed=seed)[1] for seed in range(150)]
    rests = [norm(each.gradient + tilted) for each in planes]
    # The mean of 600 squares has a cov of about 0.05.
    assert np.mean([each.unmeasured**2 for each in planes]) == approx(rests[0] ** 2, rel=0.15)
    assert rests[0] > 0.0005


@pytest.mark.parametrize("seed", range(5))
def test_a_gradient_that_has_turned_is_completed_in_no_more_runs_than_usual(seed):
    tilted = WEIGHTS + 0.2 * ACROSS
    bench, found = later(lambda u: 3 - u @ tilted, seed=seed)
    assert found.gradient == approx(-tilted)
    assert found.unmeasured == 0
    assert sum(bench.sizes[1:]) == N + 1


@pytest.mark.parametrize("wakes", [0, 0.3])
def test_a_variable_that_z_has_ignored_keeps_a_gradient_of_exactly_zero_until_it_matters(wakes):
    weights = np.append(WEIGHTS, [0, 0])
    _, found = later(lambda u: 3 - u @ weights - wakes * u[-1], weights)
    assert found.gradient[-2] == 0
    assert found.gradient[-1] == approx(-wakes)


def test_a_collapse_at_the_point_gives_no_plane():
    assert later(lambda u: COLLAPSE)[1] is None


def test_the_weak_variables_together_have_a_quarter_of_the_slope_at_most():
    # 0.1 and 0.2 together are 0.22, and with 0.4 they are 0.46.
    assert list(partial_gradient.strong_variables(np.array([0.2, -0.889, 0.1, 0.4]))) == [1, 3]


@pytest.mark.parametrize(("grown", "is_complete"), [(0, False), (0.15, True)])
def test_weak_variables_share_a_difference_after_the_first_step_unless_one_has_grown(grown, is_complete):
    weights = np.append([0.8, 0.6], np.full(14, 0.02))
    now = weights + grown * np.eye(16)[-1]
    bench = Bench(lambda *u: 3.5 - now @ u, 16, step=1e-4)
    bench.see(0 * weights)
    at = plane(0 * weights, 3, -weights)
    found = bench.run(partial_gradient.after_first_step(bench.evaluator, 3 * weights, at, 0.02))
    assert found.gradient == approx(-now)
    assert (sum(bench.sizes[1:]) == 17) == is_complete


def test_a_weak_variable_that_matters_only_near_failure_is_found():
    # Beyond x1 = 2, Z is the plane 4 - x1 - x2 but for a twist, and (2, 2) is nearest on both.
    found = hidden("4 - x1 - min(max(x1, 0) / 1.5, 1) * x2", 12, "form").state
    assert (found.converged, found.beta) == (True, approx(math.sqrt(8), abs=0.002))


SIGMAS = 0.3 / np.arange(1, 31)
LOGNORMALS = "3.3 - " + " - ".join(f"exp({sigma} * x{i + 1}) / 10" for i, sigma in enumerate(SIGMAS))


@pytest.mark.parametrize("spoil", [None, crashing(0.05)], ids=["clean", "crashes"])
def test_a_sum_of_thirty_lognormals_takes_less_than_three_gradients_unless_runs_crash(spoil):
    # Lagrange's condition is u = lambda sigma exp(sigma u). Given x1, Lambert's W solves it for the rest.
    def stationary(x1):
        multiplier = x1 * math.exp(-SIGMAS[0] * x1) / SIGMAS[0]
        return np.append(x1, -lambertw(-multiplier * SIGMAS[1:] ** 2).real / SIGMAS[1:])

    exact = stationary(brentq(lambda x1: 33 - np.exp(SIGMAS * stationary(x1)).sum(), 0, 10))
    found = hidden(LOGNORMALS, 30, "form", spoil=spoil)
    assert (found.status, found.state.beta) == ("converged", approx(norm(exact), abs=0.002))
    assert norm(np.array(list(found.state.alpha.values())) + exact / norm(exact)) < 0.02
    assert spoil or found.runs < 3 * 31


def test_a_variable_that_only_the_formula_reads_has_a_difference_of_its_own():
    names = [f"x{i}" for i in range(12)]
    job = {
        "variables": dict.fromkeys([*names, "factor"], STANDARD),
        "model": {"name": "m", "inputs": {name: name for name in names}},
        "limit_states": {"z": "exp(1 + 0.2 * factor) - load"},
        "method": "form",
    }
    found = analyse(job, lambda x: {"load": math.exp(0.05 * sum(x.values()))}).state
    # In logarithms this is the plane 1 + 0.2 factor - 0.05 sum(x).
    slope = math.sqrt(0.2**2 + 12 * 0.05**2)
    assert found.beta == approx(1 / slope, abs=0.002)
    assert found.alpha["factor"] == approx(0.2 / slope, abs=0.02)


def test_a_replay_whose_values_differ_in_their_last_bits_asks_for_the_same_points():
    def points(choices, rounding):
        rng = np.random.default_rng(1)

        def z(*u):
            return 3.3 - np.exp(SIGMAS * u).sum() / 10 * (1 + rounding * rng.uniform(-1, 1))

        bench = Bench(z, 30, choices=choices)
        bench.run(design_points(bench.problem, Form()))
        return bench.points

    recorded = Choices()
    first = points(recorded, rounding=0)
    assert points(Choices(recorded.take_new()), rounding=1e-15) == approx(first, rel=0, abs=1e-12)
