"""Turns a method's estimates for one limit state into its result, in the job's own names and units."""

from dataclasses import replace

from scipy.special import ndtr

from quaybeta.coordinator.scatter import Sample
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.space import Space
from quaybeta.spec.result import HistoryPoint, LimitStateResult

_LONGEST_HISTORY = 120


class Progress:
    def __init__(self, space: Space, target: float | None) -> None:
        self.sample = Sample(space)
        self.failure: str | None = None
        self.undefined = 0
        """Points at which the formula itself had no value."""
        self._space, self._target = space, target
        self._estimate: Estimate | None = None
        self._evaluations = 0
        self._history: list[HistoryPoint] = []
        self._reports, self._stride = 0, 1
        self._notes: list[str] = []
        self._result: LimitStateResult | None = None

    @property
    def share_done(self) -> float | None:
        return self._estimate.progress if self._estimate else None

    def report(self, estimate: Estimate, evaluations: int) -> None:
        self._keep(replace(estimate, converged=False), evaluations)
        if self._reports % self._stride == 0:
            self._history.append(self._latest(estimate))
        self._reports += 1
        if len(self._history) >= _LONGEST_HISTORY:
            self._history, self._stride = self._history[::2], 2 * self._stride

    def conclude(self, estimate: Estimate, evaluations: int) -> None:
        self._keep(estimate, evaluations)

    def cut_short(self, why: str) -> None:
        self._notes.append(why)
        self._result = None

    def fail(self, why: str) -> None:
        self.failure, self._estimate = why, None
        self.cut_short(why)

    def result(self) -> LimitStateResult:
        self._result = self._result or self._describe()
        return self._result

    def _keep(self, estimate: Estimate, evaluations: int) -> None:
        self._estimate, self._evaluations, self._result = estimate, evaluations, None

    def _latest(self, estimate: Estimate) -> HistoryPoint:
        return HistoryPoint(
            method=estimate.method,
            evaluations=self._evaluations,
            beta=estimate.beta,
            pf=estimate.pf,
            pf_interval=estimate.interval,
        )

    def _describe(self) -> LimitStateResult:
        notes = list(self._notes)
        if self.undefined:
            notes.append(
                f"The limit state had no value at {self.undefined} points: an output was missing, or its formula "
                "took the root or logarithm of a negative number, or divided zero by zero."
            )
        if (estimate := self._estimate) is None:
            return LimitStateResult(warnings=notes)
        design_point = {} if estimate.u is None else self._space.physical(estimate.u[None])
        alpha, alpha_u = ({}, {}) if estimate.alpha is None else self._space.alphas(estimate.alpha)
        latest, meets_target = self._latest(estimate), None
        if self._target and estimate.converged:
            meets_target = estimate.beta >= self._target
            if estimate.interval and estimate.interval[0] < ndtr(-self._target) < estimate.interval[1]:
                notes.append("The target lies within the 95% interval of this estimate; lower target_cov to decide.")
        return LimitStateResult(
            converged=estimate.converged,
            beta=estimate.beta,
            pf=estimate.pf,
            cov=estimate.cov,
            pf_interval=estimate.interval,
            meets_target=meets_target,
            pf_bounds=estimate.bounds,
            method=estimate.method,
            evaluations=self._evaluations,
            collapse_share=estimate.collapse_share,
            design_point={name: float(x[0]) for name, x in design_point.items()},
            alpha=alpha,
            alpha_u=alpha_u,
            warnings=[*estimate.warnings, *notes],
            history=self._history if self._history[-1:] == [latest] else [*self._history, latest],
        )
