"""Which coroutine runs for which settings. A new method is registered here."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any

from quaybeta.reliability.directional import directional
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.form import form
from quaybeta.reliability.problem import Problem
from quaybeta.spec.methods import Auto, Directional, Form, Settings


async def auto(problem: Problem, settings: Auto) -> Estimate:
    """FORM, and directional sampling if that does not converge."""
    first = await form(problem, Form())
    if first.converged:
        note = "This is FORM's beta for one design point; no second method has checked it."
        return replace(first, warnings=(*first.warnings, note))
    second = await directional(problem, Directional(target_cov=settings.target_cov))
    return replace(second, warnings=("FORM did not converge, so directional sampling was used.", *second.warnings))


_METHODS: dict[type[Settings], Callable[[Problem, Any], Awaitable[Estimate]]] = {
    Auto: auto,
    Form: form,
    Directional: directional,
}


async def estimate(problem: Problem, settings: Settings) -> Estimate:
    return await _METHODS[type(settings)](problem, settings)
