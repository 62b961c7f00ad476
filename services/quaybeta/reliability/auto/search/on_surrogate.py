"""Follows up, on the surrogate alone, the runs that it foresees without having seen them."""

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array, Mask
from quaybeta.reliability.auto.forecasting.response import Response
from quaybeta.reliability.auto.knowledge import Knowledge
from quaybeta.reliability.auto.outcomes import Kind, Outcome, at_design_point
from quaybeta.reliability.auto.search import descent
from quaybeta.reliability.auto.search.descent import Tangent
from quaybeta.reliability.floats import TINY

_NEARLY_ZERO = 0.15
_DEEP_SHARE = 0.2
"""A surrogate has foreseen a run if it errs by less than these shares of the value at the origin
and of the run's own value together."""
_AS_FAR_OUT = 0.8
_MOST_RUNS = 0.7
_WELL_WITHIN = 0.5
"""It must also predict that share of its own runs this far out, to within this share of that."""
_MUCH_NEARER = 1.0
"""Than beta. Such a design point may be the surrogate's invention, so the model must find it."""
_MOST_FREE_STEPS = 12
_MOST_FREE_SEARCHES_IN_VAIN = 6
"""After so many have ended at known modes, the other foreseen runs are taken to be like them."""


async def explain(knowledge: Knowledge, kind: Kind, beta: float, matters_within: float) -> None:
    pool = knowledge.pool
    outcome = knowledge.outcomes[kind]
    rows = knowledge.unexplained(kind)
    if not len(rows):
        return
    unseen = np.isin(np.arange(len(pool)), rows)
    surrogate = knowledge.surrogate(kind, unseen, beta)
    if surrogate is None:
        return

    foreseen = _foreseen(surrogate, pool.runs.u[rows], outcome.values(pool.runs)[rows])

    in_vain = 0
    for row in rows[foreseen]:
        u = pool.runs.u[row]
        if in_vain < _MOST_FREE_SEARCHES_IN_VAIN and not outcome.explains(u[None])[0]:
            tangents = await _search(surrogate, outcome, u, matters_within)
            if not tangents:
                continue
            last = tangents[-1]
            if outcome.knows(last.normal, last.distance):
                in_vain += 1
            elif last.settled and last.distance > beta - _MUCH_NEARER:
                outcome.modes.append(at_design_point(last.normal, last.distance))
            elif last.distance < matters_within:
                continue
        pool.followed[row] = True


def _foreseen(surrogate: Response, u: Array, values: Array) -> Mask:
    """Which of these runs it predicts, and not by luck. A jump or a steep branch it does not."""
    at_origin = abs(float(surrogate.mean(0 * u[:1])[0]))

    def allowed(z: Array) -> Array:
        return np.asarray(_NEARLY_ZERO * at_origin + _DEEP_SHARE * np.abs(z) + TINY)

    as_far_out = norm(surrogate.u, axis=1) > _AS_FAR_OUT * norm(u, axis=1).min()
    own_errors = np.abs(surrogate.held_out()[0] - surrogate.z) / allowed(surrogate.z)
    if as_far_out.any() and not np.quantile(own_errors[as_far_out], _MOST_RUNS) < _WELL_WITHIN:
        return np.zeros(len(u), dtype=bool)

    predicted = surrogate.mean(u)
    as_predicted = (values <= 0) & (np.abs(predicted - values) < allowed(values))
    # A collapsed run need not have a margin.
    return np.asarray(as_predicted | (np.isnan(values) & (predicted < 0)))


async def _search(
    surrogate: Response, outcome: Outcome, start: Array, matters_within: float
) -> list[Tangent]:
    async def values(u: Array) -> Array:
        return surrogate.mean(u)

    def is_known(tangent: Tangent) -> bool:
        return outcome.knows(tangent.normal, tangent.distance)

    return await descent.tangents(values, start, matters_within, is_known, _MOST_FREE_STEPS)
