"""From the fields of a variable to its distribution.

These steps are taken in turn, as far as the job asks for them:

1. The mean is found that puts a characteristic value at its quantile. Or the moments follow from
   a location, a scale and a shape: mean = location + m scale and std = s scale, with

       gumbel       m = 0.5772, or minus that for minima    s = pi / sqrt(6)
       exponential  m = 1                                   s = 1
       gamma        m = shape                               s = sqrt(shape)
       weibull      m = Gamma(1 + 1 / shape)                s^2 = Gamma(1 + 2 / shape) - m^2

2. Averaging lowers the variance by the factor 1 - local_share (1 - Gamma^2), where Gamma^2 is the
   product of Vanmarcke's variance reductions in each direction.
3. The extreme of n times as many years has the distribution function F^n. That moves a Gumbel
   distribution by scale ln n, where scale = std sqrt(6) / pi.
4. The distribution is truncated.

A distribution of OpenTURNS is fixed by its parameters, so it takes only the last two steps.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from quaybeta.spec import family_parameters, marginals, openturns_marginals
from quaybeta.spec.errors import Fault, InvalidInput, refuse
from quaybeta.spec.families import FAMILIES, Parameters
from quaybeta.spec.marginals import Marginal
from quaybeta.spec.quantile_table import NotTabulated

if TYPE_CHECKING:
    from quaybeta.spec.variables import Truncation, Variable

MOMENTS = ("mean", "std", "cov", "characteristic", "quantile", "averaging", "local_share")
"""The fields that give or change a mean and a standard deviation."""
BOUNDS = ("lower", "upper")
LOCATION_AND_SCALE = ("location", "scale")
_OF_THE_STANDARD_FORM = (*LOCATION_AND_SCALE, "shape")

_LARGEST_COV = 3
"""A larger one is almost surely meant as a percentage."""
_DISTANCES_TO_THE_MEAN = np.append(0, np.geomspace(0.05, 1e4, 80))
"""From a characteristic value, in standard deviations. Small steps find the nearest solution."""
_MEAN_TOLERANCE = 1e-14
"""Relative to that distance: about all that a float holds."""


def _uniform(mean: float, std: float) -> Marginal:
    half_width = 3**0.5 * std
    return marginals.uniform(mean - half_width, mean + half_width)


def _symmetric_triangular(mean: float, std: float) -> Marginal:
    half_width = 6**0.5 * std
    return marginals.triangular(mean - half_width, mean, mean + half_width)


def _shifted_exponential(mean: float, std: float) -> Marginal:
    return marginals.exponential(std).shifted(mean - std)


_OF_ANY_MEAN: dict[str, Callable[[float, float], Marginal]] = {
    "normal": marginals.normal,
    "gumbel": marginals.gumbel,
    "gumbel_min": marginals.gumbel_min,
    "uniform": _uniform,
    "triangular": _symmetric_triangular,
    "exponential": _shifted_exponential,
}
_OF_A_POSITIVE_MEAN: dict[str, Callable[[float, float], Marginal]] = {
    "lognormal": marginals.lognormal,
    "weibull": marginals.weibull,
    "gamma": marginals.gamma,
}


def marginal_of(variable: "Variable") -> Marginal:
    whole = _before_truncation(variable)
    if variable.truncate is None:
        return whole
    return _truncated(whole, variable.truncate)


def _before_truncation(variable: "Variable") -> Marginal:
    if variable.family:
        return _of_openturns(variable, variable.family)
    if variable.given.intersection(_OF_THE_STANDARD_FORM):
        return _from_location_and_scale(variable)
    if variable.distribution == "deterministic":
        return marginals.constant(_one_of(variable, "value", "mean"))
    if variable.distribution == "empirical":
        return _empirical(variable)
    if variable.distribution != "beta" and variable.given & {*BOUNDS, "mode"}:
        return _from_bounds(variable)
    return _from_moments(variable)


def _of_openturns(variable: "Variable", name: str) -> Marginal:
    family = FAMILIES[name]
    values = variable.parameters or {}
    if variable.period and family.maximum_of:
        n = variable.period.wanted / variable.period.given
        values = values | family.maximum_of(Parameters(**values), n)
        refuse(
            Fault("period", f"changes {fault.field}, which {fault.message}")
            for fault in family_parameters.out_of_range(family, values)
        )

    try:
        return openturns_marginals.marginal(name, tuple(values.values()))
    except NotTabulated as error:
        message = f"these make a distribution too extreme to be calculated with: {error}"
        raise _fault("parameters", f"{message}; {family_parameters.describe(name)}") from None


def _from_location_and_scale(variable: "Variable") -> Marginal:
    given = " and ".join(name for name in _OF_THE_STANDARD_FORM if name in variable.given)
    if given == "location" and variable.distribution in _OF_A_POSITIVE_MEAN:
        raise _fault("location", "goes with scale; beside a mean and spread, write shift")
    refuse(
        Fault(name, f"follows from {_needed(variable)}; give the one or the other")
        for name in ("mean", "std", "cov", "characteristic", "quantile")
        if name in variable.given
    )
    if variable.scale is None:
        raise _fault("scale", f"is required with {given}")
    if variable.location is None and variable.distribution in ("gumbel", "gumbel_min"):
        raise _fault("location", f"is required with {given}")
    if variable.location is not None and variable.shift is not None:
        raise _fault("shift", "is the same as location; give one of them")

    above_location, std = _moments_for(variable, variable.scale)
    mean = _location(variable) + above_location
    return _over_its_period(variable, mean, _std_factor_of_averaging(variable) * std)


def _needed(variable: "Variable") -> str:
    if variable.distribution in _OF_A_POSITIVE_MEAN:
        return "shape and scale"
    return "location and scale"


def _location(variable: "Variable") -> float:
    """For a distribution with a lower bound, it is that bound, which is also called its shift."""
    return variable.location or variable.shift or 0.0


def _moments_for(variable: "Variable", scale: float) -> tuple[float, float]:
    """The mean and the standard deviation for a location of 0."""
    if variable.distribution == "gumbel":
        return np.euler_gamma * scale, scale * math.pi / math.sqrt(6)
    if variable.distribution == "gumbel_min":
        return -np.euler_gamma * scale, scale * math.pi / math.sqrt(6)
    if variable.distribution == "exponential":
        return scale, scale

    shape = variable.shape
    if shape is None:
        raise _fault("shape", "is required with scale")
    if variable.distribution == "gamma":
        return shape * scale, math.sqrt(shape) * scale
    m = math.gamma(1 + 1 / shape)
    return m * scale, math.sqrt(math.gamma(1 + 2 / shape) - m**2) * scale


def _from_moments(variable: "Variable") -> Marginal:
    given_value = _one_of(variable, "mean", "characteristic")
    _check_quantile_and_cov(variable, given_value)

    if variable.distribution == "exponential" and not variable.given & {"std", "cov"}:
        _check_positive(variable, given_value)
    elif _one_of(variable, "std", "cov") == 0:
        return marginals.constant(given_value)

    std_factor = _std_factor_of_averaging(variable)
    mean = given_value
    if variable.quantile is not None:
        mean = _mean_for(variable, given_value, variable.quantile)

    return _over_its_period(variable, mean, std_factor * _std_at(variable, mean))


def _check_quantile_and_cov(variable: "Variable", given_value: float) -> None:
    if (variable.quantile is None) != (variable.characteristic is None):
        message = "goes with characteristic, as the probability of a lower value, such as 0.05"
        raise _fault("quantile", message)

    cov = variable.cov
    if cov is not None and cov > _LARGEST_COV:
        raise _fault("cov", f"is a fraction: write {cov / 100:g} for {cov:g}%, or give std")
    if cov and not given_value:
        raise _fault("cov", "gives no spread around zero; give std")


def _check_positive(variable: "Variable", given_value: float) -> None:
    if given_value <= 0:
        field = _which_of(variable, "mean", "characteristic")
        raise _fault(field, "must be above 0, or give std")


def _std_at(variable: "Variable", mean: float) -> float:
    if variable.std is not None:
        return variable.std
    if variable.cov is not None:
        return abs(mean) * variable.cov
    # Only an exponential variable may give neither.
    return abs(mean)


def _std_factor_of_averaging(variable: "Variable") -> float:
    directions = variable.averaging or []
    local_share = variable.local_share
    if local_share is None:
        local_share = 1
    elif not directions:
        raise _fault("local_share", "goes with averaging")

    variance_reduction = math.prod(direction.variance_reduction for direction in directions)
    return math.sqrt(1 - (1 - variance_reduction) * local_share)


def _over_its_period(variable: "Variable", mean: float, std: float) -> Marginal:
    """The moments are those for the period that is given. Only a Gumbel variable has one."""
    marginal = _with_moments(variable, mean, std)
    if variable.period is None:
        return marginal

    n = variable.period.wanted / variable.period.given
    shift = math.log(n) * std * math.sqrt(6) / math.pi
    if variable.distribution == "gumbel_min":
        return marginal.shifted(-shift)
    return marginal.shifted(shift)


def _with_moments(variable: "Variable", mean: float, std: float) -> Marginal:
    distribution = variable.distribution
    if distribution in _OF_ANY_MEAN:
        return _OF_ANY_MEAN[distribution](mean, std)
    if distribution == "beta":
        return _beta(variable, mean, std)

    shift = _location(variable)
    if mean <= shift:
        raise _fault("mean", f"must be above {shift:g} for a {distribution} distribution")
    return _OF_A_POSITIVE_MEAN[distribution](mean - shift, std).shifted(shift)


def _beta(variable: "Variable", mean: float, std: float) -> Marginal:
    lower, upper = _bounds(variable)
    if not lower < mean < upper:
        raise _fault("mean", f"must lie between the bounds, {lower:g} and {upper:g}")

    # With this spread, all the probability would lie at the two bounds.
    largest_std = math.sqrt((mean - lower) * (upper - mean))
    if std >= largest_std:
        field = _which_of(variable, "std", "cov")
        raise _fault(field, f"is too large: these bounds allow a std below {largest_std:g}")
    return marginals.beta(mean, std, lower, upper)


def _mean_for(variable: "Variable", characteristic: float, quantile: float) -> float:
    """The mean nearest to the characteristic value that puts that value at its quantile."""
    if variable.distribution == "beta":
        # `excess` would take a fault in the bounds for an impossible mean.
        _bounds(variable)
    u = np.array([NormalDist().inv_cdf(quantile)])

    def excess(mean: float) -> float:
        try:
            marginal = _with_moments(variable, mean, _std_at(variable, mean))
        except InvalidInput:
            return math.nan
        return float(marginal.from_u(u)[0]) - characteristic

    distances = _std_at(variable, characteristic) * _DISTANCES_TO_THE_MEAN
    for near, far in pairwise(distances):
        for side in (1, -1):
            a = characteristic + side * near
            b = characteristic + side * far
            # A cov relates the spread to the mean, which must then keep its sign.
            is_allowed = variable.std or b * characteristic > 0
            if is_allowed and excess(a) * excess(b) <= 0:
                from scipy.optimize import brentq

                return float(brentq(excess, a, b, xtol=_MEAN_TOLERANCE * far))

    message = f"no {variable.distribution} distribution of this spread has it at that quantile"
    raise _fault("characteristic", message)


def _bounds(variable: "Variable") -> tuple[float, float]:
    if variable.lower is None:
        raise _fault("lower", "is required")
    if variable.upper is None:
        raise _fault("upper", "is required")
    if variable.lower >= variable.upper:
        raise _fault("upper", f"must be above the lower bound, {variable.lower:g}")
    return variable.lower, variable.upper


def _from_bounds(variable: "Variable") -> Marginal:
    refuse(
        Fault(name, "follows from the bounds; give the one or the other")
        for name in MOMENTS
        if name in variable.given
    )
    lower, upper = _bounds(variable)
    if variable.distribution == "uniform":
        return marginals.uniform(lower, upper)

    if variable.mode is None or not lower <= variable.mode <= upper:
        raise _fault("mode", f"is required, and must lie from {lower:g} to {upper:g}")
    return marginals.triangular(lower, variable.mode, upper)


def _empirical(variable: "Variable") -> Marginal:
    values = variable.values
    probabilities = variable.probabilities
    if values is None or min(values) == max(values):
        raise _fault("values", "is required, with at least two different values")
    if probabilities is None:
        return marginals.empirical(sorted(values), np.linspace(0, 1, len(values)).tolist())

    if values != sorted(values):
        raise _fault("values", "must rise, when probabilities are given")
    if len(probabilities) != len(values) or not _rise_from_0_to_1(probabilities):
        raise _fault("probabilities", "must rise from 0 to 1, with one for each value")
    return marginals.empirical(values, probabilities)


def _rise_from_0_to_1(probabilities: list[float]) -> bool:
    rise = all(a < b for a, b in pairwise(probabilities))
    return rise and probabilities[0] == 0 and probabilities[-1] == 1


def _truncated(whole: Marginal, truncation: "Truncation") -> Marginal:
    lower = truncation.lower
    if lower is None:
        lower = -math.inf
    upper = truncation.upper
    if upper is None:
        upper = math.inf
    if lower >= upper:
        raise _fault("truncate.upper", f"must be above the lower bound, {lower:g}")

    if whole.std == 0 and lower <= whole.mean <= upper:
        return whole
    try:
        return whole.truncated(lower, upper)
    except ValueError as error:
        raise _fault("truncate", str(error)) from None


def _which_of(variable: "Variable", first: str, second: str) -> str:
    """The one of two fields that the variable gives."""
    given = variable.given & {first, second}
    if not given:
        raise _fault(first, f"is required, or else {second}")
    if len(given) > 1:
        raise _fault(second, f"give {first} or {second}, not both")
    return given.pop()


def _one_of(variable: "Variable", first: str, second: str) -> float:
    return float(getattr(variable, _which_of(variable, first, second)))


def _fault(field: str, message: str) -> InvalidInput:
    return InvalidInput(Fault(field, message))
