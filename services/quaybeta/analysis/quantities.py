"""All that a method may ask the value of, by name: limit states and the parts of the evidence."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quaybeta.arrays import Array
from quaybeta.messages import WALL, Outcome
from quaybeta.reliability.scheduler import Case
from quaybeta.spec.formula import Value
from quaybeta.spec.job import Job
from quaybeta.spec.questions import Evidence, Reading

_LARGEST_VALUE = 1e150
"""Values are clipped to this, so that infinity only ever means collapse."""
_INTERNAL_PREFIX = "\0"
"""Begins a name that no limit state can have."""
_Z_AT_COLLAPSE = {"failure": -np.inf, "safe": np.inf}


@dataclass(frozen=True)
class Quantity:
    function: Callable[[Mapping[str, Value]], Value]
    outputs: frozenset[str]
    """The outputs of the model that the function reads."""
    needs_model: bool
    if_collapsed: float
    reads_collapsed_runs: bool = False
    """A collapsed wall still has outputs: its safety factor says how far beyond failure it is."""

    def __call__(
        self, values: Mapping[str, Value], outcomes: Sequence[Outcome], size: int
    ) -> tuple[Array, int]:
        """Its values at `size` points, and at how many of them its formula had none."""
        outputs = {name: column(outcomes, name) for name in self.outputs}
        z = self.of({**values, **outputs}, size)
        undefined = np.isnan(z)

        if self.needs_model:
            statuses = np.array([outcome.status for outcome in outcomes])
            collapsed = statuses == "collapsed"
            if self.reads_collapsed_runs:
                collapsed &= undefined
            z[collapsed] = self.if_collapsed
            z[statuses == "error"] = np.nan
            undefined &= statuses == "ok"
        return z, int(undefined.sum())

    def of(self, values: Mapping[str, Value], size: int) -> Array:
        """Its formula at `size` points. `values` has the variables and the outputs."""
        z = np.broadcast_to(self.function(values), size)
        return np.asarray(np.clip(z, -_LARGEST_VALUE, _LARGEST_VALUE))


def column(outcomes: Sequence[Outcome], output: str) -> Array:
    return np.array([outcome.outputs.get(output, np.nan) for outcome in outcomes])


def case_of(values: Mapping[str, float]) -> Case:
    return tuple(sorted((name, float(value)) for name, value in values.items()))


class Quantities(dict[str, Quantity]):
    """The lists name the quantities of the evidence, each with the case in which it was seen."""

    def __init__(self, job: Job) -> None:
        for name, formula in job.limit_states.items():
            outputs = job.outputs_in(formula)
            self[name] = Quantity(
                formula,
                outputs,
                needs_model=job.needs_model(name),
                if_collapsed=_Z_AT_COLLAPSE[job.on_collapse],
                reads_collapsed_runs=job.model_name == WALL and bool(outputs),
            )

        self.readings: list[tuple[str, Case]] = []
        """What the model predicts for each reading."""
        self.misfits: list[tuple[str, Case]] = []
        """The log-likelihood of all the readings of one case."""
        self.survivals: list[tuple[str, Case]] = []
        """The Z of each limit state that was survived."""
        if job.evidence:
            self._add_readings(job, job.evidence)
            self._add_survivals(job.evidence)

    def _add_readings(self, job: Job, evidence: Evidence) -> None:
        by_case: defaultdict[Case, list[Reading]] = defaultdict(list)
        for reading in evidence.readings:
            case = case_of(reading.at)
            by_case[case].append(reading)
            outputs = job.outputs_in(reading.of)
            prediction = Quantity(reading.of, outputs, bool(outputs), if_collapsed=np.nan)
            self.readings.append((self._add(prediction), case))

        for case, readings in by_case.items():
            outputs = frozenset().union(*(job.outputs_in(reading.of) for reading in readings))
            function = partial(_log_likelihood, readings)
            misfit = Quantity(function, outputs, bool(outputs), if_collapsed=-np.inf)
            self.misfits.append((self._add(misfit), case))

    def _add_survivals(self, evidence: Evidence) -> None:
        for survived in evidence.survived:
            # A structure that was seen to stand did not collapse, whatever `on_collapse` says.
            z = self[survived.limit_state]
            survival = replace(z, if_collapsed=-np.inf, reads_collapsed_runs=False)
            self.survivals.append((self._add(survival), case_of(survived.at)))

    def _add(self, quantity: Quantity) -> str:
        name = f"{_INTERNAL_PREFIX}{len(self)}"
        self[name] = quantity
        return name


def _log_likelihood(readings: list[Reading], values: Mapping[str, Value]) -> Value:
    """Of independent normal errors, without the constant term."""
    with np.errstate(over="ignore"):
        misfits = [(reading.of(values) - reading.value) / reading.error for reading in readings]
        return -sum(misfit**2 for misfit in misfits) / 2
