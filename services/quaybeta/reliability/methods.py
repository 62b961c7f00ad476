"""Which coroutine runs for which settings. A new method is registered here."""

from collections.abc import Awaitable, Callable
from typing import Any

from quaybeta.reliability.auto import auto
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.first_order.form import form
from quaybeta.reliability.first_order.sorm import sorm
from quaybeta.reliability.point_estimate import point_estimate
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.sampling.directional import directional
from quaybeta.reliability.sampling.importance import importance
from quaybeta.reliability.sampling.monte_carlo import monte_carlo
from quaybeta.reliability.sampling.subset import subset
from quaybeta.reliability.surrogates.methods import active_learning, dars
from quaybeta.spec.methods import Settings

_METHODS: dict[str, Callable[[Problem, Any], Awaitable[Estimate]]] = {
    method.__name__: method
    for method in (
        auto,
        form,
        sorm,
        directional,
        dars,
        monte_carlo,
        importance,
        subset,
        active_learning,
        point_estimate,
    )
}


async def estimate(problem: Problem, settings: Settings) -> Estimate:
    return await _METHODS[settings.type](problem, settings)
