"""The two methods that learn a surrogate from nothing. They differ in where they look at it."""

from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.problem import Problem
from quaybeta.spec.methods import ActiveLearning, Dars

_FIRST_RADIUS = 4.5


async def active_learning(problem: Problem, settings: ActiveLearning) -> Estimate:
    """Kriging that is refined at the doubtful points of an importance sample (after Echard and others 2011)."""
    from quaybeta.reliability.surrogates.learning import Learner
    from quaybeta.reliability.surrogates.population import cloud

    learner = Learner(problem, settings, "active_learning", cloud)
    await learner.explore(_FIRST_RADIUS, inner=True)
    return await learner.learn()


async def dars(problem: Problem, settings: Dars) -> Estimate:
    """Directional adaptive response surface sampling (Waarts 2000).

    Rays are traced on a response surface, and the model is run only at the roots that are near enough to matter.
    The surface is Kriging, since the original quadratic cannot hold several ways of failing.
    """
    from quaybeta.reliability.surrogates.learning import Learner
    from quaybeta.reliability.surrogates.population import rays

    learner = Learner(problem, settings, "dars", rays, settings.margin)
    await learner.explore(_FIRST_RADIUS, inner=True)
    return await learner.learn()
