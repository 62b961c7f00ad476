"""What a limit state's warnings say when its job is stopped before it has converged."""

from typing import Any

from quaybeta.spec.result import Findings, LimitStateResult
from quaybeta.spec.standing import has_estimate

CANCELLED = "The job was cancelled before this converged."
OUT_OF_TIME = "The time budget ended before this converged."


def noted(state: LimitStateResult, why: str) -> LimitStateResult:
    """With a warning that this is its best estimate, if it has one and has not converged."""
    warning = best_estimate_warning(why)
    # A job that is resumed keeps its findings until it has new ones, and may be stopped again.
    if state.converged or not has_estimate(state) or warning in state.warnings:
        return state
    return state.model_copy(update={"warnings": [*state.warnings, warning]})


def noted_in_stored(findings: dict[str, Any], why: str) -> dict[str, Any]:
    """The same for each limit state of findings as they are stored, whose other keys stay."""
    states = Findings.model_validate(findings).limit_states
    stored = {name: noted(state, why).model_dump(mode="json") for name, state in states.items()}
    return findings | {"limit_states": stored}


def best_estimate_warning(why: str) -> str:
    return f"{why} This is the best estimate when it stopped."
