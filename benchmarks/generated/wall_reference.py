"""Gives a drafted wall its toe and size, and finds its true pf, by calling the solver directly.

Of Quaybeta this uses the wall's description and its solver alone. It reads one ordinary output and
whether a run collapsed. Where collapse lies follows from the toe that each sample needs.
"""

import numpy as np
from scipy.special import ndtri

from benchmarks.generated.sampling import mean_and_cov, piloted
from benchmarks.generated.variables import Variables
from benchmarks.generated.walls import BETAS, OUTPUTS
from quaybeta.spec.wall import Wall
from quaybeta_workers.walls.model import WallModel

SHORTEST_EMBEDMENT = 1.5
"""In m."""
LONGEST_EMBEDMENT = 2.5
"""In retained heights."""
BISECTIONS = 12
SEARCH_STEPS = 3
DIFFERENCE_STEP = 0.3
BLENDS = (0, 0.33, 0.67, 1)
"""Moments and movements grow fast near collapse, so failure may be nearest between the two."""
FURTHEST = 8
PILOT = 700
BATCH = 1000
FEWEST_BATCHES = 3
WANTED_COV = 0.04
BATCHES_FOR_WANTED_COV = 8
LARGEST_COV = 0.05
MOST_BATCHES = 100
NEW_STARTS = 2
HEAVIEST = 8
"""Failed samples of great weight show where the mixture lacks a centre, and it starts again."""
CLEARLY_OUTSIDE = 0.15
"""A wall whose beta is this far outside the range after one batch gets no further runs."""
COLLAPSE_TAGS = {"collapse_governs": 0.9, "collapse_hidden": 0.1, "collapse_irrelevant": 0.0}
"""Each with the least part of pf that is collapse."""


class SolvedWall:
    """A job's wall and ready-made limit state as a function of standard normal points."""

    def __init__(self, job):
        self.variables = Variables(job["variables"], job["correlations"])
        self.solver = WallModel(Wall.model_validate(job["model"]))
        self._limit_state = job["limit_states"]["g"]

    def inputs(self, u):
        points = self.variables.physical(u).tolist()
        return [dict(zip(self.variables.names, point, strict=True)) for point in points]

    def unity(self, inputs):
        """Load over resistance. It is infinite for a collapse, and NaN for an error."""
        try:
            outputs = self.solver(inputs)
        except (ArithmeticError, RuntimeError):
            return np.nan
        if outputs.get("collapsed"):
            return np.inf
        load = inputs["theta"] * abs(outputs[OUTPUTS[self._limit_state["type"]]])
        if "limit" in self._limit_state:
            return load / self._limit_state["limit"]
        return load / inputs["resistance"]

    def unities(self, u):
        return np.array([self.unity(inputs) for inputs in self.inputs(u)])

    def fails(self, u):
        """An error counts as failure, as in the generated problems."""
        return ~(self.unities(u) <= 1)


def designed_with_reference(draft, rng):
    """The fields of a `Case`, or None if the draft gets no beta in the range."""
    design = _design(draft)
    if design is None:
        return None
    job, collapse_point, design_point = design
    wall = SolvedWall(job)
    truth = _reference(wall, _centres(wall, collapse_point, design_point), rng)
    if truth is None:
        return None
    collapse_share = truth.pop("collapse_share")
    role = next(tag for tag, least in COLLAPSE_TAGS.items() if collapse_share >= least)
    return {"job": job, "tags": [*draft.tags, role], **truth}


def _design(draft):
    """The job, and the points at which it was designed against collapse and its limit state."""
    any_toe = SolvedWall(draft.job(toe="toe_level", size=1))
    dimension = any_toe.variables.dimension

    def needed_lengths(u):
        return np.array([_needed_length(any_toe, x, draft.height) for x in any_toe.inputs(u)])

    collapse = _highest_on_sphere(needed_lengths, draft.collapse_beta, dimension)
    if collapse is None:
        return None
    collapse_point, length = collapse
    toe = -round(max(length, draft.height + SHORTEST_EMBEDMENT), 2)

    unit_size = SolvedWall(draft.job(toe, size=1))

    def log_sizes(u):
        # A support that carries nothing has no logarithm, and the search steps back from there.
        with np.errstate(divide="ignore"):
            return np.log(unit_size.unities(u))

    limit_state = _highest_on_sphere(log_sizes, draft.limit_state_beta, dimension)
    if limit_state is None:
        return None
    design_point, log_size = limit_state
    return draft.job(toe, size=float(f"{np.exp(log_size):.3g}")), collapse_point, design_point


def _needed_length(wall, inputs, height):
    def collapses(length):
        return not np.isfinite(wall.unity(inputs | {"toe_level": -length}))

    short = -inputs["bed"]
    long = (1 + LONGEST_EMBEDMENT) * height
    if collapses(long):
        return np.inf
    for _ in range(BISECTIONS):
        middle = (short + long) / 2
        if collapses(middle):
            short = middle
        else:
            long = middle
    return long


def _highest_on_sphere(function, radius, dimension):
    """Near where the function is highest at this distance from the origin, and its value there.

    Where the function has no finite value, its last tangent plane stands in for it. The result is
    None if it has none around the origin.
    """
    steps = np.vstack([np.zeros(dimension), DIFFERENCE_STEP * np.eye(dimension)])
    u = np.zeros(dimension)
    last_finite = u
    found = None
    for _ in range(SEARCH_STEPS + 1):
        values = function(u + steps)
        if not np.isfinite(values).all():
            u = (u + last_finite) / 2
            continue
        last_finite = u
        gradient = (values[1:] - values[0]) / DIFFERENCE_STEP
        u = radius * gradient / np.linalg.norm(gradient)
        found = u, float(values[0] + gradient @ (u - last_finite))
    return found


def _centres(wall, collapse_point, design_point):
    """Where the rays from the one point to the other begin to fail."""
    centres = [design_point, collapse_point]
    for blend in BLENDS:
        between = (1 - blend) * design_point + blend * collapse_point
        direction = between / np.linalg.norm(between)
        safe = 0
        failed = FURTHEST
        for _ in range(BISECTIONS):
            middle = (safe + failed) / 2
            if wall.fails([middle * direction])[0]:
                failed = middle
            else:
                safe = middle
        centres.append(failed * direction)
    return np.array(centres)


def _reference(wall, centres, rng, new_starts=NEW_STARTS):
    mixture = piloted(centres, wall.fails, rng, PILOT)
    weights = np.empty(0)
    unities = np.empty(0)
    points = []
    for batch in range(1, MOST_BATCHES + 1):
        u, new_weights = mixture.sample(rng, BATCH)
        points.append(u)
        weights = np.r_[weights, new_weights]
        unities = np.r_[unities, wall.unities(u)]
        pf, cov = mean_and_cov(weights * ~(unities <= 1))
        outside = max(BETAS[0] + ndtri(pf), -ndtri(pf) - BETAS[1])
        if outside > CLEARLY_OUTSIDE:
            return None
        if not _is_enough(batch, cov):
            continue
        if outside > 0:
            return None
        return {
            "pf": pf,
            "cov": cov,
            "pf_unknown": float(np.mean(weights * np.isnan(unities))),
            "collapse_share": float(np.mean(weights * np.isinf(unities))) / pf,
        }
    if not new_starts:
        raise RuntimeError(f"The reference has a cov of {cov:.3f} after {len(weights)} runs.")
    heaviest = np.argsort(-weights * ~(unities <= 1))[:HEAVIEST]
    return _reference(wall, np.vstack([centres, np.vstack(points)[heaviest]]), rng, new_starts - 1)


def _is_enough(batches, cov):
    if batches >= BATCHES_FOR_WANTED_COV:
        return cov <= LARGEST_COV
    return batches >= FEWEST_BATCHES and cov <= WANTED_COV
