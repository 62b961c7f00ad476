"""Made-up runs for the parts of `auto`, and the test of a converged pf."""

import math

import numpy as np

from quaybeta.reliability.auto.pool import Pool
from quaybeta.reliability.runs import Runs


def runs_at(u, z):
    """Runs of a model that gives Z itself, and no margin to collapse."""
    z = np.array(z, dtype=float)
    return Runs(np.array(u, dtype=float), z, z[:, None], np.full(len(z), np.nan))


def runs_of(z, u):
    """`z` takes one argument for each coordinate."""
    return runs_at(u, [z(*point) for point in u])


def pool_at_origin(z, dimension):
    return Pool(runs_of(z, np.zeros((1, dimension))))


def assert_right(estimate, pf, target_cov=0.1):
    """Converged, and within three and a half of its own standard errors of `pf`."""
    assert estimate.converged
    rare = min(estimate.pf, 1 - estimate.pf)
    cov = estimate.cov * estimate.pf / rare
    assert 0 < cov <= target_cov
    assert abs(math.log(rare / min(pf, 1 - pf))) < 3.5 * cov
