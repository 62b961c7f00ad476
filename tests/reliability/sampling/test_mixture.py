import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import trapezoid

from quaybeta.reliability.sampling.mixture import Mixture

CENTRES = np.array([[2.0, -1.0, 0.5], [-0.7, 3.0, 1.2]])
SHARES = np.array([0.3, 0.7])
SPREADS = np.array([1.5, 0.8])


def density(u, centres, shares, spreads):
    parts = zip(centres, shares, spreads, strict=True)
    return sum(share * stats.norm.pdf(u, centre, spread).prod(axis=-1) for centre, share, spread in parts)


def test_a_weight_is_the_ratio_of_scipys_densities():
    u = 2 * np.random.default_rng(1).standard_normal((6, 3))
    expected = stats.norm.pdf(u).prod(axis=1) / density(u, CENTRES, SHARES, SPREADS)
    assert Mixture(CENTRES, SHARES, SPREADS).weights(u) == approx(expected, rel=1e-9)


def test_a_uniform_number_picks_the_component_by_its_share():
    standard = np.array([[1.0, 2.0, -1.0], [1.0, 2.0, -1.0]])
    samples = Mixture(CENTRES, SHARES, SPREADS).samples(standard, np.array([0.29, 0.31]))
    assert samples == approx(np.array([[3.5, 2.0, -1.0], [0.1, 4.6, 0.4]]))


def test_a_component_on_the_origin_bounds_the_weights():
    mixture = Mixture(CENTRES, SHARES).with_origin(0.2)
    assert mixture.shares == approx([0.2, 0.24, 0.56])
    assert mixture.weights(np.array([[-9.0, -9.0, -9.0]])) == approx(5)


def test_on_a_line_a_direction_has_the_probability_of_its_half():
    weights = Mixture(np.array([[0.8]]), np.ones(1)).direction_weights(np.array([[1.0], [-1.0]]))
    assert weights == approx(0.5 / stats.norm.cdf([0.8, -0.8]), rel=2e-3)


@pytest.mark.parametrize("scale", [1, 4])
def test_the_weight_of_a_direction_is_the_ratio_of_the_integrals_along_its_ray(scale):
    a = np.array([[2.0, -1.0, 2.0], [-1.0, 2.0, 2.0]]) / 3
    r = np.linspace(0, 30, 3001)
    u = r[:, None] * a[:, None]
    standard = trapezoid(r**2 * stats.norm.pdf(u).prod(axis=-1), r)
    shifted = trapezoid(r**2 * density(u, scale * CENTRES, SHARES, [1, 1]), r)
    assert Mixture(scale * CENTRES, SHARES).direction_weights(a) == approx(standard / shifted, rel=1e-4)


def test_no_weight_exceeds_what_the_components_on_the_origin_allow():
    h = Mixture(np.array([[30.0, 0], [0, 0], [0, 0]]), np.array([0.7, 0.2, 0.1]), np.array([1, 2, 1]))
    # At the origin h / phi is 0.2 / 2^2 + 0.1, and the far component adds nothing.
    assert h.largest_weight == approx(1 / 0.15)
    assert h.weights(np.random.default_rng(1).normal(size=(1000, 2))).max() <= 1 / 0.15
    assert Mixture(np.array([[3.0, 0]]), np.ones(1)).largest_weight == np.inf
