"""The map from standard normal space to a job's variables, written apart from Quaybeta's own."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import gamma, log_ndtr, ndtr

WEIBULL_SHAPES = (0.5, 500)
"""These cover a cov from 0.003 to 2.2."""


def mean_and_std(variable):
    if "lower" in variable:
        width = variable["upper"] - variable["lower"]
        return variable["lower"] + width / 2, width / np.sqrt(12)
    if "cov" in variable:
        return variable["mean"], variable["cov"] * abs(variable["mean"])
    return variable["mean"], variable["std"]


def _normal(mean, std):
    return lambda u: mean + std * u


def _lognormal(mean, std):
    sigma = np.sqrt(np.log1p((std / mean) ** 2))
    return lambda u: mean * np.exp(sigma * u - sigma**2 / 2)


def _gumbel(mean, std):
    scale = std * np.sqrt(6) / np.pi
    location = mean - np.euler_gamma * scale
    return lambda u: location - scale * np.log(-log_ndtr(u))


def _weibull(mean, std):
    def excess_cov(shape):
        return np.sqrt(gamma(1 + 2 / shape) / gamma(1 + 1 / shape) ** 2 - 1) - std / mean

    shape = brentq(excess_cov, *WEIBULL_SHAPES)
    scale = mean / gamma(1 + 1 / shape)
    return lambda u: scale * (-log_ndtr(-u)) ** (1 / shape)


def _exponential(mean, std):
    return lambda u: mean - std - std * log_ndtr(-u)


def _uniform(mean, std):
    return lambda u: mean + std * np.sqrt(12) * (ndtr(u) - 0.5)


QUANTILES = {
    "normal": _normal,
    "lognormal": _lognormal,
    "gumbel": _gumbel,
    "weibull": _weibull,
    "exponential": _exponential,
    "uniform": _uniform,
}
"""For each distribution: given its mean and standard deviation, x as a function of u."""


class Variables:
    """The `variables` and `correlations` of a job, joined by a normal copula."""

    def __init__(self, variables, correlations=()):
        self.names = list(variables)
        self.dimension = len(variables)
        self._quantiles = [
            QUANTILES[variable["distribution"]](*mean_and_std(variable))
            for variable in variables.values()
        ]
        matrix = np.eye(self.dimension)
        for first, second, rho in correlations:
            i = self.names.index(first)
            j = self.names.index(second)
            matrix[i, j] = matrix[j, i] = rho
        self.cholesky = np.linalg.cholesky(matrix)

    def physical(self, u):
        """Each row of `u` is a point, and so is each row of the result."""
        columns = self.cholesky @ np.transpose(u)
        for i, quantile in enumerate(self._quantiles):
            columns[i] = quantile(columns[i])
        return columns.T
