"""Puts a case to a method, and judges the answer.

right         Converged, with pf within 30%. Where 1 - pf is smaller, that must be within 30%.
loose         Converged and further off, but its own interval holds pf.
WRONG         Converged and neither. Or errors hide a region, and `pf_bounds` miss most of it.
honest        Unconverged where errors hide a region, about which no method can know.
unconverged   Unconverged elsewhere.
slow          Ended for its use of the processor.
CRASHED       The job raised an exception, or ended as failed.
"""

import time
import traceback
from dataclasses import dataclass
from unittest import mock

import quaybeta
from quaybeta import running

TOLERANCE = 0.3


@dataclass(frozen=True)
class Settings:
    method: str | dict = "auto"
    max_runs: int = 30_000
    max_cpu: float = 120


def errors_hide_a_region(case):
    return case.pf_unknown > case.pf / 2


def is_close(found, true):
    if true >= 0.5:
        found = 1 - found
        true = 1 - true
    return abs(found / true - 1) <= TOLERANCE


def interval_holds(interval, pf):
    if interval is None or None in interval:
        return False
    return interval[0] <= pf <= interval[1]


def verdict(case, converged, pf, interval=None, bounds=None):
    if not converged or pf is None:
        if errors_hide_a_region(case):
            return "honest"
        return "unconverged"
    if errors_hide_a_region(case):
        low, high = bounds or (pf, pf)
        if high - low < case.pf_unknown / 2:
            return "WRONG"
    if is_close(pf, case.pf):
        return "right"
    if interval_holds(interval, case.pf):
        return "loose"
    return "WRONG"


def blank_row(case, method, seed):
    return {
        "name": case.name,
        "n": len(case.job["variables"]),
        "tags": case.tags,
        "true_pf": case.pf,
        "true_cov": case.cov,
        "pf_unknown": case.pf_unknown,
        "method": method,
        "seed": seed,
        "beta": None,
        "pf": None,
        "runs": 0,
        "rounds": 0,
        "covered": False,
    }


class _TooSlow(BaseException):
    """No `Exception`, or it would count as an error of the model."""


class _Meter:
    """Keeps the model's time apart from the method's, and ends a job that takes too long."""

    def __init__(self, max_cpu):
        self.max_cpu = max_cpu
        self.start = time.process_time()
        self.inside_model = 0.0
        self.points = set()

    @property
    def outside_model(self):
        return time.process_time() - self.start - self.inside_model

    def timing(self, function):
        def timed(*arguments):
            inputs = arguments[-1]
            self.points.add(hash(tuple(inputs.values())))
            if time.process_time() - self.start > self.max_cpu:
                raise _TooSlow
            began = time.thread_time()
            try:
                return function(*arguments)
            finally:
                self.inside_model += time.thread_time() - began

        return timed


def score(case, seed, settings):
    """One row of results. A job that raises gives a row too."""
    job = case.job | {
        "name": case.name,
        "seed": seed,
        "method": settings.method,
        "budget": {"max_runs": settings.max_runs},
    }
    row = blank_row(case, settings.method, seed)
    meter = _Meter(settings.max_cpu)
    try:
        row |= _judged(case, _run(job, case.function, meter))
    except _TooSlow:
        row |= {"verdict": "slow", "runs": len(meter.points)}
    except Exception:
        row |= {"verdict": "CRASHED", "runs": len(meter.points), "error": traceback.format_exc()}
    return row | {"cpu": meter.outside_model}


def _run(job, function, meter):
    if function:
        return quaybeta.run(job, meter.timing(function))
    # A wall's job takes no function, so its runs are timed where the library makes them.
    with mock.patch.object(running, "run", meter.timing(running.run)):
        return quaybeta.run(job)


def _judged(case, result):
    costs = {
        "runs": result.model_runs,
        "errors": result.error_runs,
        "collapsed": result.collapsed_runs,
        "rounds": result.rounds,
    }
    if result.status == "failed":
        return costs | {"verdict": "CRASHED", "error": result.error or "The job failed."}
    state = result.limit_states["g"]
    return costs | {
        "verdict": verdict(case, state.converged, state.pf, state.pf_interval, state.pf_bounds),
        "beta": state.beta,
        "pf": state.pf,
        "interval": state.pf_interval,
        "bounds": state.pf_bounds,
        "covered": interval_holds(state.pf_interval, case.pf),
        "steps": state.steps,
        "warnings": state.warnings + result.warnings,
    }
