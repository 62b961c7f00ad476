"""The list of distributions against the installed OpenTURNS, and how a job may write one."""

import re

import numpy as np
import openturns
import pytest
from jsonschema import Draft202012Validator

from quaybeta.spec.base import validate
from quaybeta.spec.errors import InvalidInput
from quaybeta.spec.families import FAMILIES, why_unusable
from quaybeta.spec.job import parse_job
from quaybeta.spec.schema import job_schema
from quaybeta.spec.variables import Variable

FRECHET = {"distribution": "Frechet", "parameters": {"beta": 2, "alpha": 3, "gamma": 0}}
LISTS_FRECHET = "Frechet has the parameters beta, alpha, gamma (default 0)"


def test_every_distribution_of_openturns_is_offered_or_refused_with_a_reason():
    base = openturns.DistributionImplementation
    names = {name for name, kind in vars(openturns).items() if isinstance(kind, type) and base in kind.__mro__[1:]}
    assert {name for name in names if not why_unusable(name)} == set(FAMILIES)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_parameters_have_the_names_and_the_order_of_openturns(name):
    theirs = vars(openturns)[name]().getParameterDescription()
    assert list(FAMILIES[name].parameters) == [parameter.removesuffix("_0") for parameter in theirs]


@pytest.mark.parametrize(
    ("name", "parameters", "label"),
    [
        ("Frechet", {"alpha": 3, "beta": 2}, "Frechet (beta 2, alpha 3, gamma 0)"),
        ("FRECHET", [2, 3], "Frechet (beta 2, alpha 3, gamma 0)"),
        ("log_uniform", {"a_log": 1, "BLOG": 2}, "LogUniform (aLog 1, bLog 2)"),
        ("Weibull min", [2, 3, 1], "WeibullMin (beta 2, alpha 3, gamma 1)"),
        ("log_normal", [1, 0.5], "LogNormal (muLog 1, sigmaLog 0.5, gamma 0)"),
        ("normal", {"mu_0": 1, "sigma_0": 2}, "Normal (mu 1, sigma 2)"),
        ("meixner", [1, 0, 1, 0], "MeixnerDistribution (beta 1, alpha 0, delta 1, gamma 0)"),
        ("epanechnikov", None, "Epanechnikov"),
    ],
)
def test_a_distribution_may_be_spelt_in_several_ways_and_is_stored_in_one(name, parameters, label):
    job = parse_job({"variables": {"x": {"distribution": name, "parameters": parameters}}})
    again = parse_job(job.dump())
    assert job.variables["x"].label == again.variables["x"].label == label
    assert again.dump() == job.dump()


@pytest.mark.parametrize("name", ["Normal", "LogNormal", "log_normal", "Gumbel", "Gumbel Min", "Gamma", "Uniform"])
def test_a_name_that_is_ours_too_keeps_its_meaning_without_parameters(name):
    variable = validate(Variable, {"distribution": name, "mean": 7, "std": 2})
    assert (variable.family, variable.marginal.mean, variable.marginal.std) == (None, 7, pytest.approx(2))


def test_an_editor_knows_the_names_and_both_forms_of_the_parameters():
    def is_valid(variable):
        return editor.is_valid({"variables": {"x": variable}})

    editor = Draft202012Validator(job_schema())
    assert is_valid(FRECHET)
    assert is_valid({"distribution": "log_uniform", "parameters": [1, 2]})
    assert is_valid({"distribution": "gumbel_min", "location": 1, "scale": 2})
    assert not is_valid(FRECHET | {"distribution": "Frechett"})
    assert not is_valid(FRECHET | {"parameters": "2, 3"})


def assert_refused(variable, message):
    with pytest.raises(InvalidInput, match=re.escape(message)):
        parse_job({"variables": {"x": variable}})


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Freshet", "unknown value 'Freshet'; did you mean 'Frechet'?"),
        ("qqq", "unknown value 'qqq'; choose from normal, lognormal"),
        ("Cauchy", "unknown value 'Cauchy'; write Student with nu: 1"),
        ("poisson", "Poisson is discrete"),
        ("Dirichlet", "Dirichlet describes several variables"),
        ("clayton_copula", "a copula describes several variables"),
        ("Mixture", "Mixture is made from other distributions"),
        ("Histogram", "Histogram is made from a table of data; use the distribution empirical"),
        ("Normal(0, 1)", "unknown value"),
        ("ResourceMap", "unknown value"),
        (3, "must be the name of a distribution"),
    ],
)
def test_a_name_that_is_not_on_the_list_is_refused_with_the_reason(name, message):
    assert_refused({"distribution": name, "parameters": [1]}, f"variables.x.distribution: {message}")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        (None, "parameters: is required"),
        ({"beta": 2}, "parameters.alpha: is required"),
        ([2], "parameters.alpha: is required"),
        ([2, 3, 0, 1], "parameters: has 4 values, which is too many"),
        ("2, 3", "parameters: must be a mapping of names to numbers, or a list of numbers"),
        ({"beta": 2, "shape": 3}, "parameters.shape: is no parameter"),
        ({"beta": 2, "Beta": 3}, "parameters.Beta: is given twice"),
        ([2, np.inf], "parameters.alpha: must be a finite number, but is inf"),
        ([2, np.nan], "parameters.alpha: must be a finite number, but is nan"),
        ([2, True], "parameters.alpha: must be a number, not true"),
        ([2, "1,5"], "parameters.alpha: must be a number with a decimal point, but is '1,5'"),
        ([0, 3], "parameters.beta: must be above 0, but is 0"),
        ([2, 1e7], "parameters.alpha: must lie from 0.05 to 1e+06, but is 1e+07"),
        ([2, 3, -1e31], "parameters.gamma: must lie from -1e+30 to 1e+30, but is -1e+31"),
    ],
)
def test_a_wrong_parameter_is_named_and_the_right_ones_are_listed(parameters, message):
    assert_refused(FRECHET | {"parameters": parameters}, f"variables.x.{message}; {LISTS_FRECHET}")


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("Uniform", [2, 2], "parameters.b: must be above a, which is 2"),
        ("Trapezoidal", [1, 3, 2, 4], "parameters.c: must not be below b, which is 3"),
        ("Rice", [2, 201], "parameters.nu: must be at most 100 times beta"),
        ("Epanechnikov", [1], "Epanechnikov has no parameters"),
        ("Normal", [1e20, 1], "parameters: these make a distribution too extreme to be calculated with"),
        ("TruncatedNormal", [0, 1, 1e12, 2e12], "parameters: these make a distribution too extreme"),
        ("weibull", [1, 2], "which has no weibull; write WeibullMin"),
        ("gumbel_min", [1, 2], "which has no gumbel_min; it takes mean"),
    ],
)
def test_parameters_that_do_not_fit_together_are_refused(name, parameters, message):
    assert_refused({"distribution": name, "parameters": parameters}, message)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"mean": 3}, f"mean: cannot be used with the Frechet of OpenTURNS; give only parameters; {LISTS_FRECHET}"),
        ({"alpha": 3}, f"alpha: belongs under parameters; {LISTS_FRECHET}"),
        ({"upper": 3}, "write truncate: {upper: ...}"),
        ({"characteristic": 3, "quantile": 0.05}, "a characteristic value belongs under partial_factors"),
        ({"averaging": {"length": 3, "scale_of_fluctuation": 1}}, "averaging: cannot be used with the Frechet"),
        ({"distribution": "Pareto", "period": {"given": 50}}, "only Frechet, GeneralizedExtremeValue, Gumbel"),
        ({"period": {"given": 1e-200}}, "period: changes beta, which must lie from"),
        ({"truncate": {"upper": -1}}, "truncate: leaves none"),
    ],
)
def test_a_field_that_cannot_work_with_parameters_is_refused_by_name(fields, message):
    assert_refused(FRECHET | fields, message)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("end", ["least", "most"])
def test_the_ends_of_the_ranges_give_a_distribution_or_a_refusal(name, end):
    values = [getattr(allowed, end) for allowed in FAMILIES[name].parameters.values()]
    try:
        marginal = validate(Variable, {"distribution": name, "parameters": values}).marginal
    except InvalidInput as error:
        assert "parameters" in str(error)
    else:
        low, high = marginal.from_u(np.array([-1.0, 1]))
        assert -np.inf < low < high < np.inf


def test_point_estimates_refuse_the_heavy_tails_that_they_would_miss():
    # At u = 4, Student's t lies 1.022 times as many standard deviations out as a normal variable
    # with 150 degrees of freedom, and 1.034 times as many with 100.
    def job(nu):
        return {"variables": {"x": {"distribution": "Student", "parameters": [nu]}}, "method": "point_estimate"}

    assert parse_job(job(150)).variables["x"].random
    for nu in (100, 2):
        with pytest.raises(InvalidInput, match=r"variables\.x: has wider tails than a normal variable"):
            parse_job(job(nu))


@pytest.mark.parametrize(("name", "parameters"), [("Epanechnikov", None), ("TruncatedNormal", [0, 1, -3, 3])])
def test_point_estimates_refuse_bounded_tails_too(name, parameters):
    variables = {"x": {"distribution": name, "parameters": parameters}}
    with pytest.raises(InvalidInput, match=r"variables\.x: has narrower tails than a normal variable"):
        parse_job({"variables": variables, "method": "point_estimate"})


def test_a_shape_is_answered_with_where_it_belongs():
    assert_refused(FRECHET | {"shape": 3}, "shape: cannot be used with the Frechet of OpenTURNS; give only parameters")


def test_a_label_says_that_its_parameters_are_for_another_period():
    variable = {"distribution": "Gumbel", "parameters": [1, 2], "period": {"given": 1, "wanted": 50}}
    label = parse_job({"variables": {"x": variable}}).variables["x"].label
    assert label == "Gumbel (beta 1, gamma 2), from 1 to 50 years"
