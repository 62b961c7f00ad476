import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from quaybeta.reliability.problem import NoValues
from quaybeta.reliability.sampling.sample_tally import SampleTally, design_point


def tally_of(z, weights=None, u=None):
    z = np.array(z, dtype=float)
    if weights is None:
        weights = np.ones(len(z))
    if u is None:
        u = np.ones((len(z), 2))
    tally = SampleTally("test", 2)
    for part in np.array_split(np.arange(len(z)), 2):
        tally.add(np.array(u, dtype=float)[part], np.array(weights)[part], z[part])
    return tally


def test_unweighted_samples_have_the_binomial_error():
    estimate = tally_of([-1] * 7 + [1] * 193).estimate()
    assert estimate.pf == approx(0.035)
    assert estimate.cov == approx(stats.binom(200, 0.035).std() / 7)
    assert estimate.interval == approx(tuple(stats.binomtest(7, 200).proportion_ci()))


def test_weighted_samples_have_the_standard_error_of_their_mean():
    estimate = tally_of([-1, 1, -1, 1, -1, 1], [0.2, 3, 0.5, 2, 0.1, 0.7]).estimate()
    terms = [0.2, 0, 0.5, 0, 0.1, 0]
    cov = stats.sem(terms, ddof=0) / np.mean(terms)
    assert (estimate.pf, estimate.cov) == approx((0.8 / 6, cov))
    assert np.log(np.array(estimate.interval) / estimate.pf) == approx([-2.1 * cov, 2.1 * cov])


@pytest.mark.parametrize(("failures", "warnings"), [(19, 1), (21, 0)])
def test_the_interval_of_fewer_than_twenty_weighted_failures_gets_a_warning(failures, warnings):
    estimate = tally_of([-1] * failures + [1] * (100 - failures), [0.5] * 100).estimate()
    assert len(estimate.warnings) == warnings


def test_where_most_samples_fail_the_safe_ones_decide_the_error():
    tally = tally_of([1] * 7 + [-1] * 193)
    assert tally.estimate().beta == approx(stats.norm.ppf(0.035))
    assert tally.cov == approx(stats.binom(200, 0.035).std() / 7)


def test_a_sample_without_a_value_counts_half_and_the_bounds_count_it_both_ways():
    estimate = tally_of([-1, math.nan, 1, 1, 1], [0.3, 0.2, 1, 2, 1]).estimate()
    assert estimate.pf == approx(0.4 / 5)
    assert estimate.bounds == approx((0.3 / 5, 0.5 / 5))


def test_samples_without_a_value_give_no_design_point():
    estimate = tally_of([1, math.nan, 1, 1]).estimate()
    assert estimate.pf == approx(1 / 8)
    assert estimate.u is None


def test_only_a_first_batch_without_any_value_ends_the_method():
    assert tally_of([1, 1, math.nan, math.nan]).samples == 4
    with pytest.raises(NoValues):
        tally_of([math.nan, math.nan, 1, 1])


def test_without_a_failure_there_is_only_an_upper_bound():
    tally = tally_of([1] * 100)
    estimate = tally.estimate()
    assert math.isnan(estimate.beta)
    # At this pf, all of 100 samples are safe with a probability of 2.5%.
    assert estimate.interval == approx((0, 1 - 0.025**0.01))
    assert tally.cov == tally.needed(0.1) == math.inf


def test_samples_without_a_value_may_have_failed_but_need_not_have():
    estimate = tally_of([1] * 97 + [math.nan] * 3).estimate()
    assert estimate.interval == approx((0, stats.binomtest(3, 100).proportion_ci().high))


def test_weighted_samples_without_a_failure_bound_nothing():
    assert tally_of([1] * 4, [0.5] * 4).estimate().interval == (0, 1)


def test_monte_carlo_needs_the_textbook_number_of_samples():
    # (1 - pf) / (pf cov^2), with a pf of 0.04 and a cov of 0.1
    assert tally_of([-1] * 8 + [1] * 192).needed(0.1) == approx(2400)


def test_weighted_samples_need_twenty_effective_failures_however_small_their_cov():
    z = [-1] * 5 + [1] * 15
    assert tally_of(z, [0.5] * 20).needed(0.5) == approx(80)
    assert tally_of(z).needed(0.5) == approx(12)


def test_the_samples_surely_needed_allow_for_many_more_failures_than_were_seen():
    # 9 failures could by chance have been (3 + 2)^2 + 4 = 29.
    assert tally_of([-1] * 9 + [1] * 991).surely_needed(0.1) == approx(0.971 / 0.029 / 0.01)
    assert tally_of([-1] * 9 + [1] * 11).surely_needed(0.1) == 0


def test_the_design_point_lies_towards_the_weighted_centre_of_the_failures():
    u = [[6, 0], [0, 0], [0, 4], [1, 1]]
    estimate = tally_of([-math.inf, 1, -1, 1], [0.01, 2, 0.02, 2], u).estimate()
    # The centre is (2, 8/3), whose direction is (0.6, 0.8).
    assert estimate.alpha == approx([-0.6, -0.8])
    assert estimate.u == approx(stats.norm.isf(0.03 / 4) * np.array([0.6, 0.8]))
    assert estimate.collapse_share == approx(1 / 3)


def test_failures_on_two_sides_give_the_nearest_as_the_design_point():
    u = [[5, 0], [0, 0], [-2, 0], [1, 1]]
    # The centre is at 1.5, and beta is 2.58.
    estimate = tally_of([-1, 1, -1, 1], [0.01, 2, 0.01, 2], u).estimate()
    assert estimate.u == approx([-2, 0])
    assert estimate.alpha == approx([1, 0])


def test_a_centre_counts_as_one_sided_from_nine_tenths_of_beta():
    nearest = np.array([0.0, 3.5])
    assert design_point(np.array([2.8, 0.0]), nearest, 3)[0] == approx([3, 0])
    assert design_point(np.array([2.6, 0.0]), nearest, 3)[0] == approx(nearest)


def test_with_a_negative_beta_alpha_points_at_the_safe_side():
    u, alpha = design_point(np.array([3.0, 4.0]), np.zeros(2), -2)
    assert u == approx([1.2, 1.6])
    assert alpha == approx([0.6, 0.8])
