"""All that `auto` knows of one limit state: its runs, their modes, and the forecasts."""

from collections.abc import Collection

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array, Indices, Mask
from quaybeta.reliability.auto.forecasting.forecast import Forecasts
from quaybeta.reliability.auto.forecasting.forecaster import Forecaster
from quaybeta.reliability.auto.forecasting.response import Response
from quaybeta.reliability.auto.outcomes import Kind, Mode, Outcome, at_design_point, at_tangent
from quaybeta.reliability.auto.pool import Pool, Role
from quaybeta.reliability.auto.retries import Retries
from quaybeta.reliability.auto.search.check import Check
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.runs import Runs
from quaybeta.spec.methods import Learning

_USUAL_POINTS = 250
_POINTS_PER_VARIABLE = 3
_MOST_POINTS = 800
"""These set the default `max_points`. The time of a fit grows with the cube of the points."""
_NEAR_THE_NEAREST = 1.2
"""In standard deviations."""
_SAMPLES_THAT_MUST_FAIL = 30
"""If none of so many around a design point fails, Z only touches 0 there."""
_CLOSE = 0.5
_NEARLY_ZERO = 0.15
"""Of the distance from the origin, and of Z there."""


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
        modes = self.outcomes[Kind.SIGN].modes
        if mode := self.mode_of(form):
            modes.insert(0, mode)
        modes += [at_design_point(u / norm(u), float(norm(u))) for u in form.further]

    def mode_of(self, form: Estimate) -> Mode | None:
        """That of its design point. One that has not converged must be borne out by a run."""
        if form.u is None or form.alpha is None or form.collapse_share == 1:
            return None
        normal = -self.outcomes[Kind.SIGN].sign * form.alpha
        distance = float(form.u @ normal)
        if form.converged:
            return at_design_point(normal, distance)
        if self._has_run_near_zero(form.u):
            return at_tangent(normal, distance)
        return None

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

    def surrogate(self, kind: Kind, without: Mask, beta: float) -> Response | None:
        """Fitted to all runs but these, unless it was given up."""
        return self._forecasters[kind].surrogate(self.pool, without, beta)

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


def _sign_at_origin(runs: Runs) -> float:
    """Of Z at the nearest run that has a value, unless the structure collapses nearer still."""
    distances = np.where(runs.errors, np.inf, norm(runs.u, axis=1))
    nearest = runs.z[np.argmin(distances)]
    if np.isfinite(nearest) and nearest < 0:
        return -1.0
    return 1.0
