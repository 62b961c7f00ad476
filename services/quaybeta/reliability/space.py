"""The map from independent standard normal space to a job's variables, through the normal copula.

y = L u               correlated normal space
x = F^-1(Phi(y))      each variable, from its own y

u   independent standard normal coordinates, in which the methods work
L   the Cholesky factor of the correlations: a row for each random variable, and a column for
    each coordinate
F   the distribution function of a variable
"""

import math
import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from quaybeta.arrays import Array
from quaybeta.spec import correlations
from quaybeta.spec.job import Job

_FURTHEST_START = 10
"""In standard deviations. A value beyond a variable's bounds would otherwise lie at infinity."""
_NO_SPREAD = 1e-9
"""A smaller standard deviation of Z is only rounding: nothing random is left."""


class InfluenceFactors(NamedTuple):
    """Unit vectors, by variable."""

    correlated: dict[str, float]
    """In correlated normal space. They do not depend on the order of the variables."""
    independent: dict[str, float]
    """In the independent space of the variables in the order in which the job declares them."""


class Space:
    """The first `model_dimension` coordinates fix the model's inputs, so the others cost no runs.

    A variable that nothing reads, or that the others fix, has no coordinate.
    """

    def __init__(self, job: Job) -> None:
        self._marginals = {name: variable.marginal for name, variable in job.variables.items()}
        self._random = [name for name, variable in job.variables.items() if variable.random]

        # First come the variables that the model reads, then those that only a formula reads.
        in_model = job.random_behind(job.model_inputs.values())
        self._used = in_model | job.random_behind(job.formulas.values())
        order = sorted(
            self._random, key=lambda name: (name not in in_model, name not in self._used)
        )

        factor = correlations.cholesky(correlations.matrix(order, job.correlations))
        columns = np.flatnonzero(np.diag(factor)[: len(self._used)])
        rows = [order.index(name) for name in self._random]
        self._L = factor[:, columns][rows]

        self.dimension = len(columns)
        self.model_dimension = int(np.sum(columns < len(in_model)))
        self.autocorrelations = np.array([job.variables[order[j]].autocorrelation for j in columns])
        """Of each coordinate. Variables that are correlated have the same."""
        self.families = np.unique([_stem(order[j]) for j in columns], return_inverse=True)[1]
        """Of each coordinate. Names that begin alike, as phi1 and phi_sand, share one."""
        types = [job.variables[order[j]].distribution for j in columns]
        self.distributions = np.unique(types, return_inverse=True)[1]
        """Of each coordinate, as a number that variables with the same type share."""

        self._L_as_declared = correlations.cholesky(
            correlations.matrix(self._random, job.correlations)
        )
        self._nonzeros_of_L = {
            name: [(j, row[j]) for j in np.flatnonzero(row)]
            for name, row in zip(self._random, self._L, strict=True)
        }

    def physical(self, u: Array) -> dict[str, Array]:
        """Each variable at each row of `u`.

        Runs are stored under their exact inputs, so a row's result must not depend on the rows
        beside it. With a matrix product it would.
        """
        x = {}
        for name, marginal in self._marginals.items():
            y = np.zeros(len(u))
            for j, weight in self._nonzeros_of_L.get(name, ()):
                y += weight * u[:, j]
            x[name] = marginal.from_u(y)
        return x

    def physical_point(self, u: Array) -> dict[str, float]:
        """Each variable at one point."""
        return {name: float(x[0]) for name, x in self.physical(u[None]).items()}

    def normal(self, u: Array) -> dict[str, float]:
        """The y of each random variable at one point."""
        return self._by_name(self._L @ u)

    def standard(self, x: Mapping[str, float]) -> Array:
        """The u nearest to the origin at which these variables have these values, or come close."""
        rows = []
        y = []
        for row, name in enumerate(self._random):
            if name in x:
                rows.append(row)
                y.append(self._marginals[name].to_u(x[name]))
        if not rows:
            return np.zeros(self.dimension)
        return _least_squares(self._L[rows], np.clip(y, -_FURTHEST_START, _FURTHEST_START))

    def fixing(self, beta: float, alpha: Array) -> Callable[[Collection[str]], float]:
        """The beta of the plane Z = beta + alpha . u when some variables are fixed at their means.

        In correlated normal space the plane is Z = beta + slopes . y, with L' slopes = alpha.
        """
        rows = [row for row, name in enumerate(self._random) if name in self._used]
        names = [self._random[row] for row in rows]
        L = self._L[rows]
        slopes = _least_squares(L.T, alpha)
        marginals = [self._marginals[name] for name in names]
        y_at_mean = np.array([marginal.to_u(marginal.centre) for marginal in marginals])
        all_names = np.array(names)

        def beta_if_fixed(fixed: Collection[str]) -> float:
            is_fixed = np.isin(all_names, list(fixed))
            z_mean = float(beta + np.where(is_fixed, slopes, 0) @ y_at_mean)
            z_std = float(np.linalg.norm(np.where(is_fixed, 0, slopes) @ L))
            if z_std > _NO_SPREAD:
                return z_mean / z_std
            return math.nan

        return beta_if_fixed

    def alphas(self, alpha: Array) -> InfluenceFactors:
        """The influence factors of the variables, from those of the coordinates."""
        correlated = self._L @ alpha
        independent = _least_squares(self._L_as_declared, correlated)
        return InfluenceFactors(
            correlated=self._by_name(_unit_vector(correlated)),
            independent=self._by_name(_unit_vector(independent)),
        )

    def _by_name(self, vector: Array) -> dict[str, float]:
        return dict(zip(self._random, vector.tolist(), strict=True))


def _stem(name: str) -> str:
    return re.split(r"[\d_]", name, maxsplit=1)[0]


def _least_squares(matrix: Array, right_side: Array) -> Array:
    """The shortest of the vectors that solve the equations best."""
    return np.linalg.lstsq(matrix, right_side)[0].astype(float)


def _unit_vector(vector: Array) -> Array:
    return np.asarray(vector / np.linalg.norm(vector) + 0.0)  # Adding 0 turns -0.0 into 0.0.
