"""Models in a row. Each sees the chain's inputs and the outputs of those before it."""

from typing import Any

from quaybeta.messages import COLLAPSE_MARGIN
from quaybeta.running import Function, RunFailed, outcome_of
from quaybeta.spec.formula import Formula
from quaybeta.spec.models import ChainEntry
from quaybeta_workers import adapters
from quaybeta_workers.adapters.try_later import TryLaterRule


class Adapter:
    def __init__(self, entry: ChainEntry) -> None:
        written = entry.model_dump(mode="json", exclude_unset=True)
        functions = [_load(step["model"]) for step in written["steps"]]
        self._steps = list(zip(entry.steps, functions, strict=True))

    def __call__(self, inputs: dict[str, float]) -> dict[str, Any]:
        outputs: dict[str, float] = {}
        for number, (step, function) in enumerate(self._steps, start=1):
            _reset_try_later()
            outcome = _run_step(number, function, step.inputs or {}, inputs | outputs)
            if outcome["status"] == "collapsed":
                # The margin of a step that stood does not say how far this one has fallen.
                outputs.pop(COLLAPSE_MARGIN, None)
                outputs |= outcome["outputs"]
                return outputs | {"collapsed": True}
            outputs = _merged(outputs, outcome["outputs"])
        return outputs


def _merged(earlier: dict[str, float], later: dict[str, float]) -> dict[str, float]:
    """A later output replaces an earlier one, but of the collapse margins the least counts."""
    outputs = earlier | later
    if COLLAPSE_MARGIN in earlier:
        outputs[COLLAPSE_MARGIN] = min(earlier[COLLAPSE_MARGIN], outputs[COLLAPSE_MARGIN])
    return outputs


def _run_step(
    number: int, function: Function, formulas: dict[str, Formula], known: dict[str, float]
) -> dict[str, Any]:
    """Run one step on the `known` values and those of its own input formulas, or raise."""
    needed = {name for formula in formulas.values() for name in formula.names}
    missing = sorted(needed - known.keys())
    if missing:
        raise RunFailed(
            f"step {number} reads '{missing[0]}', which is no input nor an earlier output"
        )

    own_inputs = {name: float(formula(known)) for name, formula in formulas.items()}
    try:
        outcome = outcome_of(function(known | own_inputs))
    except RunFailed as error:
        raise RunFailed(f"step {number}: {error}", error.folder, error.try_later) from None
    if outcome["status"] == "error":
        raise RunFailed(f"step {number}: {outcome['error']}")
    return outcome


def _load(entry: dict[str, Any]) -> Function:
    _reset_try_later()
    return adapters.load(entry)


def _reset_try_later() -> None:
    """What one step has printed says nothing about the failure of the next."""
    TryLaterRule().announce()
