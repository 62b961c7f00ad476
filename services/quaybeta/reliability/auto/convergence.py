"""When `auto` has sampled enough, and what then stands in the way of convergence.

    error (1 + 2 / sqrt(runs)) <= target cov p                                              (1)
    p_error / 2 <= target cov p                                                             (2)

p is the rarer of pf and 1 - pf, error is its standard error, and p_error is the probability of an
error of the model. Samples are drawn until (1) holds. The result is converged if the cov is met and
(2) holds, the check has reached far enough for p, and every failure is explained.
"""

import math

from scipy.special import ndtri

from quaybeta.reliability.auto.forecasting.forecast import FEWEST_UNFORESEEN
from quaybeta.reliability.auto.knowledge import Knowledge
from quaybeta.reliability.auto.outcomes import Kind
from quaybeta.reliability.auto.sampling.sampler import Sampler
from quaybeta.reliability.auto.search import check
from quaybeta.reliability.problem import Problem

USUAL_BETA = 3.5
"""It stands in for a beta that is not known yet."""

_MOST_LOST = 3
"""A region that so many runs have met by chance, and that none could map, may be large."""
_MOST_EXTRA_ROUNDS = 6
"""Are added for a forecast to learn of failures that it had ruled out."""
_MOST_ROUNDS = 40
_MOST_RUNS_AT_USUAL_COV = 12_000
_USUAL_COV = 0.1
"""These end the sampling where it does not converge, in a job without a budget."""
_DOUBT_OF_THE_ERROR = 2.0
"""Over the root of the runs. An error that rests on few runs must meet the target with room."""
_ROUGH_COV = 0.25
"""Is enough to show that errors hide too much for pf to converge."""


class Convergence:
    def __init__(
        self, problem: Problem, knowledge: Knowledge, sampler: Sampler, target_cov: float
    ) -> None:
        self._problem = problem
        self._knowledge = knowledge
        self._sampler = sampler
        self._target_cov = target_cov
        self._extra_rounds = 0

    @property
    def p_rare(self) -> float:
        """The best guess so far, or 0 if there is none."""
        tally = self._sampler.tally
        if not tally.rounds:
            return self._knowledge.first_order_p()
        so_far = tally.combined()
        if so_far.p_rare > 2 * so_far.error:
            return min(so_far.p_rare, 0.5)
        return min(max(so_far.p_rare, self._sampler.forecast_p), 0.5)

    @property
    def beta(self) -> float:
        """That of `p_rare`, so it is never negative."""
        if not self.p_rare:
            return USUAL_BETA
        return -float(ndtri(self.p_rare))

    @property
    def needed_reach(self) -> float:
        if self._knowledge.is_one_sided or not self.p_rare:
            return check.FURTHEST_REACH
        return check.needed_reach(self.p_rare)

    @property
    def errors_hide_pf(self) -> bool:
        """Whether (2) clearly fails."""
        if not self._sampler.tally.rounds:
            return self._knowledge.first_order_p([Kind.ERROR]) > self.p_rare / 2
        so_far = self._sampler.tally.combined()
        return so_far.p_error / 2 > 2 * self._target_cov * self.p_rare

    def is_sampled_enough(self) -> bool:
        sampler = self._sampler
        most_runs = _MOST_RUNS_AT_USUAL_COV * (_USUAL_COV / self._target_cov) ** 2
        if not self._problem.model_dimension:
            most_runs = math.inf
        if sampler.rounds >= _MOST_ROUNDS or sampler.runs >= most_runs:
            return True
        if not sampler.tally.rounds:
            return False

        so_far = sampler.tally.combined()
        if self.errors_hide_pf:
            return so_far.error <= max(_ROUGH_COV, self._target_cov) * so_far.p_rare
        if self._extra_rounds < _MOST_EXTRA_ROUNDS and self._forecast_is_disproved():
            self._extra_rounds += 1
            return False
        if not sampler.is_rare(so_far):
            return False
        with_margin = so_far.error * (1 + _DOUBT_OF_THE_ERROR / math.sqrt(so_far.runs))
        return with_margin <= self._target_cov * so_far.p_rare  # (1)

    def objections(self, reach: float, follow_ups: int, modes_keep_coming: bool) -> list[str]:
        """Why pf is not converged, however accurately it was sampled. `reach` is the check's."""
        objections = []
        if reach < self.needed_reach:
            objections.append("The check for other ways to fail did not reach far enough.")
        if any(len(self._knowledge.unexplained(kind)) for kind in Kind):
            objections.append(
                f"After {follow_ups} runs had been followed up, there were still "
                "failures that no known way to fail explains, so pf may be larger."
            )
        if modes_keep_coming:
            objections.append("Further ways to fail kept turning up, so pf may be larger.")
        lost = sum(mode.is_lost for _, mode in self._knowledge.modes())
        if not objections and (lost >= _MOST_LOST or self._forecast_is_disproved()):
            objections.append(
                "Runs failed, collapsed or gave errors in a region that could not be mapped, "
                "so pf may be much larger. Try directional sampling."
            )
        return objections

    def _forecast_is_disproved(self) -> bool:
        """Whether runs inside beta met an outcome that the samples no longer looked for."""
        forecasts = self._sampler.forecasts
        knowledge = self._knowledge
        if not forecasts or self._sampler.safe_is_rare != (forecasts.sign < 0):
            return False
        for kind, outcome in knowledge.outcomes.items():
            if kind is not Kind.COLLAPSE or knowledge.collapse_fails:
                u = knowledge.pool.runs.u[outcome.met_inside(knowledge.pool, self.beta)]
                if forecasts.of[kind].unforeseen(u) >= FEWEST_UNFORESEEN:
                    return True
        return False
