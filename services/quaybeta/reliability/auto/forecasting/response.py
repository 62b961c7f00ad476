"""A surrogate of Z, or of the margin to collapse, that follows the model's outputs.

Each output has a Gaussian process over the coordinates that reach the model. The limit state's
formula is then applied to their means. So a variable that only the formula reads is exact, and so
is a kink in the formula. The standard deviation of Z follows from moving each output by its own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array, Mask
from quaybeta.reliability.auto.forecasting.process import Directions, GaussianProcess

_TRIAL_STEPS = 6
_FURTHER_STEPS = 8
"""Of the search for the weights: on both scales of an output, and then on the better one."""
_LEAST_IMPORTANCE = 0.01
"""Of the most important coordinate's, so that none is ruled out."""
_EFFECTIVE_COORDINATES = 4
"""The most that the importances add up to."""
_NO_DIRECTION = 1e-9
_NEAR = 1.5
"""Times the usual |u|^2 of a sample at the design point. Runs further out count for less."""
_FEW_COORDINATES = 3
"""With no more than these, all count alike."""
_LARGEST_VALUE = 1e6
"""In units of the scale. One absurd value must not overflow the fit."""
_LARGEST_WARPED = 30.0
_TYPICAL_QUANTILE = 0.6
_LARGEST_RATIO = 1000
"""Of an output's typical deviation to the unit of its warp, its deviation at the origin."""
_NEAREST_SHARE = 0.05
"""The runs that lie nearest to Z = 0, whose outputs give the middle of an output's scale."""
_LEAST_DOUBT = 1e-6
"""As a share of the typical Z. It keeps a score finite."""


@dataclass(frozen=True)
class Scale:
    """y = (value - middle) / unit, or the asinh of that, which tames a value that grows fast."""

    middle: float
    unit: float
    warped: bool

    def y(self, value: Array) -> Array:
        plain = np.clip((value - self.middle) / self.unit, -_LARGEST_VALUE, _LARGEST_VALUE)
        if self.warped:
            return np.arcsinh(plain)
        return np.asarray(plain)

    def value(self, y: Array) -> Array:
        if self.warped:
            y = np.sinh(np.clip(y, -_LARGEST_WARPED, _LARGEST_WARPED))
        return self.middle + self.unit * y

    def cost(self, y: Array) -> float:
        """Minus the logarithm of the Jacobian, which makes likelihoods comparable."""
        of_unit = len(y) * math.log(self.unit)
        if self.warped:
            return of_unit + float(np.log(np.cosh(y)).sum())
        return of_unit


class Response:
    def __init__(
        self,
        u: Array,
        outputs: Array,
        z: Array,
        formula: Callable[[Array, Array], Array],
        model_dimension: int,
        normals: Array,
        beta: float,
    ) -> None:
        """Fits the runs at `u`. `normals` and `beta` say where Z = 0 is known to lie."""
        self._formula = formula
        self._m = model_dimension
        self._typical_z = float(np.median(np.abs(z))) or 1.0
        self.u = u
        self.z = z

        # Runs that differ only in what the formula reads are one run of the model.
        x, first, self._row_of = np.unique(
            u[:, : self._m], axis=0, return_index=True, return_inverse=True
        )
        nearest = np.abs(z[first]) <= np.quantile(np.abs(z[first]), _NEAREST_SHARE)
        self._fits = []
        for values in outputs[first].T:
            directions = _directions(x, values, normals[:, : self._m], beta)
            self._fits.append(_fitted(x, values, _scales(x, values, nearest), directions))

    def mean(self, u: Array) -> Array:
        outputs = [scale.value(process.mean(u[:, : self._m])) for scale, process in self._fits]
        return self._z(u, outputs)

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of Z."""
        return self._through_formula(u, [fit.predict(u[:, : self._m]) for _, fit in self._fits])

    def held_out(self) -> tuple[Array, Array]:
        """As `predict` at each of its own runs, had that run been left out."""
        predictions = [process.held_out() for _, process in self._fits]
        by_run = [(mean[self._row_of], std[self._row_of]) for mean, std in predictions]
        return self._through_formula(self.u, by_run)

    def _through_formula(self, u: Array, ys: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        scales = [scale for scale, _ in self._fits]
        outputs = [scale.value(mean) for scale, (mean, _) in zip(scales, ys, strict=True)]
        z = self._z(u, outputs)

        variance = np.full(len(u), (_LEAST_DOUBT * self._typical_z) ** 2)
        for column, (mean, std) in enumerate(ys):
            # The side towards Z = 0 is the one that decides the chance of another sign.
            towards_zero = np.zeros(len(u))
            for side in (1, -1):
                moved = list(outputs)
                moved[column] = scales[column].value(mean + side * std)
                towards_zero = np.fmax(towards_zero, np.sign(z) * (z - self._z(u, moved)))
            variance += towards_zero**2
        return z, np.sqrt(variance)

    def _z(self, u: Array, outputs: list[Array]) -> Array:
        return self._formula(u, np.array(outputs).reshape(len(outputs), len(u)).T)


def _scales(x: Array, values: Array, nearest: Mask) -> list[Scale]:
    """A plain and a warped one, about the values of the runs that are `nearest` to Z = 0."""
    middle = float(np.median(values[nearest]))
    deviations = np.abs(values - middle)
    at_origin = deviations[np.argmin(norm(x, axis=1))]
    typical = float(np.quantile(deviations, _TYPICAL_QUANTILE)) or float(deviations.max()) or 1.0
    plain = Scale(middle, max(typical, at_origin), warped=False)
    if len(np.unique(values)) <= 2:
        return [plain]
    return [plain, Scale(middle, max(at_origin, typical / _LARGEST_RATIO), warped=True)]


def _fitted(
    x: Array, values: Array, scales: list[Scale], directions: Directions
) -> tuple[Scale, GaussianProcess]:
    """On the scale that makes the values likeliest."""
    trials = []
    parts = None
    for scale in scales:
        y = scale.y(values)
        process = GaussianProcess(x, y, directions)
        if parts is None:
            parts = process.covariance_parts()
        process.improve(_TRIAL_STEPS, parts)
        trials.append((process.cost + scale.cost(y), scale, process))

    _, scale, process = min(trials, key=lambda trial: trial[0])
    assert parts is not None
    process.improve(_FURTHER_STEPS, parts)
    return scale, process


def _directions(x: Array, values: Array, normals: Array, beta: float) -> Directions:
    """A coordinate matters if it does in a known way to fail, or in the output's overall trend."""
    m = x.shape[1]
    near = _NEAR * (m + 2 + beta**2)
    if m <= _FEW_COORDINATES:
        return Directions(np.ones(m), np.empty((0, m)), near)

    # Ranks keep a few extreme values from deciding the trend.
    ranks = np.searchsorted(np.sort(values), values) / len(values)
    centred = x - x.mean(axis=0)
    trend = np.linalg.solve(centred.T @ centred + np.eye(m), centred.T @ ranks)
    vectors = np.vstack([normals, trend])
    vectors = vectors[norm(vectors, axis=1) > _NO_DIRECTION]
    if not len(vectors):
        return Directions(np.full(m, 1 / m), np.empty((0, m)), near)

    vectors /= norm(vectors, axis=1, keepdims=True)
    importance = np.max(vectors**2, axis=0)
    importance += _LEAST_IMPORTANCE * importance.max()
    # With many coordinates of like importance, distances must not grow with their number.
    importance /= max(importance.max(), importance.sum() / _EFFECTIVE_COORDINATES)
    return Directions(importance, vectors[: max(len(vectors) - 1, 1)], near)
