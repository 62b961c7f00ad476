"""Makes the forecast of one outcome, from all that is known.

There are rival forecasts: the planes of the known modes, or a surrogate of the outcome's value with
the planes of the modes that no value announces. Each is scored on the samples, with every sample
left out in turn. The best one is used, and a surrogate that keeps losing is given up.
"""

from collections import Counter
from collections.abc import Callable
from enum import Enum, auto

import numpy as np
from scipy.special import expit

from quaybeta.arrays import Array, Indices, Mask
from quaybeta.reliability.auto.forecasting import odds
from quaybeta.reliability.auto.forecasting.calibration import LARGEST_PENALTY, factor_and_shift
from quaybeta.reliability.auto.forecasting.forecast import FEWEST_UNFORESEEN, Forecast, score_of
from quaybeta.reliability.auto.forecasting.planes import Plane
from quaybeta.reliability.auto.forecasting.response import Response
from quaybeta.reliability.auto.outcomes import Kind, Mode, Outcome
from quaybeta.reliability.auto.pool import Pool, Role
from quaybeta.reliability.problem import Problem

_FEWEST_VALUES = 4
"""A model with fewer different values only says whether it stands."""
_MOST_OUTPUTS = 6
"""With more, one surrogate of Z itself is fitted, to bound the time."""
_FEWEST_SAMPLES = 16
"""With fewer, the check's runs are scored too."""
_LATEST_SAMPLES = 400
"""Are scored, since they lie where the forecast is still in doubt."""
_CLEAR_LOSS = 3.0
"""In the logarithm of the likelihood."""
_PLANES_SHARE = 0.7
_PLANES_SHARE_ON_THE_CHECK = 0.3
"""A surrogate must do clearly better than planes, since its doubt is spread wider and costs more
runs. Planes are not meant to hold as far out as the check lies."""
_PLANES_HANDICAP = 2.5
"""When neither has erred, the surrogate is the sharper."""
_NO_DIRECTION = 0.7
"""A plane whose normal is this uncertain forecasts nothing."""
_DOUBT_BETWEEN = (0.1, 0.15)
"""In the angle and the distance of the plane at which a mode was found."""
_FORECAST_WITHIN = 2.5
"""Beyond beta."""
_FEW_VARIABLES = 3
_MOST_LOSSES = 2
"""A surrogate that has clearly lost this often is no longer fitted."""


class Rival(Enum):
    SURROGATE = auto()
    """With the planes of sudden modes, whose runs it is not fitted to."""
    SURROGATE_ALONE = auto()
    """Fitted to all runs, in case what looked like a jump is only steep."""
    SIDES = auto()
    """A surrogate of the side on which runs end, for a region that no planes can bound."""
    PLANES = auto()


class Forecaster:
    def __init__(self, problem: Problem, outcome: Outcome, most_points: int) -> None:
        self._problem = problem
        self._outcome = outcome
        self._most_points = most_points
        self._losses: Counter[Rival] = Counter()
        self._best = Rival.PLANES
        self._responses: dict[Rival, tuple[tuple[bytes, int], Response]] = {}
        """The last fit of each, with the runs and the number of modes that it knew."""

    def surrogate(self, pool: Pool, without: Mask, beta: float) -> Response | None:
        """Fitted to the pool without these runs, unless it was given up."""
        rival = Rival.SURROGATE
        rows = self._training_rows(pool, rival, without)
        return self._response(pool, rival, rows, beta)

    def forecast(self, pool: Pool, beta: float) -> Forecast:
        outcome = self._outcome
        of_planes = outcome.refit(pool, outcome.modes)
        sides = outcome.sides_in(pool)
        judged = _judged_rows(pool, sides)
        has_samples = (pool.roles[judged] == Role.SAMPLE).all() and len(judged) > 0

        forecasts = {Rival.PLANES: Forecast(_planes(outcome.modes, beta))}
        inside = outcome.met_inside(pool, beta)
        is_pushed_out = any(mode.chance_between for mode in outcome.modes if not mode.gradual)
        unforeseen = forecasts[Rival.PLANES].unforeseen(pool.runs.u[inside])
        judged = np.union1d(judged, inside)

        def penalty(scores: list[Array]) -> float:
            log_odds = odds.of_any([odds.of_score(each[judged]) for each in scores], len(judged))
            surprise = -np.log(expit(sides[judged] * log_odds) + np.exp(-LARGEST_PENALTY))
            return float(surprise.sum())

        penalties = {Rival.PLANES: penalty(list(of_planes.values()))}
        sudden = [mode for mode in outcome.modes if not mode.gradual]
        rivals = {Rival.SURROGATE: sudden}
        if sudden and outcome.kind is Kind.SIGN:
            rivals[Rival.SURROGATE_ALONE] = []
        if sudden and (is_pushed_out or unforeseen >= FEWEST_UNFORESEEN):
            rivals[Rival.SIDES] = []

        for rival, modes in rivals.items():
            rows = self._training_rows(pool, rival, np.zeros(len(pool), dtype=bool))
            response = self._response(pool, rival, rows, beta)
            if response is None:
                continue
            mean, std = _held_out(response, pool, rows, judged)
            own = judged[~self._jumped(pool, modes)[judged]]
            values = self._values(pool, rival)
            factor, shift = factor_and_shift(mean[own], std[own], values[own], sides[own])
            score = (score_of(mean, std) + shift) / factor
            forecasts[rival] = Forecast(_planes(modes, beta), response, factor, shift)
            penalties[rival] = penalty([score, *(of_planes[mode] for mode in modes)])

        share = _PLANES_SHARE if has_samples else _PLANES_SHARE_ON_THE_CHECK
        penalties[Rival.PLANES] = share * penalties[Rival.PLANES] + _PLANES_HANDICAP
        if not outcome.modes:
            penalties[Rival.PLANES] = np.inf
        best = min(penalties, key=penalties.__getitem__)
        for rival, own_penalty in penalties.items():
            if has_samples and own_penalty > penalties[best] + _CLEAR_LOSS:
                self._losses[rival] += 1
        self._best = best
        return forecasts[best]

    def blame(self) -> None:
        """The last forecast was far off. With few variables more runs soon mend a surrogate."""
        if self._problem.model_dimension > _FEW_VARIABLES and self._outcome.modes:
            self._losses[self._best] += 1

    def _jumped(self, pool: Pool, modes: list[Mode]) -> Mask:
        """The runs that met the outcome by one of these modes."""
        met = self._outcome.sides(pool.runs) > 0
        return met & self._outcome.explains(pool.runs.u, modes)

    def _values(self, pool: Pool, rival: Rival) -> Array:
        """What this rival follows, at each run. It is negative where the outcome is met."""
        if rival is Rival.SIDES:
            sides = self._outcome.sides_in(pool)
            return np.where((sides != 0) & (pool.roles != Role.GRADIENT), -sides, np.nan)
        return self._outcome.values(pool.runs)

    def _training_rows(self, pool: Pool, rival: Rival, without: Mask) -> Indices:
        outcome = self._outcome
        usable = np.isfinite(self._values(pool, rival)) & ~without
        if outcome.kind is Kind.SIGN and rival is not Rival.SIDES:
            usable &= np.isfinite(pool.runs.outputs).all(axis=1)
            if rival is Rival.SURROGATE:
                usable &= ~self._jumped(pool, [mode for mode in outcome.modes if not mode.gradual])
        return _thinned(np.flatnonzero(usable), pool.roles, self._most_points)

    def _response(self, pool: Pool, rival: Rival, rows: Indices, beta: float) -> Response | None:
        problem = self._problem
        outcome = self._outcome
        runs = pool.runs[rows]
        values = self._values(pool, rival)[rows]
        if not problem.model_dimension or self._losses[rival] >= _MOST_LOSSES:
            return None
        if len(np.unique(values)) < (2 if rival is Rival.SIDES else _FEWEST_VALUES):
            return None
        key = (rows.tobytes(), len(outcome.modes))
        if rival in self._responses and self._responses[rival][0] == key:
            return self._responses[rival][1]

        formula: Callable[[Array, Array], Array] = _first_output
        outputs = values[:, None]
        dimension = problem.model_dimension
        if outcome.kind is Kind.SIGN:
            of_job = problem.formula
            if of_job and len(of_job.outputs) <= _MOST_OUTPUTS and rival is not Rival.SIDES:
                outputs = runs.outputs

                def formula(u: Array, outputs: Array) -> Array:
                    return outcome.sign * of_job.z(u, outputs)
            else:
                dimension = problem.dimension

        normals = np.array([mode.plane.normal for mode in outcome.modes])
        normals = normals.reshape(-1, problem.dimension)
        response = Response(runs.u, outputs, values, formula, dimension, normals, beta)
        self._responses[rival] = (key, response)
        return response


def _planes(modes: list[Mode], beta: float) -> list[tuple[Plane, float]]:
    """One that lies far out is known only vaguely, and would spread its doubt over all the rest."""
    planes = [(mode.plane, 1.0) for mode in modes if mode.plane.angle < _NO_DIRECTION]
    for mode in modes:
        if mode.chance_between:
            sharp = Plane.about(mode.found.normal, mode.found.distance, *_DOUBT_BETWEEN)
            planes.append((sharp, mode.chance_between))
    return [pair for pair in planes if pair[0].distance < beta + _FORECAST_WITHIN]


def _first_output(u: Array, outputs: Array) -> Array:
    return outputs[:, 0]


def _thinned(rows: Indices, roles: Indices, most: int) -> Indices:
    """At most so many rows, with the latest of each role. Samples get a double share."""
    if len(rows) <= most:
        return rows
    age = np.zeros(len(rows))
    for role in Role:
        own = np.flatnonzero(roles[rows] == role)
        age[own] = np.arange(len(own))[::-1] / (2 if role is Role.SAMPLE else 1)
    return np.sort(rows[np.argsort(age, kind="stable")[:most]])


def _judged_rows(pool: Pool, sides: Array) -> Indices:
    rows = np.flatnonzero((sides != 0) & (pool.roles == Role.SAMPLE))
    if len(rows) < _FEWEST_SAMPLES:
        rows = np.flatnonzero((sides != 0) & (pool.roles != Role.GRADIENT))
    return rows[-_LATEST_SAMPLES:]


def _held_out(response: Response, pool: Pool, own: Indices, wanted: Indices) -> tuple[Array, Array]:
    """The mean and standard deviation at the `wanted` rows, without having seen each."""
    mean = np.zeros(len(pool))
    std = np.ones(len(pool))
    mean[own], std[own] = response.held_out()
    unseen = np.setdiff1d(wanted, own)
    if len(unseen):
        mean[unseen], std[unseen] = response.predict(pool.runs.u[unseen])
    return mean, std
