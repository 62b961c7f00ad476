import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

from quaybeta.reliability.first_order.multinormal import all_fail


@pytest.mark.parametrize(("count", "beta", "rho"), [(2, 3, 0.5), (5, 2, 0.3), (4, 6, 0.9), (3, -1, 0.6)])
def test_equally_correlated_planes_have_the_probability_of_a_single_integral(count, beta, rho):
    # Given the variable that they share, the planes are independent.
    def given(shared):
        return norm.pdf(shared) * norm.sf((beta - math.sqrt(rho) * shared) / math.sqrt(1 - rho)) ** count

    alphas = np.column_stack([np.full(count, math.sqrt(rho)), math.sqrt(1 - rho) * np.eye(count)])
    exact, _ = quad(given, -8, 12, epsabs=0, points=[beta])
    assert all_fail(np.full(count, beta), alphas).pf == approx(exact, rel=0.01, abs=0)


@pytest.mark.parametrize(("far_side", "pf"), [(3.52, norm.sf(3.5) - norm.sf(3.52)), (3.4, 0)])
def test_opposite_planes_fail_together_between_them(far_side, pf):
    region = all_fail(np.array([3.5, -far_side]), np.array([[0.6, 0.8], [-0.6, -0.8]]))
    assert region.pf == approx(pf)
    assert (region.effective_samples == 0) == (pf == 0)


def test_more_planes_than_variables():
    # x > 0, y > 0 and y < x is an eighth of the plane.
    alphas = np.array([[-1, 0], [0, -1], [-math.sqrt(0.5), math.sqrt(0.5)]])
    assert all_fail(np.zeros(3), alphas).pf == approx(1 / 8, rel=0.001)


def test_the_centre_and_the_drawn_points_are_those_of_truncated_normals():
    region = all_fail(np.array([2.0, 1.0]), np.array([[-1.0, 0, 0], [0, 1.0, 0]]))
    means = [norm.pdf(2) / norm.sf(2), -norm.pdf(1) / norm.sf(1), 0]
    assert region.centre == approx(means, abs=0.002)
    u = region.draw(4000, np.random.default_rng(1))
    assert (u[:, 0] > 2).all() and (u[:, 1] < -1).all()
    assert u.mean(axis=0) == approx(means, abs=0.05)
    assert u[:, 2].std() == approx(1, abs=0.05)
