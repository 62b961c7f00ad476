import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import multivariate_normal

from quaybeta.reliability.auto.forecasting.process import Directions, GaussianProcess
from tests.support.bench import vector

DIRECTIONS = Directions(vector(1, 0.5, 0.1), np.array([[0.6, 0.8, 0]]), near=6.0)
NOISE = 0.1


def smooth(u):
    return 1 + 0.5 * u[:, 0] - 0.2 * u[:, 1] ** 2 + 0.5 * np.sin(u[:, 0] + u[:, 1])


def noisy_runs(count, seed=0):
    rng = np.random.default_rng(seed)
    u = 1.3 * rng.standard_normal((count, 3))
    return u, smooth(u) + NOISE * rng.standard_normal(count)


def trained(u, y, steps=15, weights=None, directions=DIRECTIONS):
    process = GaussianProcess(u, y, directions)
    process.weights = weights
    process.improve(steps, process.covariance_parts())
    return process


def covariance(u, weights):
    """Of the values at `u`, as the sum of the weighted parts and noises."""
    parts = GaussianProcess(u, np.zeros(len(u)), DIRECTIONS).covariance_parts()
    matrices = [part.reshape(len(u), len(u)) for part in parts]
    matrices += [np.diag(noise) for noise in DIRECTIONS.noises(u)]
    return sum(weight * matrix for weight, matrix in zip(weights, matrices, strict=True))


def test_a_held_out_value_is_that_of_a_fit_without_the_run():
    u, y = noisy_runs(25)
    process = trained(u, y)
    means, stds = process.held_out()
    for i in range(len(u)):
        without = trained(np.delete(u, i, axis=0), np.delete(y, i), steps=0, weights=process.weights)
        (mean,), (std,) = without.predict(u[[i]])
        assert (means[i], stds[i]) == approx((mean, std), abs=1e-5)


def test_a_prediction_is_the_conditional_normal_distribution():
    u, y = noisy_runs(30)
    process = trained(u[:25], y[:25])
    # From the joint precision Q of new and old values: the covariance Q_nn^-1, and the mean -Q_nn^-1 Q_no y.
    precision = np.linalg.inv(covariance(u, process.weights))
    conditional = np.linalg.inv(precision[25:, 25:])
    mean, std = process.predict(u[25:])
    assert mean == approx(-conditional @ precision[25:, :25] @ y[:25], abs=1e-5)
    assert std == approx(np.sqrt(conditional.diagonal()), abs=1e-5)
    assert process.mean(u[25:]) == approx(mean)


def test_the_cost_is_scipys_likelihood_and_falls_with_the_steps():
    u, y = noisy_runs(25)
    costs = []
    for steps in (0, 3, 15):
        process = trained(u, y, steps)
        log_likelihood = multivariate_normal(cov=covariance(u, process.weights)).logpdf(y)
        assert process.cost + 25 / 2 * math.log(2 * math.pi) == approx(-log_likelihood, abs=1e-4)
        costs.append(process.cost)
    assert costs[0] > costs[1] > costs[2]


def test_noise_is_averaged_out_of_the_mean_and_kept_in_the_standard_deviation():
    process = trained(*noisy_runs(150))
    u, y = noisy_runs(1200, seed=1)
    mean, std = process.predict(u)
    assert np.median(np.abs(mean - smooth(u))) < NOISE / 2
    assert np.median(std) == approx(NOISE, rel=0.3)
    assert np.std((y - mean) / std) == approx(1, abs=0.25)


@pytest.mark.parametrize("n", [3, 30, 60])
def test_a_linear_output_needs_few_more_runs_than_it_has_variables(n):
    rng = np.random.default_rng(n)
    slopes = rng.standard_normal(n) / math.sqrt(n)
    u = rng.standard_normal((n + 30, n))
    process = trained(u, 1 + u @ slopes, directions=Directions(np.full(n, 1 / n), np.empty((0, n)), 2.0 * n))
    elsewhere = rng.standard_normal((50, n))
    assert process.mean(elsewhere) == approx(1 + elsewhere @ slopes, abs=0.02)


def test_runs_at_one_point_do_not_break_the_fit():
    u = np.repeat(noisy_runs(20)[0], 3, axis=0)
    mean, std = trained(u, smooth(u), steps=30).predict(u)
    assert mean == approx(smooth(u), abs=1e-3)
    assert (std > 0).all()
