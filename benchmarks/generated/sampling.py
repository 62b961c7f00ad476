"""Importance sampling from a mixture of normal densities, for the reference answers."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr

DEFENSIVE_SHARE = 0.1
"""Of the samples, this part is drawn widely around the origin, whatever the centres are."""
WIDENED_SHARE = 0.2
"""This part is drawn widely around the centres, for a surface that bends towards the origin."""
EVEN_SHARE = 0.2
"""This part is spread evenly over the centres, so that an unlucky pilot sample starves none."""
PILOTS = 2


@dataclass(frozen=True)
class Mixture:
    centres: np.ndarray
    spreads: np.ndarray
    shares: np.ndarray

    @classmethod
    def standard(cls, dimension):
        """Sampling from this is crude Monte Carlo."""
        return cls(np.zeros((1, dimension)), np.ones(1), np.ones(1))

    @classmethod
    def around(cls, centres, shares):
        count, dimension = np.shape(centres)
        shares = np.asarray(shares) / np.sum(shares)
        nearest = np.linalg.norm(centres, axis=1).min()
        # In many dimensions a small change of the spread already moves all samples to a new shell.
        widened = 1 + 0.8 / np.sqrt(dimension)
        defensive = np.sqrt(1 + nearest**2 / dimension)
        plain_share = 1 - WIDENED_SHARE - DEFENSIVE_SHARE
        return cls(
            centres=np.vstack([centres, centres, np.zeros(dimension)]),
            spreads=np.r_[np.ones(count), np.full(count, widened), defensive],
            shares=np.r_[plain_share * shares, WIDENED_SHARE * shares, DEFENSIVE_SHARE],
        )

    def sample(self, rng, count):
        """Points, and for each the standard normal density over that of the mixture."""
        dimension = self.centres.shape[1]
        part = rng.choice(len(self.shares), count, p=self.shares)
        u = self.centres[part] + self.spreads[part, None] * rng.standard_normal((count, dimension))

        squared_radius = np.sum(u**2, axis=1, keepdims=True)
        squared_distance = squared_radius - 2 * u @ self.centres.T + np.sum(self.centres**2, axis=1)
        log_parts = -squared_distance / (2 * self.spreads**2) - dimension * np.log(self.spreads)
        log_density = logsumexp(log_parts + np.log(self.shares), axis=1)
        return u, np.exp(-squared_radius[:, 0] / 2 - log_density)


def mean_and_cov(terms):
    """The cov is that of pf, or of 1 - pf if that is smaller, as in the scoring."""
    pf = float(np.mean(terms))
    smaller = min(pf, 1 - pf)
    if smaller <= 0:
        return pf, np.inf
    return pf, float(np.std(terms) / np.sqrt(len(terms)) / smaller)


def refined(centres, u, terms):
    """Centres and their shares after a pilot sample, whose `terms` are weight times failure.

    Each centre gets its part of pf, and a second centre at the mean of the failures nearest to it.
    """
    dimension = centres.shape[1]
    nearest = np.argmax(u @ centres.T - np.sum(centres**2, axis=1) / 2, axis=1)
    found = np.bincount(nearest, terms, minlength=len(centres))
    means = []
    for i in np.flatnonzero(found):
        weights = terms * (nearest == i) / found[i]
        shift = weights @ u - centres[i]
        # The mean of few failures in many dimensions is mostly noise, so that part is taken off.
        noise = dimension * np.sum(weights**2)
        means.append(centres[i] + max(0, 1 - noise / (shift @ shift)) * shift)
    shares = np.r_[found, found[found > 0]]
    shares = (1 - EVEN_SHARE) * shares / shares.sum() + EVEN_SHARE / len(shares)
    return np.vstack([centres, *means]), shares


def piloted(centres, fails, rng, count):
    """A mixture at these centres, improved by pilot samples. `fails` takes an array of points."""
    shares = np.sqrt(ndtr(-np.linalg.norm(centres, axis=1)))
    for _ in range(PILOTS):
        u, weights = Mixture.around(centres, shares).sample(rng, count)
        terms = weights * fails(u)
        if terms.any():
            centres, shares = refined(centres, u, terms)
    return Mixture.around(centres, shares)


def threshold_exceeded(values, weights, probability):
    """The value that a weighted sample exceeds with this probability."""
    falling = np.argsort(-values)
    exceeded = np.cumsum(weights[falling]) / len(values)
    position = min(np.searchsorted(exceeded, probability), len(values) - 1)
    return float(values[falling[position]])
