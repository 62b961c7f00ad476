"""With two variables, the probability beyond the radius r is exp(-r^2 / 2)."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from quaybeta.reliability.sampling.rays import coarse_scan_misses, probe_radii, sample_ray, trace
from quaybeta.reliability.sampling.roots import Probe
from tests.support.sampling import Bench

DIRECTION = np.array([0.6, 0.8])


def beyond(r):
    return math.exp(-r * r / 2)


def traced(z_of_r, fine=False):
    bench = Bench(lambda u: z_of_r(u @ DIRECTION), 2)
    ray = bench.solve(trace, DIRECTION, float(z_of_r(0.0)), probe_radii(2, 1e-6, fine), 1e-6)
    return ray, bench


@pytest.mark.parametrize("n", [2, 10, 100])
def test_a_scan_covers_just_the_radii_that_hold_any_probability(n):
    chi = stats.chi(n)
    for p_rare in np.logspace(-11, -1, 21):
        radii = probe_radii(n, p_rare, fine=True)
        assert chi.sf(radii[-1]) <= p_rare / 200 < chi.sf(radii[-2])
        before = min(1e-3, p_rare / 20) + 1e-9
        assert radii[0] == 0.5 or chi.cdf(radii[0]) <= before
        assert before < chi.cdf(radii[1])
        assert set(np.diff(radii)) == {0.5}
        assert probe_radii(n, p_rare, fine=False) == [radii[len(radii) // 2], radii[-1]]


def test_a_straight_z_takes_one_run_beyond_its_scan():
    ray, bench = traced(lambda r: 2.8 - r)
    assert (ray.root, ray.failed, ray.safe) == approx((2.8, beyond(2.8), 1 - beyond(2.8)))
    assert (ray.unknown, ray.collapsed) == (0, 0)
    assert bench.rounds == [2, 1]


@pytest.mark.parametrize(
    "z",
    [lambda r: np.exp(2 * (2.8 - r)) - 1, lambda r: np.tanh(5 * (2.8 - r)), lambda r: np.sign(2.8 - r)],
    ids=["convex", "flat at both ends", "a jump"],
)
def test_the_probability_beyond_any_root_is_found_within_its_last_bracket(z):
    # That bracket is four tolerances of 2% wide.
    ray, _ = traced(z)
    assert ray.failed == approx(beyond(2.8), rel=0.08)


def test_a_ray_from_a_failed_origin_is_safe_beyond_its_root():
    ray, _ = traced(lambda r: r - 2.8)
    assert (ray.root, ray.safe) == approx((2.8, beyond(2.8)))


def test_a_dip_between_the_probes_is_found():
    ray, _ = traced(lambda r: (r - 2) * (r - 2.6))
    assert ray.failed == approx(beyond(2) - beyond(2.6), rel=0.04)
    assert ray.root == approx(2, abs=0.02)


def test_a_collapse_fails_and_is_told_apart():
    ray, _ = traced(lambda r: np.where(r > 2.8, -np.inf, 1))
    assert ray.failed == ray.collapsed == approx(beyond(2.8), rel=0.04)


def test_a_region_of_errors_is_unknown_and_is_no_root():
    ray, bench = traced(lambda r: np.where(r > 2.8, np.nan, 1))
    assert ray.unknown == approx(beyond(2.8), rel=0.04)
    assert (ray.failed, ray.root) == (0, math.inf)
    # Only the two probes of the scan are tried again beside their points, twice each.
    assert len(bench.points) - len(np.unique(bench.points.round(3), axis=0)) == 4


def test_a_fine_scan_finds_a_band_and_says_that_a_coarse_one_would_not():
    def band(r):
        return np.minimum(abs(r - 2) - 0.3, 0.2)

    ray, _ = traced(band, fine=True)
    assert ray.failed == approx(beyond(1.7) - beyond(2.3), rel=0.04)
    assert ray.needs_fine_scan
    assert traced(band)[0].failed == 0
    assert not traced(lambda r: 2.8 - r, fine=True)[0].needs_fine_scan


def test_without_the_shortcut_the_end_of_a_stair_at_zero_is_found():
    bench = Bench(lambda u: np.floor(2 * (3.3 - u @ DIRECTION)), 2)
    ray = bench.solve(trace, DIRECTION, 6.0, [3.0, 6.0], 1e-6, False)
    assert ray.failed == approx(beyond(3.3), rel=0.04)


def test_a_ray_that_the_budget_cuts_short_keeps_its_root_as_far_as_it_is_known():
    bench = Bench(lambda u: 2.6 - u @ DIRECTION, 2, budget=2)
    ray = bench.solve(trace, DIRECTION, 2.6, [3.0, 6.0], 1e-6)
    assert (ray.cut_short, ray.failed) == (True, approx(beyond(2.6)))


def test_sampled_rays_give_the_probability_of_a_thin_band_on_average():
    def failed(seed):
        bench = Bench(lambda u: abs(u @ DIRECTION - 1.1) - 0.1, 2)
        return bench.solve(sample_ray, DIRECTION, [0.9, 1.5], np.random.default_rng(seed)).failed

    # The band is 35% of its cell, so the mean of 500 rays has a cov of 6%.
    assert np.mean([failed(seed) for seed in range(500)]) == approx(beyond(1) - beyond(1.2), rel=0.15)


def misses(values, p_rare=1e-6):
    """The values lie at r = 0, 1, 2 and so on, and the coarse scan has those at 0, 4 and 6."""
    fine = [Probe(float(r), z) for r, z in enumerate(values)]
    return coarse_scan_misses(fine, [fine[0], fine[4], fine[6]], 2, p_rare)


@pytest.mark.parametrize(("p_rare", "missed"), [(0.10, True), (0.12, False)])
def test_a_missed_stretch_matters_if_it_may_hold_a_tenth_of_the_probability(p_rare, missed):
    # It lies between r = 3 and the probe at 5, which is a probability of 0.0111.
    fine = [Probe(0, 1), Probe(3, 1), Probe(4, -1), Probe(5, 1), Probe(6, 1), Probe(7, 1)]
    assert coarse_scan_misses(fine, [fine[0], fine[4], fine[5]], 2, p_rare) == missed


def test_a_stretch_is_not_missed_if_the_dip_of_the_coarse_scan_lies_on_it():
    parabola = [(r - 1.5) ** 2 - 1 for r in range(7)]
    assert not misses(parabola)
    assert misses([parabola[0], 1, 1, -1, *parabola[4:]])


def test_a_probe_without_a_value_is_no_change_of_sign():
    assert not misses([1, 1, math.nan, 1, 1, 1, 1])
