import numpy as np
import pytest
from scipy.special import expit

from quaybeta.reliability.auto.forecasting.forecaster import Forecaster
from quaybeta.reliability.auto.outcomes import Kind, Outcome, at_design_point
from quaybeta.reliability.auto.pool import Role
from tests.support.analysis import chance
from tests.support.auto import pool_at_origin, runs_of
from tests.support.bench import Bench, vector


def near_the_design_point(count, seed):
    return vector(3, 0) + np.random.default_rng(seed).standard_normal((count, 2))


def forecast_of(z, kind=Kind.SIGN):
    pool = pool_at_origin(z, 2)
    pool.add(runs_of(z, near_the_design_point(100, seed=0)), Role.SAMPLE)
    outcome = Outcome(kind, sign=np.sign(z(0, 0)))
    if kind is Kind.SIGN:
        outcome.modes.append(at_design_point(vector(1, 0), 3))
    return Forecaster(Bench(z, 2).problem, outcome, most_points=200).forecast(pool, beta=3)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_curved_boundary_is_forecast_by_a_surrogate(sign):
    forecast = forecast_of(lambda x, y: sign * (3 - x - 0.4 * y**2))
    u = near_the_design_point(500, seed=1)
    assert forecast.response
    assert np.mean((forecast.log_odds(u) > 0) == (u[:, 0] + 0.4 * u[:, 1] ** 2 > 3)) > 0.99


def test_a_model_that_says_only_yes_or_no_is_forecast_by_a_plane():
    forecast = forecast_of(lambda x, y: 1 if x < 3.2 else -1)
    u = near_the_design_point(500, seed=1)
    assert forecast.response is None
    assert np.mean((forecast.log_odds(u) > 0) == (u[:, 0] > 3.2)) > 0.95


def test_the_forecast_of_a_noisy_model_gives_the_true_chances():
    # With noise that is uniform from -0.5 to 0.5, the chance to fail rises evenly from x = 2.5 to 3.5.
    forecast = forecast_of(lambda x, y: 3 - x + chance([x, y]) - 0.5)
    u = near_the_design_point(500, seed=1)
    assert np.mean(np.abs(expit(forecast.log_odds(u)) - np.clip(u[:, 0] - 2.5, 0, 1))) < 0.06


@pytest.mark.parametrize("kind", [Kind.COLLAPSE, Kind.ERROR])
def test_what_was_never_met_is_not_forecast(kind):
    forecast = forecast_of(lambda x, y: 3 - x, kind)
    assert not expit(forecast.log_odds(near_the_design_point(10, seed=1))).any()
