"""A Gaussian process for one output of the model, in the directions that matter.

Its covariance is a sum of fixed parts, each with a weight v_j:

    k(a, b) = sum over j of v_j k_j(a, b)

    polynomial   up to the third degree, in u and in x = sqrt(lambda) u
    smooth       exp(-|x - x'|^2 / (2 l^2)) for several lengths l, and the same along the normals
    noise        one part for all runs, and one that grows for runs far out, which matter little

lambda is each coordinate's importance. So the number of weights does not grow with the number of
variables. The weights that make the values y likeliest are a fixed point (MacKay 1992) of

    v_j <- v_j (c' K_j c) / trace(K^-1 K_j),    with c = K^-1 y.                            (1)

A run's value without that run is y_i - c_i / (K^-1)_ii, with the variance 1 / (K^-1)_ii: Rasmussen
and Williams (2006), "Gaussian Processes for Machine Learning", section 5.4.2.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from quaybeta.arrays import Array

_LONGEST = 8.0
"""Of the lengths, in standard deviations. Each further one is half the one before."""
_LENGTHS_ALONG_AXES = 5
_LENGTHS_ALONG_NORMALS = 4
_REACH = 2.0
"""The size of a coordinate at which the polynomial parts are of the order of 1."""
_LINEAR_PARTS = 3
_FIRST_WEIGHT = 0.01
"""The search starts from a linear output: those parts have the weight 1, and the others this."""
_STEP = 0.8
"""The power of the ratio in (1). A full step can oscillate."""
_LARGEST_RATIO = 30.0
_LEAST_WEIGHT = 1e-12
"""A weight changes by that ratio at most, and stays above this, so that it can come back."""
_NEARLY_ZERO = 1e-30
_JITTER = 1e-11
"""Added to K's diagonal, relative to its mean, against rounding."""
_CHUNK = 500
"""The points that are predicted at a time, so that their covariances stay in the cache."""


@dataclass(frozen=True)
class Directions:
    importance: Array
    """lambda, at most 1."""
    normals: Array
    """Of the known ways to fail, one in each row. There may be none."""
    near: float
    """The |u|^2 up to which runs matter."""

    def features(self, u: Array) -> list[Array]:
        """For each polynomial part, the f with k_j = f(a) . f(b). Each is of the order of 1."""
        evenly = 1 / np.sqrt(u.shape[1])
        by_importance = np.sqrt(self.importance / self.importance.sum())
        squares = (u**2 - 1) / _REACH**2
        cubes = (u**3 - 3 * u) / _REACH**4
        return [
            np.ones((len(u), 1)),
            u * evenly,
            u * by_importance,
            squares * evenly,
            squares * by_importance,
            cubes * by_importance,
            np.mean(squares, axis=1, keepdims=True),
            np.sum((u * by_importance / _REACH) ** 2, axis=1, keepdims=True),
        ]

    def other_parts(self, a: Array, b: Array) -> Iterator[Array]:
        """The products of two coordinates, and the smooth parts. Each holds until the next."""
        root = np.sqrt(self.importance)
        yield ((a * self.importance) @ b.T / (_REACH**2 * self.importance.sum())) ** 2
        yield from _bells(a * root, b * root, _LENGTHS_ALONG_AXES)
        if len(self.normals):
            yield from _bells(a @ self.normals.T, b @ self.normals.T, _LENGTHS_ALONG_NORMALS)

    def other_variances(self, u: Array) -> Iterator[Array | float]:
        """k_j(u, u) of the other parts."""
        yield (u**2 @ self.importance / (_REACH**2 * self.importance.sum())) ** 2
        bells = _LENGTHS_ALONG_AXES + _LENGTHS_ALONG_NORMALS * bool(len(self.normals))
        yield from [1.0] * bells

    def noises(self, u: Array) -> list[Array]:
        excess = np.maximum(np.sum(u * u, axis=1) / self.near - 1, 0)
        return [np.ones(len(u)), excess**2]


class GaussianProcess:
    def __init__(self, u: Array, y: Array, directions: Directions) -> None:
        """`y` should be of the order of 1. The process is ready once it has been `improved`."""
        self._u = u
        self._y = y
        self._directions = directions
        self._features = directions.features(u)
        self._noises = np.array(directions.noises(u))
        self.weights: Array | None = None

    def improve(self, steps: int, parts: Array) -> None:
        """Take steps of (1). `parts` are those of `covariance_parts`."""
        size = len(self._y)
        weights = self.weights
        if weights is None:
            weights = np.full(len(parts) + len(self._noises), _FIRST_WEIGHT)
            weights[:_LINEAR_PARTS] = 1.0
        for _ in range(steps):
            self._solve(weights, parts)
            c = self._coefficients
            inverse = self._inverse
            K_j_c = np.append(parts.reshape(-1, size) @ c, self._noises * c).reshape(-1, size)
            explained = K_j_c @ c
            expected = np.append(parts @ inverse.ravel(), self._noises @ inverse.diagonal())
            ratio = np.maximum(explained, 0) / np.maximum(expected, _NEARLY_ZERO)
            ratio = np.clip(ratio, 1 / _LARGEST_RATIO, _LARGEST_RATIO)
            weights = np.maximum(weights * ratio**_STEP, _LEAST_WEIGHT)
        self._solve(weights, parts)
        self.weights = weights

    def covariance_parts(self) -> Array:
        """Each K_j, as one row."""
        polynomial = [f @ f.T for f in self._features]
        others = [part.copy() for part in self._directions.other_parts(self._u, self._u)]
        return np.array([*polynomial, *others]).reshape(len(polynomial) + len(others), -1)

    @property
    def cost(self) -> float:
        """Minus the logarithm of the likelihood, but for a constant."""
        return float(self._y @ self._coefficients / 2 + self._half_log_determinant)

    def held_out(self) -> tuple[Array, Array]:
        """The mean and standard deviation at each of its runs, had that run been left out."""
        precision = self._inverse.diagonal()
        return self._y - self._coefficients / precision, precision**-0.5

    def mean(self, x: Array) -> Array:
        return np.concatenate([self._cross(chunk) @ self._coefficients for chunk in _chunks(x)])

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of a new run's value, with its noise."""
        means = []
        variances = []
        for chunk in _chunks(x):
            k = self._cross(chunk)
            whitened = k @ self._inverse_factor.T
            prior, noise = self._own_variance(chunk)
            known = np.einsum("ij,ij->i", whitened, whitened)
            means.append(k @ self._coefficients)
            variances.append(np.maximum(prior - known, 0) + noise + self._jitter)
        return np.concatenate(means), np.sqrt(np.concatenate(variances))

    def _solve(self, weights: Array, parts: Array) -> None:
        size = len(self._y)
        K = (weights[: len(parts)] @ parts).reshape(size, size)
        diagonal = K.diagonal() + weights[len(parts) :] @ self._noises
        self._jitter = _JITTER * float(K.diagonal().mean())
        while True:
            np.fill_diagonal(K, diagonal + self._jitter)
            L, failed = lapack.dpotrf(K, lower=True, clean=True)
            if not failed:
                break
            self._jitter *= 100
        self._inverse_factor, _ = lapack.dtrtri(L, lower=True)
        self._inverse = self._inverse_factor.T @ self._inverse_factor
        self._coefficients = self._inverse_factor.T @ (self._inverse_factor @ self._y)
        self._half_log_determinant = float(np.log(L.diagonal()).sum())

    def _split_weights(self) -> tuple[Array, Array, Array]:
        """Those of the polynomial parts, of the other parts, and of the noise."""
        assert self.weights is not None
        first = len(self._features)
        last = -len(self._noises)
        return self.weights[:first], self.weights[first:last], self.weights[last:]

    def _cross(self, x: Array) -> Array:
        of_features, of_others, _ = self._split_weights()
        weighted = [v * f for v, f in zip(of_features, self._features, strict=True)]
        k = np.hstack(self._directions.features(x)) @ np.hstack(weighted).T
        for v, part in zip(of_others, self._directions.other_parts(x, self._u), strict=True):
            k += v * part
        return np.asarray(k)

    def _own_variance(self, x: Array) -> tuple[Array, Array]:
        """k(x, x) without the noise, and the noise."""
        of_features, of_others, of_noises = self._split_weights()
        directions = self._directions
        parts = [np.sum(f * f, axis=1) for f in directions.features(x)]
        parts += directions.other_variances(x)
        prior = sum(v * part for v, part in zip([*of_features, *of_others], parts, strict=True))
        return np.asarray(prior), of_noises @ np.array(directions.noises(x))


def _bells(a: Array, b: Array, count: int) -> Iterator[Array]:
    """exp(-|a - b|^2 / (2 l^2)). Halving l is squaring twice, which is done in place."""
    squared = np.sum(a * a, axis=1)[:, None] - 2 * a @ b.T + np.sum(b * b, axis=1)
    bell = np.exp(squared * (-0.5 / _LONGEST**2))
    for _ in range(count):
        yield bell
        np.maximum(bell, _NEARLY_ZERO, out=bell)  # Numbers that underflow make arithmetic slow.
        bell *= bell
        bell *= bell


def _chunks(x: Array) -> list[Array]:
    return np.array_split(x, len(x) // _CHUNK + 1)
