"""How far a beta can be relied on, in the words that the terminal, the pages and notices share.

All of it follows from fields that every release has stored.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

from quaybeta.spec.result import Figure, JobResult, LimitStateResult

PROVISIONAL = "provisional"
NOT_CONVERGED = "not converged"
NOT_FINAL = "not final"
"""For what comes with a beta that has not converged, such as a study or the partial factors."""

_NOTABLE_WIDTH = 0.05
"""In beta. A narrower range is within the sampling error that a converged result has anyway."""
_INTERVAL_DIGITS = 2


class BetaRange(NamedTuple):
    """An open end is infinite."""

    low: float
    high: float

    def __str__(self) -> str:
        """As in "beta is above 2.10". It is rounded outward, so that it claims no more."""
        if math.isinf(self.low) and math.isinf(self.high):
            return "unknown"
        if math.isinf(self.high):
            return f"above {_rounded_down(self.low)}"
        if math.isinf(self.low):
            return f"below {_rounded_up(self.high)}"
        return f"between {_rounded_down(self.low)} and {_rounded_up(self.high)}"


def caveat(job: JobResult, state: LimitStateResult) -> str | None:
    """The words that must stand beside this limit state's beta. None if that is final."""
    if state.converged:
        return None
    return caveat_on_lowest(job)


def caveat_on_lowest(job: JobResult) -> str | None:
    """A job's lowest beta is final only when all are, since any other may yet prove lower."""
    if job.status == "converged":
        return None
    if job.finished:
        return NOT_CONVERGED
    return PROVISIONAL


def bound(state: LimitStateResult) -> BetaRange | None:
    """What is known with 95% confidence where there is no beta: no run failed, or all did."""
    if state.beta is not None:
        return None
    found = _beta_range(state.pf_interval)
    if found is None or (math.isinf(found.low) and math.isinf(found.high)):
        return None
    return found


def range_from_errors(state: LimitStateResult) -> BetaRange | None:
    """Beta with the points that had no value counted as failed, and as safe, if that matters."""
    found = _beta_range(state.pf_bounds)
    if found is None or found.low == found.high or found.high - found.low < _NOTABLE_WIDTH:
        return None
    return found


def has_estimate(state: LimitStateResult) -> bool:
    """Whether there is a beta to show, or a bound on it."""
    return state.beta is not None or bound(state) is not None


def lowest(job: JobResult) -> str | None:
    """As `JobResult.governing`, but a bound counts too: where every run failed must not hide."""
    betas = {}
    for name, state in job.limit_states.items():
        if state.beta is not None:
            betas[name] = state.beta
        elif found := bound(state):
            betas[name] = found.low
    return min(betas, key=betas.__getitem__, default=None)


def verdict(state: LimitStateResult) -> bool | None:
    """Whether it meets its target. Without a beta it is never shown as passed."""
    if state.meets_target and state.beta is None:
        return None
    return state.meets_target


def verdict_on_job(job: JobResult) -> bool | None:
    """As `JobResult.meets_target`, but a job is shown as passed only once it has converged."""
    all_pass = all(verdict(state) for state in job.limit_states.values())
    if job.meets_target and not (all_pass and job.status == "converged"):
        return None
    return job.meets_target


def unconverged(job: JobResult) -> list[str]:
    return [name for name, state in job.limit_states.items() if not state.converged]


def steps_before_check(state: LimitStateResult) -> list[str]:
    """The last step repeats `checked`, which is shown by itself."""
    return [step for step in state.steps if step != state.checked]


def interval_digits(state: LimitStateResult) -> int:
    """The digits in which to write `pf_interval`, so that 0.9996 to 1 does not read as 1 to 1."""
    if not state.pf_interval:
        return _INTERVAL_DIGITS
    low, _ = state.pf_interval
    if low is None or not 0 < low < 1:
        return _INTERVAL_DIGITS
    leading_nines = math.floor(-math.log10(1 - low))
    return _INTERVAL_DIGITS + leading_nines


def _beta_range(pfs: tuple[Figure, Figure] | None) -> BetaRange | None:
    if pfs is None:
        return None
    low, high = pfs
    if low is None or high is None:
        return None
    return BetaRange(low=_beta(high), high=_beta(low))


def _beta(pf: float) -> float:
    if pf <= 0:
        return math.inf
    if pf >= 1:
        return -math.inf
    # SciPy would take longer to import than a command such as `quaybeta jobs` takes to run.
    return -NormalDist().inv_cdf(pf)


def _rounded_down(beta: float) -> str:
    return f"{math.floor(100 * beta) / 100:.2f}"


def _rounded_up(beta: float) -> str:
    return f"{math.ceil(100 * beta) / 100:.2f}"
