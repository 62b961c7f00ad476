"""Draws a wall on springs, all but its toe and the size of the part that its limit state checks."""

from dataclasses import dataclass

import numpy as np

BETAS = (2.0, 3.5)
LAYERS = (2, 6)
KINDS = {"cantilever": 0.25, "anchored": 0.5, "strutted": 0.25}
HEIGHTS = {"cantilever": (3, 5.5), "anchored": (6, 12), "strutted": (6, 12)}
"""The retained height in m."""
LIMIT_STATES = {
    "cantilever": ["wall_yield", "displacement"],
    "anchored": ["wall_yield", "anchor_yield", "anchor_yield", "displacement"],
    "strutted": ["wall_yield", "strut_yield", "strut_yield", "displacement"],
}
OUTPUTS = {
    "wall_yield": "max_stress",
    "anchor_yield": "support.force",
    "strut_yield": "support.force",
    "displacement": "max_displacement",
}
ROLES = {
    "governs": (0.25, (0, 0.1), (0.8, 1.5)),
    "hidden": (0.4, (0, 0.4), (0.2, 0.7)),
    "irrelevant": (0.35, (2, 3), (0, 0)),
}
"""For each role of collapse: its chance, and how far its beta and the limit state's lie above the
beta that is aimed at."""
CHANCES = {"clay": 0.35, "correlation": 0.35, "uncertain_k": 0.5, "staged": 0.4, "two_struts": 0.4}
YIELD_STRESS = 390_000


@dataclass(frozen=True)
class Draft:
    variables: dict
    """With `resistance` at a size of 1."""
    correlations: list
    wall: dict
    stiffness: float
    height: float
    limit_state: str
    collapse_beta: float
    limit_state_beta: float
    tags: list[str]

    def job(self, toe, size):
        """`size` is the section modulus, the support's mean capacity or the allowed movement."""
        variables = dict(self.variables)
        wall = self.wall | {"toe": toe}
        limit_state = {"type": self.limit_state, "model_factor": "theta"}
        if self.limit_state == "wall_yield":
            wall["sections"] = [{"EI": self.stiffness, "W": size}]
            limit_state["fy"] = "resistance"
        elif self.limit_state == "displacement":
            wall["EI"] = self.stiffness
            limit_state["limit"] = size
        else:
            wall["EI"] = self.stiffness
            variables["resistance"] = variables["resistance"] | {"mean": size}
            limit_state |= {"support": "support", "capacity": "resistance"}
        return {
            "variables": variables,
            "correlations": self.correlations,
            "model": wall,
            "limit_states": {"g": limit_state},
        }


def draw_wall(rng):
    return _Draw(rng).draft()


class _Draw:
    def __init__(self, rng):
        self.rng = rng
        self.variables = {}
        self.correlations = []
        self.tags = []

    def draft(self):
        kind = str(self.rng.choice(list(KINDS), p=list(KINDS.values())))
        limit_state = str(self.rng.choice(LIMIT_STATES[kind]))
        self.tags += [kind, limit_state]
        height = self._between(*HEIGHTS[kind])

        wall = {"type": "wall", "solver": "springs", "top": 0}
        wall["layers"] = self._layers(kind, height)
        wall["supports"] = self._supports(kind, height)
        wall["stages"] = self._stages(kind, height, wall["supports"])
        self._add_formula_variables(limit_state)

        chances = [chance for chance, _, _ in ROLES.values()]
        _, collapse_above, limit_state_above = ROLES[self.rng.choice(list(ROLES), p=chances)]
        beta = self.rng.uniform(*BETAS)
        return Draft(
            variables=self.variables,
            correlations=self.correlations,
            wall=wall,
            stiffness=self._stiffness(kind, height),
            height=height,
            limit_state=limit_state,
            collapse_beta=beta + self.rng.uniform(*collapse_above),
            limit_state_beta=beta + self.rng.uniform(*limit_state_above),
            tags=list(dict.fromkeys(self.tags)),
        )

    def _between(self, low, high):
        return round(self.rng.uniform(low, high), 2)

    def _happens(self, name):
        happens = bool(self.rng.random() < CHANCES[name])
        if happens:
            self.tags.append(name)
        return happens

    def _variable(self, name, distribution, mean, **spread):
        self.variables[name] = {"distribution": distribution, "mean": mean, **spread}
        return name

    def _stiffness(self, kind, height):
        """About that of the sheet piles and tubes that are used for this height."""
        usual = 25 * height**4
        if kind == "cantilever":
            usual = 200 * height**4
        return round(usual * self.rng.uniform(0.5, 2), -3)

    def _layers(self, kind, height):
        count = int(self.rng.integers(LAYERS[0], LAYERS[1] + 1))
        self.tags.append(f"{count}_layers")
        depth = 1.6 * height
        if kind == "cantilever":
            depth = 2.4 * height
        thicknesses = self.rng.uniform(0.5, 1.5, count)
        tops = -depth * (np.cumsum(thicknesses) - thicknesses) / thicknesses.sum()
        correlated = self._happens("correlation")
        uncertain_k = self._happens("uncertain_k")
        return [
            self._layer(number, round(float(top), 2) + 0.0, correlated, uncertain_k)
            for number, top in enumerate(tops, start=1)
        ]

    def _layer(self, number, top, correlated, uncertain_k):
        phi = f"phi{number}"
        gamma = f"gamma{number}"
        layer = {"name": f"layer{number}", "top": top, "gamma": gamma, "phi": phi}
        layer["delta"] = f"{phi} / 2"
        distribution = str(self.rng.choice(["normal", "lognormal"]))
        if self._happens("clay"):
            self._variable(phi, distribution, self._between(20, 27), cov=self._between(0.08, 0.12))
            self._variable(gamma, "normal", self._between(15.5, 18), cov=0.05)
            cohesion = self._between(3, 12)
            layer["c"] = self._variable(f"c{number}", "lognormal", cohesion, cov=0.25)
            layer["k"] = round(self.rng.uniform(1500, 5000), -2)
            if correlated:
                self.correlations.append([phi, layer["c"], self._between(-0.6, -0.2)])
        else:
            self._variable(phi, distribution, self._between(28, 36), cov=self._between(0.07, 0.1))
            self._variable(gamma, "normal", self._between(18, 20.5), cov=0.05)
            layer["k"] = round(self.rng.uniform(8000, 30000), -2)
        if correlated:
            self.correlations.append([phi, gamma, self._between(0.2, 0.6)])
        if uncertain_k:
            layer["k"] = self._variable(f"k{number}", "lognormal", layer["k"], cov=0.3)
        return layer

    def _supports(self, kind, height):
        """The one that a limit state may check is called `support`, and is the lowest."""
        if kind == "cantilever":
            return {}
        level = -self._between(0.5, 0.22 * height)
        if kind == "anchored":
            stiffness = round(self.rng.uniform(1e4, 5e4), -3)
            return {"support": {"type": "anchor", "level": level, "stiffness": stiffness}}
        strut = {
            "type": "strut",
            "level": level,
            "stiffness": round(self.rng.uniform(4e4, 2e5), -3),
        }
        if self._happens("two_struts"):
            lower = strut | {"level": -self._between(0.45 * height, 0.6 * height)}
            return {"upper": strut, "support": lower}
        return {"support": strut}

    def _stages(self, kind, height, supports):
        """A quay has open water in front. A strutted pit is pumped dry as it is dug."""
        bed = self._variable("bed", "normal", -height, std=self._between(0.1, 0.35))
        groundwater = -self._between(0.8, 2.5)
        behind = {
            "ground": 0,
            "water": self._variable("water", "normal", groundwater, std=self._between(0.15, 0.35)),
            "surcharge": self._variable(
                "q", "gumbel", self._between(10, 30), cov=self._between(0.1, 0.3)
            ),
        }
        open_water = round(groundwater - self.rng.uniform(0.2, 1), 2)

        def front(ground, nominal):
            if kind == "strutted":
                return {"ground": ground, "water": round(min(nominal - 0.5, groundwater), 2)}
            return {"ground": ground, "water": open_water}

        last = {"front": front(bed, -height), "behind": behind}
        if not supports:
            return [last]
        if not self._happens("staged"):
            return [last | {"install": list(supports)}]

        # The ground is dug to just below each support before that is installed.
        levels = [round(support["level"] - 0.5, 2) for support in supports.values()]
        stages = [{"front": front(level, level), "behind": behind} for level in levels] + [last]
        for stage, name in zip(stages[1:], supports, strict=True):
            stage["install"] = [name]
        return stages

    def _add_formula_variables(self, limit_state):
        self._variable("theta", "lognormal", 1, cov=self._between(0.05, 0.15))
        if limit_state == "wall_yield":
            self._variable("resistance", "lognormal", YIELD_STRESS, cov=0.07)
        elif limit_state != "displacement":
            self._variable("resistance", "lognormal", 1, cov=self._between(0.07, 0.25))
