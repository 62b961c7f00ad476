"""Chooses the estimate that stands if a method of several stages is cut short.

The first samples of a stage say less than the stage before it did. So each estimate has a worth:
the effective number of failures that it rests on, or that would give as good an answer. A bound
has a worth of 0. An earlier estimate is held until the present stage is worth as much.
"""

from dataclasses import replace

from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.problem import Problem


class BestSoFar:
    def __init__(self, problem: Problem) -> None:
        self.steps: tuple[str, ...] = ()
        """What was done so far. Every estimate gets these."""
        self._problem = problem
        self._held: Estimate | None = None
        self._worth = 0.0
        self._bound: Estimate | None = None

    def hold(self, estimate: Estimate, worth: float) -> None:
        """Takes the estimate of a stage that has ended, and reports the best one."""
        self.report(estimate, worth)
        if not worth:
            self._bound = self._tighter_bound(estimate)
        elif self._held is None:
            self._held = estimate
            self._worth = worth

    def report(self, estimate: Estimate, worth: float) -> None:
        self._problem.report(self.best(estimate, worth))

    def best(self, estimate: Estimate, worth: float) -> Estimate:
        """The better of the present stage's estimate and those before it."""
        if worth and self._replaces_the_held(estimate, worth):
            self._held = None

        chosen = self._held or estimate
        if not worth:
            chosen = self._with_bound(self._tighter_bound(estimate))
        return replace(chosen, steps=self.steps, progress=estimate.progress)

    def _replaces_the_held(self, estimate: Estimate, worth: float) -> bool:
        if self._held is None or estimate.converged or worth >= self._worth:
            return True
        # Even a few samples can prove that a way to fail was missed. The opposite takes many.
        if estimate.interval is None or not (estimate.beta > 0 and self._held.beta > 0):
            return False
        lowest_pf, _ = estimate.interval
        return lowest_pf > self._held.pf

    def _tighter_bound(self, estimate: Estimate) -> Estimate:
        if self._bound and _width(self._bound) < _width(estimate):
            return self._bound
        return estimate

    def _with_bound(self, bound: Estimate) -> Estimate:
        held = self._held
        if held is None:
            return bound
        if held.interval:
            return held
        return replace(held, interval=bound.interval, warnings=(*held.warnings, *bound.warnings))


def _width(estimate: Estimate) -> float:
    low, high = estimate.interval or (0, 1)
    return high - low
