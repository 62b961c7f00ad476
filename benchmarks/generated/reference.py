"""The true pf of a generated problem, by importance sampling at the modes that it was made of."""

import numpy as np
from scipy.special import ndtr

from benchmarks.generated.model import Jumps
from benchmarks.generated.sampling import Mixture, mean_and_cov, shares_by_failures
from benchmarks.generated.surfaces import COMMON_BETA
from benchmarks.generated.variables import Variables

WANTED_COV = 0.015
"""Well below a method's own, so that the reference hardly affects the coverage of intervals."""
LARGEST_COV = 0.05
BATCH = 5000
BATCHES_FOR_WANTED_COV = 12
MOST_BATCHES = 400
BLENDS = (0.25, 0.5, 0.75)
"""A branch or softening fails together with the first mode, somewhere between the two."""
RADII = np.arange(0.25, 9, 0.1)


def reference(problem, rng):
    """pf, its cov, and the part of pf that lies in the region of errors."""
    model = problem.model
    variables = Variables(problem.variables, problem.correlations)
    mixture = _mixture(problem, variables, rng)

    failed = []
    unknown = []
    for batch in range(1, MOST_BATCHES + 1):
        u, weights = mixture.sample(rng, BATCH)
        x = variables.physical(u)
        failed.append(weights * model.fails(x))
        unknown.append(weights * model.is_unknown(model.standardise(x)))
        pf, cov = mean_and_cov(np.concatenate(failed))
        if cov <= WANTED_COV or (cov <= LARGEST_COV and batch >= BATCHES_FOR_WANTED_COV):
            return {"pf": pf, "cov": cov, "pf_unknown": float(np.mean(unknown))}
    raise RuntimeError(f"The reference has a cov of {cov:.3f} after {batch * BATCH} samples.")


def _mixture(problem, variables, rng):
    if problem.drawn_beta < COMMON_BETA:
        return Mixture.standard(variables.dimension)
    centres = _centres(problem.model, variables)
    likelihoods = ndtr(-np.linalg.norm(centres, axis=1))
    pilot = Mixture.around(centres, np.sqrt(likelihoods))
    u, weights = pilot.sample(rng, BATCH)
    terms = weights * problem.model.fails(variables.physical(u))
    return Mixture.around(centres, shares_by_failures(centres, u, terms))


def _centres(model, variables):
    """The design points of all surfaces, and where the rays between some of them first fail."""
    joint = [effect.surface for effect in model.effects if not isinstance(effect, Jumps)]
    surfaces = [check.surface for check in model.checks] + joint
    if model.collapse:
        surfaces.append(model.collapse.surface)
    if model.error_region:
        surfaces.append(model.error_region)
    centres = [centre for surface in surfaces for centre in surface.centres]

    first = model.checks[0].surface.centres[0]
    for surface in joint:
        for blend in BLENDS:
            between = (1 - blend) * first + blend * surface.centres[0]
            ray = np.outer(RADII, between / np.linalg.norm(between))
            centres += list(ray[model.fails(variables.physical(ray))][:1])
    return np.array(centres)
