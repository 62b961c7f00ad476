import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from quaybeta.reliability.auto.sampling.correction import Round, corrected
from quaybeta.reliability.auto.sampling.design import Design
from quaybeta.reliability.auto.sampling.population import Chances, Population
from quaybeta.reliability.auto.sampling.tally import Tally
from tests.support.auto import runs_at

GRID = np.linspace(1.0005, 5.9995, 5000)[:, None]
"""The midpoints of a uniform density of 1 / 5, so that the population is a quadrature without an error of its own."""
REPEATS = 300
RUNS = 100


def forecast(u, boundary, doubt):
    nothing = np.zeros(len(u))
    return Chances((u[:, 0] - boundary) / doubt, nothing, nothing)


def rounds(z, boundary, doubt, safe_is_rare=False):
    population = Population(GRID, 5 * norm.pdf(GRID[:, 0]), forecast(GRID, boundary, doubt))
    design = Design(population, distrust=1)
    expected_cov = design.expected_cov(RUNS)
    rng = np.random.default_rng(0)
    found = []
    for _ in range(REPEATS):
        table = design.select(RUNS, rng)
        u = table[:, :1]
        chances = forecast(u, boundary, doubt)
        runs = runs_at(u, z(u[:, 0]))
        found.append(corrected(population, np.exp(table[:, 1]), chances, runs, safe_is_rare, expected_cov))
    return found


def assert_unbiased(values, truth):
    assert np.mean(values) == approx(truth, abs=4 * np.std(values) / math.sqrt(REPEATS) + 1e-4 * truth)


@pytest.mark.parametrize(("boundary", "doubt"), [(3.3, 0.1), (2.7, 0.1), (3, 0.3)], ids=["low", "high", "vague"])
def test_a_wrong_forecast_is_corrected_without_bias_and_with_an_honest_error(boundary, doubt):
    found = rounds(lambda x: 3 - x, boundary, doubt)
    assert abs(math.log(found[0].forecast / norm.sf(3))) > 0.5
    assert_unbiased([each.p_rare for each in found], norm.sf(3))
    assert np.mean([abs(each.p_rare - norm.sf(3)) < 2 * each.of_correction for each in found]) > 0.9


def test_a_forecast_that_is_sure_of_half_the_true_pf_is_exposed_in_every_round():
    # Such rounds are skewed: most are a little low, and a few far too high. So two errors do not hold 95% of them.
    found = rounds(lambda x: 3 - x, 3.2, 0.005)
    assert found[0].forecast == approx(norm.sf(3.2), rel=0.01)
    assert_unbiased([each.p_rare for each in found], norm.sf(3))
    assert min(each.p_rare for each in found) > 0.7 * norm.sf(3)


def test_a_region_that_the_forecast_rules_out_is_counted_without_bias():
    found = rounds(lambda x: np.where((x > 2) & (x < 2.05), -1, 3 - x), 3, 0.02)
    assert_unbiased([each.p_rare for each in found], norm.sf(3) + norm.cdf(2.05) - norm.cdf(2))


def test_the_safe_side_is_counted_where_that_is_the_rare_one():
    found = rounds(lambda x: x - 3, 3.3, 0.1, safe_is_rare=True)
    assert_unbiased([each.p_rare for each in found], norm.sf(3))


def test_an_error_counts_as_half_a_failure_and_a_collapse_as_a_whole_one():
    found = rounds(lambda x: np.select([x > 3.2, x > 3, x > 2.8], [-np.inf, -1, np.nan], 1), 3, 0.1)
    p_error = norm.cdf(3) - norm.cdf(2.8)
    assert_unbiased([each.p_error for each in found], p_error)
    assert_unbiased([each.p_collapse for each in found], norm.sf(3.2))
    assert_unbiased([each.p_rare for each in found], norm.sf(3) + p_error / 2)


def test_a_point_is_run_at_most_once_and_then_stands_for_itself_alone():
    u = GRID[::100]
    population = Population(u, 5 * norm.pdf(u[:, 0]), forecast(u, 3, 0.1))
    table = Design(population, distrust=1).select(25, np.random.default_rng(0))
    assert len(np.unique(table[:, 0])) == len(table) == approx(25, abs=1)
    stands_for = np.exp(table[:, 1]) / (0.1 * norm.pdf(table[:, 0]))
    assert stands_for.min() == approx(1)


def test_the_expected_error_falls_with_more_runs_and_rises_with_doubt_and_distrust():
    def expected_cov(size=50, doubt=0.1, distrust=1):
        population = Population(GRID, 5 * norm.pdf(GRID[:, 0]), forecast(GRID, 3, doubt))
        return Design(population, distrust).expected_cov(size)

    assert expected_cov(size=200) < 0.6 * expected_cov()
    assert expected_cov(doubt=0.02) < expected_cov() < expected_cov(distrust=2)


def a_round(p, expected, observed=0.0, runs=50, evidence=0.0):
    return Round(p, p, 0, 0, expected, observed, of_population=0, runs=runs, evidence=evidence)


def combined(*all_rounds):
    tally = Tally()
    for each in all_rounds:
        tally.add(each)
    return tally.combined()


def test_a_small_observed_error_is_believed_only_on_much_evidence_and_a_large_one_at_once():
    assert a_round(1, 0.1, observed=0.01).error == approx(0.1)
    assert a_round(1, 0.1, observed=0.01, evidence=1e7).error == approx(0.01, rel=0.01)
    assert a_round(1, 0.1, observed=0.3).error == approx(0.3)


def test_rounds_are_weighted_by_their_precision():
    # Errors of 3 and 4 give the weights 16 / 25 and 9 / 25, and an error of 12 / 5.
    both = combined(a_round(100, 3, runs=60), a_round(105, 4, runs=40))
    assert (both.p_rare, both.error, both.runs) == approx((101.8, 2.4, 100))


def test_a_round_gains_no_weight_by_having_seen_no_error():
    both = combined(a_round(100, 5, observed=0.1, evidence=50), a_round(110, 5, observed=5, evidence=50))
    assert both.p_rare == approx(105, abs=0.3)


@pytest.mark.parametrize("latest", [a_round(200, 5), a_round(110, 5, observed=40)], ids=["disagrees", "surprises"])
def test_a_round_that_disproves_the_earlier_ones_stands_alone(latest):
    both = combined(a_round(100, 5), latest)
    assert (both.p_rare, both.runs) == (latest.p_rare, latest.runs)
