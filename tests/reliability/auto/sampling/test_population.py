import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import logit
from scipy.stats import chi2, norm, rv_discrete

from quaybeta.reliability.auto.sampling.population import Chances, Density, draw
from tests.support.bench import Bench, vector


def test_a_count_has_the_mean_and_the_variance_of_its_three_outcomes():
    # An error has the chance 0.2, and three in ten of the other runs fail.
    twice_the_count = rv_discrete(values=([0, 1, 2], [0.56, 0.2, 0.24]))
    with_errors = Chances(logit(vector(0.3)), vector(0.2), vector(0))
    without = Chances(logit(vector(0.3)), vector(0), vector(0))
    assert with_errors.expected == approx([twice_the_count.mean() / 2])
    assert without.variance() == approx([0.21])
    # With errors the variance is only an upper bound.
    assert twice_the_count.var() / 4 <= with_errors.variance()[0] <= 0.25


def test_sharpening_lowers_only_the_chances_of_what_is_not_expected():
    chances = Chances(logit(vector(0.25, 0.75)), vector(0.25, 0.75), vector(0, 0)).sharpened(2)
    # Odds of 1 to 3 become 1 to 9.
    assert chances.rare == approx(logit([0.1, 0.75]))
    assert chances.error == approx([0.1, 0.75])


@pytest.mark.parametrize(
    ("z", "n", "centres", "pf"),
    [
        (lambda u: 4 - u[:, 0], 50, [[4] + [0] * 49], norm.sf(4)),
        (lambda u: 4 - u.sum(axis=1) / math.sqrt(10), 10, [], norm.sf(4)),
        (lambda u: 3.5 - np.abs(u[:, 0]), 2, [[3.5, 0]], 2 * norm.sf(3.5)),
        (lambda u: 4.5 - np.linalg.norm(u, axis=1), 3, [[4.5, 0, 0]], chi2.sf(4.5**2, 3)),
    ],
    ids=["a known mode", "no known mode", "one of two known", "a sphere"],
)
def test_a_population_integrates_a_forecast_within_its_own_error(z, n, centres, pf):
    async def at(u):
        return Chances(-1e4 * z(u), np.zeros(len(u)), np.zeros(len(u)))

    async def population():
        rng = np.random.default_rng(0)
        density = await Density(n).adapted(np.reshape(centres, (-1, n)), 3.5, at, lambda trial: trial, rng)
        return await draw(density, 10_000, at, rng)

    found = Bench(None, n).run(population())
    assert found.cov < 0.06
    assert found.p_rare == approx(pf, rel=3.5 * found.cov)
