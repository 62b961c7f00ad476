import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from quaybeta.reliability.auto.forecasting import planes
from quaybeta.reliability.auto.forecasting.planes import Plane
from tests.support.bench import vector

NORMAL = vector(0.8, 0.6, 0)
PRIOR = Plane.about(vector(1, 0, 0), 2.5, angle=0.6, shift=0.8)


def around(normal, count, seed):
    """Points around the design point of the plane at a distance of 3, and their sides."""
    u = 3 * normal + np.random.default_rng(seed).standard_normal((count, len(normal)))
    return u, np.sign(u @ normal - 3)


def fitted(u, y, by_others=0.0, prior=PRIOR):
    return planes.fit(prior, prior, u, y, np.zeros(len(u)) + by_others)


def test_a_plane_has_its_geometry_at_any_scale():
    plane = Plane(vector(6, 8, 20), np.eye(3))
    assert plane.normal == approx([0.6, 0.8])
    assert plane.distance == approx(2)
    assert plane.centre == approx([1.2, 1.6])
    assert plane.beyond(np.array([[0, 0], [3, 4], [-2.8, 4.6]])) == approx([-2, 3, 0])


def test_the_doubt_of_a_plane_is_its_shift_at_the_centre_and_grows_to_the_side():
    plane = Plane.about(vector(1, 0), 0, angle=0.5, shift=0.8)
    at_centre, aside = plane.doubt(np.array([[0, 0], [0, 4]]))
    assert at_centre == approx(0.8, rel=0.05)
    # Each of the two components of the normal has the variance 0.5^2 / 2.
    assert aside == approx(np.sqrt(0.8**2 + 4**2 * 0.125), rel=0.1)


def test_without_runs_the_posterior_is_the_prior():
    plane = fitted(np.empty((0, 3)), np.empty(0)).plane
    assert plane.mean == approx(PRIOR.mean, abs=1e-9)
    assert plane.covariance == approx(PRIOR.covariance, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("by_others", [0, 0.3])
def test_the_posterior_is_that_of_brute_force(seed, by_others):
    u, y = around(NORMAL, 12, seed)
    # Bayes' rule on planes drawn from the prior, with a sharp boundary.
    theta = np.random.default_rng(7).multivariate_normal(PRIOR.mean, PRIOR.covariance, 100_000)
    is_beyond = theta[:, :3] @ u.T > theta[:, 3:]
    chance_beyond = np.where(is_beyond, 1, by_others)
    likelihood = np.where(y > 0, chance_beyond, 1 - chance_beyond).prod(axis=1)
    weights = likelihood[likelihood > 0]
    theta = theta[likelihood > 0]
    mean = np.average(theta, axis=0, weights=weights)
    elsewhere, _ = around(NORMAL, 40, seed + 10)
    chances = np.average(theta[:, :3] @ elsewhere.T > theta[:, 3:], axis=0, weights=weights)

    plane = fitted(u, y, by_others).plane
    length = np.linalg.norm(mean[:3])
    # Expectation propagation is an approximation. The prior misses the true plane by 0.5 or more.
    assert plane.normal == approx(mean[:3] / length, abs=0.12)
    assert plane.distance == approx(mean[3] / length, abs=0.15)
    assert np.mean(np.abs(norm.cdf(plane.score(elsewhere)) - chances)) < 0.08


def test_a_held_out_score_is_that_of_a_fit_without_the_run():
    u, y = around(NORMAL, 30, seed=1)
    refitted = [fitted(np.delete(u, i, axis=0), np.delete(y, i)).plane.score(u[[i]])[0] for i in range(30)]
    assert norm.cdf(fitted(u, y).held_out) == approx(norm.cdf(refitted), abs=0.1)


def test_a_run_that_another_way_to_fail_explains_does_not_move_the_plane():
    u, y = around(NORMAL, 30, seed=1)
    alone = fitted(u, y).plane
    u = np.vstack([u, alone.centre - 0.4 * alone.normal])
    y = np.append(y, 1)
    explained = fitted(u, y, np.append(np.zeros(30), 1)).plane
    assert explained.centre == approx(alone.centre, abs=0.005)
    assert fitted(u, y).plane.beyond(u[-1]) > alone.beyond(u[-1]) + 0.03


def test_one_stray_run_does_not_tilt_a_plane_that_many_agree_on():
    u, y = around(NORMAL, 150, seed=2)
    plane = fitted(np.vstack([u, 7 * NORMAL]), np.append(y, -1)).plane
    assert plane.centre == approx(3 * NORMAL, abs=0.25)


def test_a_plane_in_two_of_forty_variables_is_learnt_from_sides_alone():
    normal = np.append([0.6, -0.8], np.zeros(38))
    prior = Plane.anywhere(np.ones(40), 3, shift=1.5)
    u, y = around(normal, 120, seed=3)
    plane = planes.fit(prior, Plane.about(normal, 3, 1, 1), u, y, np.zeros(len(u))).plane
    assert plane.normal @ normal > 0.95
    assert plane.distance == approx(3, abs=0.4)


def test_a_coordinate_that_is_not_free_stays_out_of_the_normal():
    prior = Plane.anywhere(vector(1, 0, 1), 3, shift=1.5)
    plane = planes.fit(prior, PRIOR, *around(NORMAL, 40, seed=4), np.zeros(40)).plane
    assert plane.normal[1] == approx(0, abs=1e-9)
    assert plane.normal[0] > 0.9
