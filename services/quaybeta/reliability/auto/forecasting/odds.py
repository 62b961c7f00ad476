"""Chances as log-odds, L = ln(p / (1 - p)), which keep their digits near 0 and near 1."""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_expit, log_ndtr, logsumexp

from quaybeta.arrays import Array

NEVER = -1e30
"""The log-odds of what cannot happen. Unlike infinity, it can be scaled and added."""
_LARGEST_SCORE = 1e14
_RARE = 1e-8
"""Below this, the chance of a union is the sum of its parts' chances."""


def of_score(score: Array) -> Array:
    """The log-odds of p = Phi(score)."""
    score = np.clip(score, -_LARGEST_SCORE, _LARGEST_SCORE)
    return np.asarray(log_ndtr(score) - log_ndtr(-score))


def of_any(parts: Sequence[Array], size: int) -> Array:
    """The log-odds that at least one of some independent things happens."""
    if not parts:
        return np.full(size, NEVER)
    if len(parts) == 1:
        return parts[0]
    odds = np.array(parts)
    log_none = log_expit(-odds).sum(axis=0)
    if_rare = logsumexp(odds, axis=0)
    otherwise = np.log(-np.expm1(np.minimum(log_none, -_RARE))) - log_none
    return np.asarray(np.where(log_none > -_RARE, if_rare, otherwise))


def scaled(log_odds: Array, factor: float) -> Array:
    """The log-odds of `factor` times the chance."""
    if factor == 1:
        return log_odds
    log_chance = log_expit(log_odds) + np.log(factor)
    return np.asarray(log_chance - np.log1p(-np.exp(log_chance)))
