"""All that `auto` knows of one limit state: its runs, their modes, and the forecasts."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy.special import expit

from quaybeta.arrays import Array, Indices, Mask
from quaybeta.reliability.auto import descent, odds
from quaybeta.reliability.auto.check import Check
from quaybeta.reliability.auto.descent import Tangent
from quaybeta.reliability.auto.forecast import Forecast, Forecaster
from quaybeta.reliability.auto.outcomes import Kind, Mode, Outcome, at_design_point, at_tangent
from quaybeta.reliability.auto.pool import Pool, Role
from quaybeta.reliability.auto.population import Chances
from quaybeta.reliability.auto.response import Response
from quaybeta.reliability.auto.retries import Retries
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.floats import TINY
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.runs import Runs
from quaybeta.spec.methods import Learning

_USUAL_POINTS = 250
_POINTS_PER_VARIABLE = 3
_MOST_POINTS = 800
"""These set the default `max_points`. The time of a fit grows with the cube of the points."""
_NEARLY_ZERO = 0.15
_DEEP_SHARE = 0.2
"""A surrogate has foreseen a run if it errs by less than these shares of the value at the origin
and of the run's own value together."""
_AS_FAR_OUT = 0.8
_MOST_RUNS = 0.7
_WELL_WITHIN = 0.5
"""It must also predict that share of its own runs this far out, to within this share of that."""
_NEAR_THE_NEAREST = 1.2
"""In standard deviations."""
_SAMPLES_THAT_MUST_FAIL = 30
"""If none of so many around a design point fails, Z only touches 0 there."""
_CLOSE = 0.5
"""Of the distance from the origin."""
_MOST_FREE_STEPS = 12
_MOST_FREE_SEARCHES_IN_VAIN = 6
"""After so many have ended at known modes, the other foreseen runs are taken to be like them."""


@dataclass(frozen=True)
class Forecasts:
    of: dict[Kind, Forecast]
    sign: float
    collapse_fails: bool

    def at(self, u: Array, safe_is_rare: bool) -> Chances:
        fails = self.sign * self.of[Kind.SIGN].log_odds(u)
        collapses = self.of[Kind.COLLAPSE].log_odds(u)
        error = expit(self.of[Kind.ERROR].log_odds(u))
        by_collapse = np.zeros(len(u))
        if self.collapse_fails:
            fails = odds.of_any([fails, collapses], len(u))
            by_collapse = (1 - error) * expit(collapses)
        else:
            fails = -odds.of_any([-fails, collapses], len(u))
        return Chances(-fails if safe_is_rare else fails, error, by_collapse)


class Knowledge:
    def __init__(self, problem: Problem, settings: Learning, pool: Pool) -> None:
        self.pool = pool
        self.retries = Retries()
        self.check = Check(problem)
        self.forecast_is_empty = False
        """Set when a forecast has left nothing to sample."""
        self.outcomes = {kind: Outcome(kind) for kind in Kind}
        self.outcomes[Kind.SIGN].sign = _sign_at_origin(pool.runs)

        self._problem = problem
        usual_points = min(_USUAL_POINTS + _POINTS_PER_VARIABLE * problem.dimension, _MOST_POINTS)
        most_points = settings.max_points or usual_points
        self._forecasters = {
            kind: Forecaster(problem, outcome, most_points)
            for kind, outcome in self.outcomes.items()
        }

    def add_form(self, form: Estimate) -> None:
        """Take the design points of an estimate as modes."""
        if form.u is None or form.alpha is None or form.collapse_share == 1:
            return
        outcome = self.outcomes[Kind.SIGN]
        normal = -outcome.sign * form.alpha
        distance = float(form.u @ normal)
        if form.converged:
            outcome.modes.append(at_design_point(normal, distance))
        elif self._has_run_near_zero(form.u):
            outcome.modes.append(at_tangent(normal, distance))
        for u in form.further:
            outcome.modes.append(at_design_point(u / norm(u), float(norm(u))))

    def _has_run_near_zero(self, u: Array) -> bool:
        """Whether a run close to `u` bears out that Z is about 0 there, or has changed its sign."""
        runs = self.pool.runs
        values = self.outcomes[Kind.SIGN].values(runs)
        is_close = norm(runs.u - u, axis=1) < _CLOSE * norm(u)
        return bool(np.any(values[is_close] < _NEARLY_ZERO * values[0]))

    async def run_check(self, shells: list[Array]) -> Runs | None:
        """The runs of as many of these shells as the budget allows, the first ones first."""
        while shells and not await self._problem.afford(sum(map(len, shells))):
            shells = shells[:-1]
        if not shells:
            return None
        return await self.retries.run(self._problem, np.vstack(shells))

    @property
    def checked(self) -> Array:
        """The points of the check."""
        return self.pool.runs[self.pool.roles == Role.CHECK].u

    @property
    def is_one_sided(self) -> bool:
        """Whether no run has failed, or all have, and no search has found a design point."""
        runs = self.pool.runs
        sides = np.unique(runs.z[~runs.errors] < 0)
        is_found = any(mode.design_point is not None for _, mode in self.modes())
        is_found &= not self.forecast_is_empty
        is_found &= bool(np.sum(self.pool.roles == Role.SAMPLE) < _SAMPLES_THAT_MUST_FAIL)
        has_errors = bool(self.outcomes[Kind.ERROR].modes)
        return len(sides) == 1 and not is_found and not has_errors

    @property
    def collapse_fails(self) -> bool:
        return not np.isposinf(self.pool.runs.z).any()

    def modes(self) -> list[tuple[Kind, Mode]]:
        """Those that bear on pf, the nearest first."""
        kinds = [Kind.SIGN, Kind.ERROR]
        if self.collapse_fails:
            kinds.append(Kind.COLLAPSE)
        modes = [(kind, mode) for kind in kinds for mode in self.outcomes[kind].modes]
        return sorted(modes, key=lambda pair: float(norm(pair[1].point)))

    def modes_seen(self) -> list[tuple[Kind, Mode]]:
        """Those at which a run has met their outcome, and not only a search or a guess has led."""
        seen = []
        for kind, mode in self.modes():
            outcome = self.outcomes[kind]
            met = self.pool.runs.u[outcome.sides_in(self.pool) > 0]
            if outcome.explains(met, [mode]).any():
                seen.append((kind, mode))
        return seen

    def count_rough_modes(self) -> int:
        """Those without a design point that lie near enough to matter."""
        distances = np.array([norm(mode.point) for _, mode in self.modes()])
        is_rough = np.array([mode.design_point is None for _, mode in self.modes()], dtype=bool)
        return int(np.sum(distances[is_rough] < distances.min(initial=np.inf) + _NEAR_THE_NEAREST))

    def first_order_p(self, kinds: Collection[Kind] = tuple(Kind)) -> float:
        """The sum over the modes, at most a half. 0 if there are none."""
        return min(sum(mode.p for kind, mode in self.modes() if kind in kinds), 0.5)

    def forecasts(self, beta: float) -> Forecasts:
        made = {kind: each.forecast(self.pool, beta) for kind, each in self._forecasters.items()}
        sign = self.outcomes[Kind.SIGN].sign
        return Forecasts(made, sign, self.collapse_fails)

    def blame_surrogates(self) -> None:
        for forecaster in self._forecasters.values():
            forecaster.blame()

    def refit_rough_modes(self) -> None:
        """Those without a design point rest on few runs, so every further run counts."""
        for outcome in self.outcomes.values():
            rough = [mode for mode in outcome.modes if mode.design_point is None]
            if rough:
                outcome.refit(self.pool, rough)

    def unexplained(self, kind: Kind) -> Indices:
        """The runs that met this outcome where no mode has it, the nearest first."""
        pool = self.pool
        outcome = self.outcomes[kind]
        rows = np.flatnonzero((outcome.sides_in(pool) > 0) & ~pool.followed)
        rows = rows[~outcome.explains(pool.runs.u[rows])]
        return rows[np.argsort(norm(pool.runs.u[rows], axis=1), kind="stable")]

    async def explain_by_surrogate(self, kind: Kind, beta: float, matters_within: float) -> None:
        """Follow up, on the surrogate alone, the runs that it foresees without having seen them."""
        pool = self.pool
        outcome = self.outcomes[kind]
        rows = self.unexplained(kind)
        if not len(rows):
            return
        unseen = np.isin(np.arange(len(pool)), rows)
        surrogate = self._forecasters[kind].surrogate(pool, unseen, beta)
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
                elif last.settled:
                    outcome.modes.append(at_design_point(last.normal, last.distance))
                elif last.distance < matters_within:
                    continue
            pool.followed[row] = True


def _sign_at_origin(runs: Runs) -> float:
    """Of Z at the nearest run that has a value, unless the structure collapses nearer still."""
    distances = np.where(runs.errors, np.inf, norm(runs.u, axis=1))
    nearest = runs.z[np.argmin(distances)]
    if np.isfinite(nearest) and nearest < 0:
        return -1.0
    return 1.0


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
