"""A study: beta at several values of a constant, and the value at which it meets its target."""

from collections.abc import Mapping

from quaybeta.analysis.remarks import Remarks
from quaybeta.analysis.result_builder import ResultBuilder
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.sweep import Sweep
from quaybeta.spec.questions import Study
from quaybeta.spec.result import StudyPoint


async def answer_study(
    study: Study, target: float | None, sweep: Sweep, result: ResultBuilder, remarks: Remarks
) -> None:
    at_target = await _analyse(study, target, sweep, result)
    if not await sweep.holds_at(_values_to_check(study, sweep, at_target)):
        at_target = await _analyse(study, target, sweep, result)

    tried = sweep.known_between(*study.ends)
    missed_target = bool(study.find) and at_target is None

    # A value that only the search tried does not matter once the target has been found.
    failed = [
        f"{value:g}"
        for value, estimate in tried.items()
        if not estimate.converged and (missed_target or value in study.points)
    ]
    if failed:
        values = ", ".join(failed)
        remarks.not_converged.append(f"Beta did not converge at {study.constant} = {values}.")
    elif missed_target and target:
        _explain_missed_target(study, target, tried, remarks)


async def _analyse(
    study: Study, target: float | None, sweep: Sweep, result: ResultBuilder
) -> float | None:
    """Returns the value at the target, if that was asked for and found."""
    for value in sweep.nearest_first(study.points):
        await sweep.at(value)
        result.add(study=_points(study, sweep))

    at_target = None
    if study.find and target:
        at_target = await sweep.find(target, *study.ends)
    result.add(study=_points(study, sweep), value_at_target=at_target)
    return at_target


def _points(study: Study, sweep: Sweep) -> list[StudyPoint]:
    return [
        StudyPoint(value=value, beta=estimate.beta, converged=estimate.converged)
        for value, estimate in sweep.known_between(*study.ends).items()
    ]


def _values_to_check(study: Study, sweep: Sweep, at_target: float | None) -> list[float]:
    """All that were asked for, and the one that was tried nearest to the target."""
    values = list(study.points)
    if at_target is not None:
        values.append(min(sweep.known, key=lambda value: abs(value - at_target)))
    return values or list(study.ends)


def _explain_missed_target(
    study: Study, target: float, tried: Mapping[float, Estimate], remarks: Remarks
) -> None:
    low, high = study.ends
    in_range = f"from {study.constant} = {low:g} to {high:g}"
    is_above = {estimate.beta > target for estimate in tried.values()}
    if is_above == {True}:
        remarks.notes.append(f"Beta stays above its target {in_range}.")
    elif is_above == {False}:
        remarks.notes.append(f"Beta stays below its target {in_range}.")
    else:
        remarks.not_converged.append(
            f"Beta passes its target, but no {study.constant} was found that meets it; it may jump."
        )
