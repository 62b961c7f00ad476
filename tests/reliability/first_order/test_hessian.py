import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import BFGS

from quaybeta.reliability.first_order.hessian import damped_bfgs, updated
from tests.support.bench import plane, vector

IDENTITY = np.eye(2)


@pytest.mark.parametrize("share", [1.7, 0.3, 0.1, -0.6])
def test_the_update_is_scipys_damped_bfgs(share):
    theirs = BFGS(exception_strategy="damp_update", min_curvature=0.2, init_scale=1.0)
    theirs.initialize(2, "hess")
    theirs.update(vector(1, 0.4), vector(2, 1.5))
    H = theirs.get_matrix()

    s = vector(0.6, -1.3)
    across = vector(1.3, 0.6)
    y = share * H @ s + 0.2 * across
    theirs.update(s, y)
    assert damped_bfgs(H, s, y) == approx(theirs.get_matrix())


def on_parabola(y, kappa, **more):
    """Z = 5 (3 - x + kappa y^2 / 2), whose design point is at x = 3 and has the curvature kappa."""
    return plane((3 + kappa * y**2 / 2, y), 0, (-5, 5 * kappa * y), **more)


@pytest.mark.parametrize("kappa", [0.4, -0.2])
def test_a_step_along_the_surface_finds_one_plus_beta_kappa(kappa):
    H = updated(IDENTITY, on_parabola(0.002, kappa), on_parabola(0.001, kappa))
    assert approx(np.diag([1, 1 + 3 * kappa]), abs=0.01) == H


def test_central_differences_give_the_same_at_once():
    new = on_parabola(0, 0.4, curvature=vector(0, 5 * 0.4))
    assert updated(IDENTITY, on_parabola(1, 0.4), new) == approx(np.diag([1, 1 + 3 * 0.4]))


def test_a_surface_that_bends_around_the_origin_leaves_the_hessian_positive():
    H = IDENTITY
    for _ in range(5):
        H = updated(H, on_parabola(0.002, -1), on_parabola(0.001, -1))
    assert np.linalg.eigvalsh(H).min() > 0.01


@pytest.mark.parametrize(("length", "learns"), [(0.37, True), (0.35, False)])
def test_a_step_that_is_short_beside_the_noise_teaches_nothing(length, learns):
    # The normals are uncertain by 0.01 + 0.02, which at beta 3 is 0.09 in y. Four times that is 0.36.
    old = on_parabola(length, 0.1, angle_error=0.01)
    new = on_parabola(0, 0.1, angle_error=0.02)
    assert (updated(IDENTITY, old, new) is not IDENTITY) == learns


def test_no_step_teaches_nothing():
    assert updated(IDENTITY, on_parabola(1, 0.4), on_parabola(1, 0.4)) is IDENTITY


@pytest.mark.parametrize(("cosine", "learns"), [(0.89, True), (0.91, False)])
def test_a_step_along_the_normal_teaches_nothing(cosine, learns):
    old = plane((3 - 2 * cosine, 2 * math.sqrt(1 - cosine**2)), 1, (-5, 1))
    assert (updated(IDENTITY, old, on_parabola(0, 0.4)) is not IDENTITY) == learns
