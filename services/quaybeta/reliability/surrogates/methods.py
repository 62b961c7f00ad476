"""The two methods that learn a surrogate from nothing.

Both use the loop of AK-MCS in `learning.py`. They differ in the population on which they integrate
pf, and from which they pick their runs. The surrogate's modules are slow to import, so that waits
until a job needs them.

A surrogate cannot check itself, so its answer then gets the independent check of `auto`.
"""

import math
from functools import partial
from typing import TYPE_CHECKING

from quaybeta.reliability.auto.method import confirmed
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.problem import Problem
from quaybeta.spec.methods import ActiveLearning, Dars, Learning

if TYPE_CHECKING:
    from quaybeta.reliability.surrogates.learning import Populate

_FIRST_RADIUS = 4.5
"""Of the first runs all around. It lies beyond the betas that structures are designed for."""


async def active_learning(problem: Problem, settings: ActiveLearning) -> Estimate:
    """AK-MCS (Echard, Gayton and Lemaire 2011), with an importance sample as its population."""
    from quaybeta.reliability.surrogates.population import importance_population

    method = partial(_learn, settings, importance_population, math.inf)
    return await confirmed(problem, settings, method)


async def dars(problem: Problem, settings: Dars) -> Estimate:
    """Directional adaptive response surface sampling: Waarts (2000), PhD thesis, TU Delft.

    Rays are traced on a response surface. The model is run only near the roots that matter:

        r <= r_min + margin

    Here r is the distance of a run from the origin, and r_min that of the nearest root. The surface
    is Kriging, since the quadratic of the thesis cannot hold several ways to fail.
    """
    from quaybeta.reliability.surrogates.population import directional_population

    method = partial(_learn, settings, directional_population, settings.margin)
    return await confirmed(problem, settings, method)


async def _learn(
    settings: Learning, populate: "Populate", margin: float, problem: Problem
) -> Estimate:
    from quaybeta.reliability.surrogates.learning import Learner

    learner = Learner(problem, settings, settings.type, populate, margin)
    await learner.explore(_FIRST_RADIUS, inner=True)
    return await learner.learn()
