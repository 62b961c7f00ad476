"""Corrects a surrogate's own view of its errors, by the runs that it had not seen.

    P(outcome) = Phi((-mean / std + shift) / factor)

The shift and the factor are those that are likeliest, given the side on which each run ended.
"""

import numpy as np
from scipy.special import log_ndtr

from quaybeta.arrays import Array
from quaybeta.reliability.auto.forecasting.forecast import score_of

LARGEST_PENALTY = 6.0
"""One run that a forecast has badly wrong must not decide its score."""
_FACTORS = 2.0 ** np.arange(-2, 3.1, 0.5)
_SHIFTS = np.linspace(-2, 2, 17)
_PRIOR_STD = 0.5
"""The corrections of a surrogate's score that are tried, and how large they are expected to be."""
_OUTLIER = 4
"""Times the median error. A larger one is cut off there."""
_PRIOR_RUNS = 4
"""The surrogate's own standard deviation counts for as much as so many runs."""


def factor_and_shift(mean: Array, std: Array, values: Array, sides: Array) -> tuple[float, float]:
    """The factor and the shift that make the score likeliest.

    The errors in the values say what to expect. The sides have the last word, since an error in a
    value that moves in stairs, for one, says little about its sign.
    """
    errors = (values - mean) / std
    errors = errors[np.isfinite(errors)]
    if not len(errors):
        return 1.0, 0.0
    clipped = np.minimum(np.abs(errors), _OUTLIER * np.median(np.abs(errors)) + 1)
    expected = float(np.sqrt((clipped @ clipped + _PRIOR_RUNS) / (len(errors) + _PRIOR_RUNS)))

    score = score_of(mean, std)
    factors = expected * _FACTORS[:, None]
    shifts = expected * _SHIFTS[None, :]
    corrected = (score + shifts[..., None]) / factors[..., None]
    likelihood = np.logaddexp(log_ndtr(sides * corrected), -LARGEST_PENALTY).sum(axis=2)
    belief = -(np.log(_FACTORS[:, None]) ** 2 + _SHIFTS[None, :] ** 2) / (2 * _PRIOR_STD**2)
    row, column = np.unravel_index(np.argmax(likelihood + belief), likelihood.shape)
    return float(factors[row, 0]), float(shifts[0, column])
