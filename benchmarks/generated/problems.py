"""Draws a problem from a seed and a number. Every choice is in this file."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.special import ndtr

from benchmarks.generated.model import (
    MODEL_FACTOR,
    RESISTANCE,
    Branch,
    Check,
    Crashes,
    Jumps,
    Model,
    Softening,
)
from benchmarks.generated.surfaces import STRAIGHT, Standardiser, Surface, calibrated
from benchmarks.generated.variables import Variables

DIMENSIONS = (2, 100)
BETAS = {(-0.9, 2.5): 0.15, (2.5, 4.5): 0.72, (4.5, 5.9): 0.13}
"""Each range with its chance. The true beta is near the drawn one, hence the room at both ends."""
SMOOTH_SHARE = 0.2
DIFFICULTIES = {
    "modes": 0.16,
    "layers": 0.11,
    "branch": 0.11,
    "collapse": 0.17,
    "softening": 0.10,
    "stairs": 0.07,
    "noise": 0.08,
    "jumps": 0.06,
    "scattered_crashes": 0.06,
    "clustered_crashes": 0.055,
    "error_region": 0.025,
}
DIFFICULTY_COUNTS = {1: 0.5, 2: 0.35, 3: 0.15}
HIDDEN_MODES = ("layers", "branch", "collapse", "softening", "error_region")
HIDDEN_RATIOS = {(0.001, 0.1): 0.25, (0.1, 1): 0.15, (1, 300): 0.6}
"""The probability of a hidden mode over that of the visible one."""
MATTERS = 0.3
"""With this part of pf in hidden modes, an answer that misses them is not right."""
SKEWED = {"normal": 0.25, "lognormal": 0.55, "gumbel": 0.1, "weibull": 0.06, "uniform": 0.04}
COVS = {
    "normal": (0.03, 0.15),
    "lognormal": (0.07, 0.35),
    "gumbel": (0.1, 0.3),
    "weibull": (0.08, 0.25),
    "uniform": (0.05, 0.3),
}
CURVATURES = (-0.25, 0.15)
"""At beta 3.5, one such curvature alone takes 27% off FORM's pf, or adds 45% to it."""
CHANCES = {
    "skewed": 0.75,
    "correlation": 0.35,
    "outputs": 0.3,
    "formula_variables": 0.2,
    "collapse_margin": 0.5,
    "sections": 0.2,
    "nearly_parallel": 0.25,
    "dense": 0.5,
    "partial_branch": 0.3,
    "crashes_near_failure": 0.5,
}


@dataclass(frozen=True)
class Problem:
    variables: dict
    correlations: list
    model: Model
    tags: list[str]
    drawn_beta: float

    @property
    def job(self):
        job = {
            "variables": self.variables,
            "correlations": self.correlations,
            "limit_states": {"g": self.model.limit_state},
        }
        if self.model.has_formula_variables:
            job["model"] = {"inputs": {name: name for name in self.model.names}}
        return job


def draw_problem(seed, number):
    return _Draw(np.random.default_rng([seed, number])).problem()


class _Draw:
    def __init__(self, rng):
        self.rng = rng
        self.tags = []

    def problem(self):
        dimension = round(self._log_uniform(DIMENSIONS[0] - 0.49, DIMENSIONS[1] + 0.49))
        beta = self.rng.uniform(*self._pick(BETAS))
        difficulties = self._difficulties()
        self.tags += difficulties or ["smooth"]

        has_formula_variables = dimension >= 4 and self._tagged("formula_variables")
        self.inputs = dimension - 2 * has_formula_variables
        self.variables = self._variables()
        correlations = self._correlations()
        names = list(self.variables)
        if has_formula_variables:
            self.variables[RESISTANCE] = self._factor()
            self.variables[MODEL_FACTOR] = self._factor()
        self.space = Variables(self.variables, correlations)
        self.standardise = Standardiser.of(self.variables)

        self.model = Model(names, self.standardise, has_formula_variables=has_formula_variables)
        self._add_modes(difficulties, ndtr(-beta))
        self._add_roughness(difficulties)
        self._add_crashes(difficulties)
        several_outputs = len(self.model.checks) > 1 and self._tagged("outputs")
        self.model.gives_each_check = several_outputs or has_formula_variables
        tags = list(dict.fromkeys(self.tags))
        return Problem(self.variables, correlations, self.model, tags, beta)

    # Chance

    def _pick(self, chances):
        return list(chances)[self.rng.choice(len(chances), p=list(chances.values()))]

    def _log_uniform(self, low, high):
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def _happens(self, name):
        return bool(self.rng.random() < CHANCES[name])

    def _tagged(self, name):
        happens = self._happens(name)
        if happens:
            self.tags.append(name)
        return happens

    def _some_inputs(self, fewest, most):
        count = round(self._log_uniform(fewest - 0.49, max(most, fewest) + 0.49))
        return self.rng.permutation(self.inputs)[:count]

    def _difficulties(self):
        if self.rng.random() < SMOOTH_SHARE:
            return []
        count = self._pick(DIFFICULTY_COUNTS)
        names = list(DIFFICULTIES)
        drawn = self.rng.choice(names, count, replace=False, p=list(DIFFICULTIES.values()))
        return [name for name in names if name in drawn]

    # Variables

    def _variables(self):
        skewed = self._tagged("skewed")
        variables = {}
        for i in range(self.inputs):
            distribution = "normal"
            if skewed:
                distribution = self._pick(SKEWED)
            variables[f"x{i}"] = {
                "distribution": distribution,
                "mean": round(self._log_uniform(0.5, 500), 2),
                "cov": round(self.rng.uniform(*COVS[distribution]), 3),
            }
        return variables

    def _factor(self):
        return {
            "distribution": "lognormal",
            "mean": 1,
            "cov": round(self.rng.uniform(0.05, 0.12), 3),
        }

    def _correlations(self):
        """One chain, as of layers above each other, and up to three pairs of either sign."""
        if not self._tagged("correlation"):
            return []
        names = [f"x{i}" for i in self.rng.permutation(self.inputs)]
        length = self.rng.integers(2, min(self.inputs, 16) + 1)
        rho = self.rng.uniform(0.3, 0.8)
        correlations = [
            [names[i], names[j], round(rho ** (j - i), 6)]
            for i, j in combinations(range(length), 2)
        ]
        rest = names[length : length + 6]
        for first, second in zip(rest[::2], rest[1::2], strict=False):
            correlations.append([first, second, round(self.rng.uniform(-0.7, 0.7), 2)])
        return correlations

    # Directions: a weight for each input

    def _visible_direction(self):
        """From a few variables that matter among many weak ones, to all alike."""
        ranks = self.rng.permutation(self.inputs) + 1
        sizes = ranks ** -self.rng.uniform(0, 1.8) * self.rng.uniform(0.5, 1.5, self.inputs)
        return _unit(sizes * self.rng.choice([-1, 1], self.inputs))

    def _sparse_direction(self):
        columns = self._some_inputs(1, 3)
        direction = np.zeros(self.inputs)
        direction[columns] = self.rng.uniform(0.5, 1.5, len(columns))
        return _unit(direction * self.rng.choice([-1, 1], self.inputs))

    def _layers_direction(self):
        """Nearly equal weights, so that the mode lies far from every axis."""
        columns = self._some_inputs(4, self.inputs)
        direction = np.zeros(self.inputs)
        direction[columns] = -self.rng.uniform(0.8, 1.2, len(columns))
        return _unit(direction)

    def _hidden_direction(self, kind, visible):
        if kind == "layers" or self._happens("dense"):
            self.tags.append("dense")
            direction = self._layers_direction()
        else:
            self.tags.append("sparse")
            direction = self._sparse_direction()
        if not self._tagged("nearly_parallel"):
            return direction
        angle = np.radians(self.rng.uniform(15, 40))
        across = _unit(direction - (direction @ visible) * visible)
        return np.cos(angle) * visible + np.sin(angle) * across

    def _further_directions(self, visible):
        """Up to three modes that share a load with the first, or many sections that do."""
        if self.inputs >= 6 and self._tagged("sections"):
            own = np.eye(self.inputs)[self._some_inputs(5, 15)]
            shared = self.rng.uniform(0.3, 1)
            return [_unit(shared * visible - axis) for axis in own]
        count = self.rng.integers(1, 4)
        return [
            _unit(self.rng.uniform(-0.5, 1) * visible + self._visible_direction())
            for _ in range(count)
        ]

    # Surfaces

    def _shape(self, direction):
        """A surface that faces this direction, and is bent in each variable and across them."""
        columns = np.flatnonzero(direction)
        weights = direction[columns]
        count = min(self.rng.integers(0, 4), len(columns) - 1)
        # The variables that matter most also interact most.
        drawn = self.rng.standard_normal((len(columns), count)) * np.sqrt(np.abs(weights))[:, None]
        orthogonal, _ = np.linalg.qr(np.column_stack([weights, drawn]))
        across = orthogonal[:, 1:].T
        to_u = self.space.cholesky[columns]
        return Surface(
            columns=columns,
            bends=np.array([self._bend(column) for column in columns]),
            weights=weights / np.linalg.norm(weights @ to_u),
            across=across / np.linalg.norm(across @ to_u, axis=1, keepdims=True),
            curvatures=self.rng.uniform(*CURVATURES, count),
        )

    def _bend(self, column):
        distribution = self.variables[f"x{column}"]["distribution"]
        if distribution == "lognormal":
            power = self.rng.choice([-1, -0.5, 0.5, 1])
            return power * self.standardise.spreads[column]
        if distribution == "normal":
            return self.rng.uniform(-0.1, 0.1)
        return STRAIGHT

    def _calibrated(self, surface, probability):
        return calibrated(surface, probability, self.space, self.standardise, self.rng)

    def _surface(self, direction, probability):
        return self._calibrated(self._shape(direction), probability)

    def _check(self, surface, scale=1.0):
        cov = self.rng.uniform(0.08, 0.25)
        return Check(surface, cov, int(self.rng.integers(-1, 2)), float(f"{scale:.3g}"))

    def _first_check(self, direction, probability):
        check = self._check(self._shape(direction), scale=self._log_uniform(0.1, 1000))
        surface = check.surface
        if self.model.has_formula_variables:
            # In a product, theta / resistance is two more terms of the demand.
            check = replace(check, shape=1)
            columns = [self.inputs, self.inputs + 1]
            weights = np.array([-1, 1]) * self.standardise.spreads[columns] / check.cov
            surface = replace(
                surface,
                columns=np.r_[surface.columns, columns],
                bends=np.r_[surface.bends, STRAIGHT, STRAIGHT],
                weights=np.r_[surface.weights, weights],
                across=np.pad(surface.across, ((0, 0), (0, 2))),
            )
        return replace(check, surface=self._calibrated(surface, probability))

    # The model

    def _add_modes(self, difficulties, pf):
        visible = self._visible_direction()
        further = []
        if "modes" in difficulties:
            further = self._further_directions(visible)
        hidden = [kind for kind in HIDDEN_MODES if kind in difficulties]

        ratios = [1.0]
        ratios += [self._log_uniform(0.1, 3) for _ in further]
        ratios += [self._hidden_ratio(kind) for kind in hidden]
        shares = np.array(ratios) / sum(ratios)
        if shares[1 + len(further) :].sum() > MATTERS:
            self.tags.append("hidden_matters")
        # Independent modes with these probabilities have pf together.
        probabilities = iter(-np.expm1(shares * np.log1p(-pf)))

        first = self._first_check(visible, next(probabilities))
        self.model.checks.append(first)
        for direction in further:
            surface = self._surface(direction, next(probabilities))
            self.model.checks.append(self._check(surface, first.scale * self._log_uniform(0.5, 2)))
        for kind in hidden:
            surface = self._surface(self._hidden_direction(kind, visible), next(probabilities))
            self._add_hidden_mode(kind, surface, first)

    def _hidden_ratio(self, kind):
        if kind == "error_region":
            return self._log_uniform(2, 100)
        return self._log_uniform(*self._pick(HIDDEN_RATIOS))

    def _add_hidden_mode(self, kind, surface, first):
        reserve = max(first.surface.threshold, 1)
        if kind == "layers":
            self.model.checks.append(self._check(surface, first.scale * self._log_uniform(2, 20)))
        elif kind == "branch":
            jump = reserve + self.rng.uniform(3, 8)
            if self._happens("partial_branch"):
                jump = reserve * self.rng.uniform(0.6, 1)
            self.model.effects.append(Branch(surface, jump))
        elif kind == "softening":
            self.model.effects.append(Softening(surface, self.rng.uniform(0.4, 1.5), reserve))
        elif kind == "collapse":
            self.model.collapse = self._check(surface)
            self.model.gives_collapse_margin = self._tagged("collapse_margin")
        else:
            self.model.error_region = surface

    def _add_roughness(self, difficulties):
        first = self.model.checks[0]
        if "stairs" in difficulties:
            self.model.stair = float(self.rng.choice([0.01, 0.02, 0.05]))
        if "noise" in difficulties:
            self.model.noise = self._log_uniform(0.001, 0.03)
        if "jumps" in difficulties:
            strongest = np.argsort(-np.abs(first.surface.weights[: self.inputs]))[:3]
            jumps = Jumps(
                column=int(self.rng.choice(strongest)),
                period=self.rng.uniform(0.4, 1.5),
                height=self.rng.choice([-1, 1]) * self.rng.uniform(0.02, 0.08) / first.cov,
            )
            self.model.effects.append(jumps)

    def _add_crashes(self, difficulties):
        crashes = Crashes()
        if "scattered_crashes" in difficulties:
            crashes = replace(crashes, scattered=self._log_uniform(0.01, 0.1))
        if "clustered_crashes" in difficulties:
            crashes = replace(crashes, clustered=self.rng.uniform(0.3, 0.6))
            if not self._happens("crashes_near_failure"):
                surface = self._surface(self._sparse_direction(), self._log_uniform(0.02, 0.3))
                crashes = replace(crashes, surface=surface)
        self.model.crashes = crashes


def _unit(vector):
    return vector / np.linalg.norm(vector)
