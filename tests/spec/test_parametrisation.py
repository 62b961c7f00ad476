import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from quaybeta.spec.base import validate
from quaybeta.spec.errors import InvalidInput
from quaybeta.spec.variables import Variable

U = np.array([-2, 0.3, 3])


def marginal(distribution, **fields):
    return validate(Variable, {"distribution": distribution, **fields}).marginal


def assert_is(ours, reference):
    assert ours.from_u(U) == approx(reference.ppf(stats.norm.cdf(U)))


@pytest.mark.parametrize(
    ("distribution", "reference", "more"),
    [
        ("uniform", stats.uniform(3, 7), {}),
        ("triangular", stats.triang(0.5, 3, 7), {}),
        ("exponential", stats.expon(3, 7), {}),
        ("lognormal", stats.lognorm(0.4, 3, 7), {"shift": 3}),
        ("weibull", stats.weibull_min(2.5, -3, 7), {"shift": -3}),
        ("beta", stats.beta(0.01, 0.02, 3, 7), {"lower": 3, "upper": 10}),
    ],
)
def test_the_moments_of_a_distribution_of_scipy_give_that_distribution(distribution, reference, more):
    assert_is(marginal(distribution, mean=reference.mean(), std=reference.std(), **more), reference)
    assert_is(marginal(distribution, mean=reference.mean(), cov=reference.std() / reference.mean(), **more), reference)


def test_bounds_or_values_give_their_distribution():
    assert_is(marginal("uniform", lower=3, upper=10), stats.uniform(3, 7))
    assert_is(marginal("triangular", lower=3, mode=3, upper=10), stats.triang(0, 3, 7))
    assert_is(marginal("empirical", values=[10, 3, 6.5]), stats.uniform(3, 7))
    assert_is(marginal("empirical", values=[3, 4, 10], probabilities=[0, 1 / 7, 1]), stats.uniform(3, 7))


def test_an_exponential_variable_needs_no_spread():
    assert_is(marginal("exponential", mean=7), stats.expon(scale=7))
    assert marginal("exponential", characteristic=7, quantile=1 - math.exp(-2)).mean == approx(3.5)


@pytest.mark.parametrize(
    ("fields", "mean"),
    [
        ({"characteristic": 20, "quantile": 0.05, "std": 2}, 20 + 1.644854 * 2),
        ({"characteristic": 20, "quantile": 0.95, "cov": 0.1}, 20 / 1.1644854),
        ({"characteristic": -20, "quantile": 0.95, "cov": 0.1}, -20 / 0.8355146),
        ({"characteristic": 1, "quantile": 0.95, "std": 2}, 1 - 1.644854 * 2),
    ],
)
def test_the_mean_of_a_normal_variable_follows_from_its_characteristic_value(fields, mean):
    assert marginal("normal", **fields).mean == approx(mean)


def test_a_cov_never_gives_a_mean_of_the_other_sign():
    # A mean of -1.55 would have this quantile too.
    assert marginal("normal", characteristic=1, quantile=0.95, cov=1).mean == approx(1 / 2.644854)


@pytest.mark.parametrize("distribution", ["lognormal", "gamma"])
def test_a_spread_of_zero_fixes_a_variable(distribution):
    fixed = marginal(distribution, mean=7, cov=0, truncate={"lower": 0})
    assert (fixed.from_u(U).tolist(), fixed.std) == ([7, 7, 7], 0)


def test_averaging_leaves_the_double_integral_of_the_correlation_in_each_direction():
    def left(length, scale):
        # The distances between two points of a length have a triangular distribution.
        return integrate.quad(lambda d: 2 * (length - d) / length**2 * math.exp(-2 * d / scale), 0, length)[0]

    down = {"length": 6, "scale_of_fluctuation": 1.5}
    along = {"length": 30, "scale_of_fluctuation": 50}
    assert marginal("normal", mean=7, std=3, averaging=down).std ** 2 == approx(9 * left(6, 1.5))
    both = marginal("lognormal", mean=7, std=3, averaging=[down, along], local_share=0.75)
    assert (both.mean, both.std**2) == approx((7, 9 * (0.25 + 0.75 * left(6, 1.5) * left(30, 50))))


def test_a_characteristic_value_is_that_of_a_point_before_averaging():
    averaging = {"length": 6, "scale_of_fluctuation": 1.5}
    assert marginal("normal", characteristic=20, quantile=0.05, std=2, averaging=averaging).mean == approx(23.289707)


def test_the_highest_of_ten_years_is_below_a_level_only_if_each_two_years_are():
    two_years = stats.gumbel_r(7, 3)
    highest = marginal("gumbel", mean=two_years.mean(), std=two_years.std(), period={"given": 2, "wanted": 10})
    assert two_years.cdf(highest.from_u(U)) ** 5 == approx(stats.norm.cdf(U))


@pytest.mark.parametrize(("distribution", "reference"), [("gumbel", stats.gumbel_r), ("gumbel_min", stats.gumbel_l)])
def test_location_and_scale_are_those_of_scipy(distribution, reference):
    assert_is(marginal(distribution, location=7, scale=3), reference(7, 3))


@pytest.mark.parametrize(
    ("distribution", "fields", "reference"),
    [
        ("exponential", {"location": -7, "scale": 3}, stats.expon(-7, 3)),
        ("exponential", {"scale": 3}, stats.expon(0, 3)),
        ("weibull", {"shape": 2.5, "scale": 3}, stats.weibull_min(2.5, 0, 3)),
        ("weibull", {"shape": 0.1, "scale": 3}, stats.weibull_min(0.1, 0, 3)),
        ("weibull", {"shape": 1000, "scale": 3, "location": -7}, stats.weibull_min(1000, -7, 3)),
        ("gamma", {"shape": 2.5, "scale": 3, "location": 7}, stats.gamma(2.5, 7, 3)),
        ("gamma", {"shape": 2.5, "scale": 3, "shift": 7}, stats.gamma(2.5, 7, 3)),
    ],
)
def test_a_scale_with_a_shape_or_a_lower_bound_is_that_of_scipy(distribution, fields, reference):
    assert_is(marginal(distribution, **fields), reference)


def test_location_and_scale_hold_for_the_period_that_is_given():
    fields = {"location": 7, "scale": 3, "period": {"given": 2, "wanted": 10}}
    assert stats.gumbel_r(7, 3).cdf(marginal("gumbel", **fields).from_u(U)) ** 5 == approx(stats.norm.cdf(U))
    assert stats.gumbel_l(7, 3).sf(marginal("gumbel_min", **fields).from_u(U)) ** 5 == approx(stats.norm.sf(U))


def test_averaging_narrows_a_gumbel_variable_around_its_mean():
    # Over half its scale of fluctuation, 2 / e of the variance is left.
    averaged = marginal("gumbel", location=7, scale=3, averaging={"length": 1, "scale_of_fluctuation": 2})
    point = stats.gumbel_r(7, 3)
    assert (averaged.mean, averaged.std**2) == approx((point.mean(), point.var() * 2 / math.e))


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_truncation_on_one_side_leaves_the_other_open(side):
    bounds = {"lower": -np.inf, "upper": np.inf} | {side: 1}
    assert_is(marginal("normal", mean=0, std=1, truncate={side: 1}), stats.truncnorm(*bounds.values()))


BOUNDED = {"lower": 3, "upper": 10}


@pytest.mark.parametrize(
    ("distribution", "fields", "message"),
    [
        ("normal", {"std": 1}, "mean: is required, or else characteristic"),
        ("normal", {"mean": 1, "std": 1, "quantile": 0.05}, "quantile: goes with characteristic"),
        ("normal", {"mean": 1, "cov": 3.5}, "cov: is a fraction: write 0.035 for 3.5%"),
        ("normal", {"mean": 1, "std": 1, "local_share": 0.5}, "local_share: goes with averaging"),
        (
            "normal",
            {"mean": 1, "std": 1, "shift": 1},
            "shift: is no parameter of the normal distribution; it takes mean",
        ),
        ("normal", {"mean": 1, "std": 1, "truncate": {"lower": 2, "upper": 2}}, "truncate.upper: must be above"),
        ("deterministic", {"value": 1, "truncate": {"lower": 2}}, "truncate: leaves none"),
        ("gumbel", {"location": 1}, "scale: is required with location"),
        ("gumbel", {"scale": 1}, "location: is required with scale"),
        ("gumbel", {"location": 1, "scale": 0}, "scale: must be greater than 0"),
        ("gumbel_min", {"location": 1, "scale": 1, "std": 1}, "std: follows from location and scale"),
        ("weibull", {"shape": 2, "scale": 1, "mean": 1}, "mean: follows from shape and scale"),
        ("weibull", {"location": 2, "mean": 3, "std": 1}, "location: goes with scale; .* write shift"),
        ("weibull", {"scale": 1}, "shape: is required with scale"),
        ("gamma", {"shape": 2}, "scale: is required with shape"),
        ("gamma", {"shape": 2, "scale": 1, "location": 1, "shift": 1}, "shift: is the same as location"),
        ("exponential", {"scale": 1, "mean": 1}, "mean: follows from location and scale"),
        ("gumbel", {"location": 1, "scale": 1, "shape": 1}, "shape: is no parameter of the gumbel"),
        ("normal", {"location": 1, "scale": 1}, "location: is no parameter of the normal distribution"),
        ("deterministic", {}, "value: is required, or else mean"),
        ("exponential", {"mean": 0}, "mean: must be above 0, or give std"),
        ("exponential", {"characteristic": -1, "quantile": 0.5}, "characteristic: must be above 0"),
        ("gamma", {"mean": 3, "std": 1, "shift": 3}, "mean: must be above 3"),
        ("beta", {"mean": 5, "std": 1, "upper": 10}, "lower: is required"),
        ("beta", {"characteristic": 5, "quantile": 0.05, "std": 1, "lower": 3}, "upper: is required"),
        ("beta", {"mean": 10, "std": 1, **BOUNDED}, "mean: must lie between the bounds, 3 and 10"),
        # A variable that is only ever 3 or 10, with a mean of 5, has the variance 2 * 5.
        ("beta", {"mean": 5, "cov": 0.64, **BOUNDED}, "cov: is too large: .* below 3.16228"),
        ("triangular", BOUNDED, "mode: is required"),
        ("triangular", {"mode": 11, **BOUNDED}, "mode: .*must lie from 3 to 10"),
        ("empirical", {}, "values: is required"),
        ("empirical", {"values": [2, 2]}, "values: .*two different values"),
        ("empirical", {"values": [2, 1], "probabilities": [0, 1]}, "values: must rise"),
        ("empirical", {"values": [1, 2, 3], "probabilities": [0, 1]}, "probabilities: must rise"),
        ("empirical", {"values": [1, 2, 3], "probabilities": [0, 1, 1]}, "probabilities: must rise"),
        ("empirical", {"values": [1, 2], "probabilities": [0.1, 1]}, "probabilities: must rise"),
    ],
)
def test_fields_that_give_no_distribution_are_refused_by_name(distribution, fields, message):
    with pytest.raises(InvalidInput, match=message):
        marginal(distribution, **fields)
