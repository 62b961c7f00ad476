"""The model of a generated problem, for one run and for an array of points alike.

Each mode has a unity check, which exceeds 1 where the mode fails. All that spoils a real model's
answer, such as a branch, softening, noise or stairs, acts on the first mode.
"""

from dataclasses import dataclass, field

import numpy as np

from benchmarks.generated.surfaces import LARGEST_EXPONENT, Standardiser, Surface

RESISTANCE = "resistance"
MODEL_FACTOR = "theta"
"""The names of the two variables that only the limit state's formula reads, if there are such."""


@dataclass(frozen=True)
class Check:
    """A unity check that is a line (shape 0), a product (1) or the inverse of a product (-1)."""

    surface: Surface
    cov: float
    """How much it changes for one standard deviation of the demand, near failure."""
    shape: int
    scale: float = 1.0
    """Its unit in Z. A mode with a large unit leaves no trace in Z until it nearly governs."""

    def unity(self, excess):
        if self.shape == 0:
            return 1 + self.cov * excess
        exponent = np.minimum(self.shape * self.cov * excess, LARGEST_EXPONENT)
        return 1 + np.expm1(exponent) / self.shape


@dataclass(frozen=True)
class Branch:
    """Beyond the surface, the demand is higher by a fixed amount."""

    surface: Surface
    jump: float

    def added(self, t):
        return self.jump * (self.surface.excess(t) > 0)


@dataclass(frozen=True)
class Softening:
    """From `onset` before the surface, the demand grows. At the surface it has grown by `rise`."""

    surface: Surface
    onset: float
    rise: float

    def added(self, t):
        return self.rise * np.maximum(self.surface.excess(t) / self.onset + 1, 0)


@dataclass(frozen=True)
class Jumps:
    """A sawtooth in one variable, as when a level passes the boundary of an element."""

    column: int
    period: float
    height: float

    def added(self, t):
        return self.height * ((t[:, self.column] / self.period + 0.37) % 1 - 0.5)


@dataclass(frozen=True)
class Crashes:
    """A share of the runs raises. The share is higher near failure, or beyond a surface."""

    scattered: float = 0.0
    clustered: float = 0.0
    surface: Surface | None = None

    def share(self, t, unity):
        if self.surface:
            return self.scattered + self.clustered * (self.surface.excess(t) > 0)
        return self.scattered + self.clustered * (unity > 0.9)


def _scramble(t, salt):
    """A number from 0 to 1 that is fixed for a point, and unrelated to that of its neighbours."""
    return np.sin(1e9 * t.sum(axis=1) + salt) * 1e4 % 1


@dataclass
class Model:
    names: list[str]
    """Of the variables that the model reads. Those of the formula come after them in x."""
    standardise: Standardiser
    checks: list[Check] = field(default_factory=list)
    effects: list[Branch | Softening | Jumps] = field(default_factory=list)
    noise: float = 0.0
    stair: float = 0.0
    collapse: Check | None = None
    gives_collapse_margin: bool = False
    error_region: Surface | None = None
    crashes: Crashes = field(default_factory=Crashes)
    gives_each_check: bool = False
    has_formula_variables: bool = False

    @property
    def limit_state(self):
        if not self.gives_each_check:
            return "z"
        margins = [f"{check.scale} * (1 - unity{i})" for i, check in enumerate(self.checks)]
        if self.has_formula_variables:
            margins[0] = f"{self.checks[0].scale} * ({RESISTANCE} - {MODEL_FACTOR} * unity0)"
        if len(margins) == 1:
            return margins[0]
        return f"min({', '.join(margins)})"

    def __call__(self, inputs):
        """One run, as `quaybeta.run` makes it."""
        x = [inputs[name] for name in self.names]
        if self.has_formula_variables:
            x += [1.0, 1.0]
        t = self.standardise(np.array([x]))
        unities = self._unities(t)

        crashed = _scramble(t, salt=1) < self.crashes.share(t, unities[0])
        if crashed[0] or self.is_unknown(t)[0]:
            raise RuntimeError("no convergence")

        outputs = {}
        if self.collapse:
            excess = self.collapse.surface.excess(t)
            if excess[0] > 0:
                return {"collapsed": True}
            if self.gives_collapse_margin:
                outputs["collapse_margin"] = float(1 - self.collapse.unity(excess)[0])
        if self.gives_each_check:
            return outputs | {f"unity{i}": float(unity[0]) for i, unity in enumerate(unities)}
        margins = [c.scale * (1 - unity[0]) for c, unity in zip(self.checks, unities, strict=True)]
        return outputs | {"z": float(min(margins))}

    def fails(self, x):
        """The truth at each row of x, whether or not a run there would crash.

        The region of errors counts as failure.
        """
        resistance = 1.0
        model_factor = 1.0
        if self.has_formula_variables:
            resistance = x[:, -2]
            model_factor = x[:, -1]
            x = np.column_stack([x[:, :-2], np.ones((len(x), 2))])
        t = self.standardise(x)

        first, *others = self._unities(t)
        failed = model_factor * first > resistance
        for unity in others:
            failed |= unity > 1
        if self.collapse:
            failed |= self.collapse.surface.excess(t) > 0
        return failed | self.is_unknown(t)

    def is_unknown(self, t):
        if self.error_region:
            return self.error_region.excess(t) > 0
        return np.zeros(len(t), bool)

    def _unities(self, t):
        first, *others = self.checks
        excess = first.surface.excess(t)
        for effect in self.effects:
            excess = excess + effect.added(t)
        unity = first.unity(excess)
        if self.noise:
            unity = unity * (1 + self.noise * (2 * _scramble(t, salt=0) - 1))
        if self.stair:
            unity = np.ceil(unity / self.stair) * self.stair
        return [unity, *(check.unity(check.surface.excess(t)) for check in others)]
