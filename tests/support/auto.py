"""Made-up runs for the parts of `auto`, and the test of a converged pf."""

import math

import numpy as np

from quaybeta.reliability.auto.knowledge import Knowledge
from quaybeta.reliability.auto.outcomes import Kind, at_design_point
from quaybeta.reliability.auto.pool import Pool
from quaybeta.reliability.runs import Runs
from quaybeta.spec.methods import Auto
from tests.support.bench import Bench, vector


def runs_at(u, z):
    """Runs of a model that gives Z itself, and no margin to collapse."""
    z = np.array(z, dtype=float)
    return Runs(np.array(u, dtype=float), z, z[:, None], np.full(len(z), np.nan))


def runs_of(z, u):
    """`z` takes one argument for each coordinate."""
    return runs_at(u, [z(*point) for point in u])


def pool_at_origin(z, dimension):
    return Pool(runs_of(z, np.zeros((1, dimension))))


def knowing(pool, bench=None):
    """With one mode, the plane u_1 = 3."""
    knowledge = Knowledge((bench or Bench(None, 2)).problem, Auto(), pool)
    knowledge.outcomes[Kind.SIGN].modes.append(at_design_point(vector(1, 0), 3))
    return knowledge


def assert_right(estimate, pf, target_cov=0.1):
    """Converged, and within three and a half of its own standard errors of `pf`."""
    assert estimate.converged
    rare = min(estimate.pf, 1 - estimate.pf)
    cov = estimate.cov * estimate.pf / rare
    assert 0 < cov <= target_cov
    assert abs(math.log(rare / min(pf, 1 - pf))) < 3.5 * cov
