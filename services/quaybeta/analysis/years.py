"""A job's years: the tangent plane of each, and from those the betas with survival.

The equations are in `reliability/years.py`.
"""

import numpy as np
from scipy.special import ndtr

from quaybeta.analysis.partial_factors import partial_factors
from quaybeta.analysis.remarks import Remarks
from quaybeta.analysis.result_builder import ResultBuilder
from quaybeta.arrays import Array
from quaybeta.reliability import years
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.space import Space
from quaybeta.reliability.streams import Stream
from quaybeta.reliability.sweep import Planes, Sweep
from quaybeta.spec.job import Job
from quaybeta.spec.result import Year

FIRST_YEAR = 1.0

_DETAILED_YEARS = {1, 2, 3, 5, 10, 15, 25, 35, 50, 75, 100, 150}
"""Only these and the last get influence factors and partial factors, to keep a result small."""
_METHODS_AGREE = 0.1
"""In beta. Equivalent Planes is an approximation, and gets a warning if it is further off."""
_MOST_LEFT_OUT = 0.2
"""Of the lifetime pf. With its sampling error, that then stays within about 30%."""


async def answer_years(
    job: Job,
    space: Space,
    problem: Problem,
    first: Estimate,
    ageing: Sweep | None,
    result: ResultBuilder,
    remarks: Remarks,
) -> None:
    """`first` is the estimate of year 1. `ageing` gives the others, if Z depends on the year."""
    assert job.years
    planes = await _yearly_planes(job.years.last, first, ageing)
    if planes is None:
        remarks.not_converged.append(
            "The years are left out, since not every year's beta converged."
        )
        return

    autocorrelations = space.autocorrelations
    merged = years.equivalent_planes(planes.betas, planes.alphas, autocorrelations)
    sampled = years.sampling(
        planes.betas, planes.alphas, autocorrelations, problem.rng(Stream.YEARS)
    )
    betas = years.YearlyBetas(merged.conditional, merged.lifetime)
    if job.years.method == "sampling":
        betas = sampled

    difference = _largest_difference(sampled.conditional, betas.conditional)
    if difference > _METHODS_AGREE:
        remarks.notes.append(
            f"Equivalent Planes is up to {difference:.2f} from sampling here; "
            "use the years' method sampling."
        )
    left_out = _pf_left_out(first, job.years.last, autocorrelations)
    if abs(left_out) > _MOST_LEFT_OUT * ndtr(-betas.lifetime[-1]):
        remarks.not_converged.append(
            "The years follow one way to fail, but another grows differently over the period. "
            "Give each its own limit state."
        )
    if ageing is None and (autocorrelations == 1).all():
        remarks.notes.append(
            "Nothing changes from year to year; give the loads an autocorrelation below 1."
        )

    rows = []
    for index, year in enumerate(range(1, job.years.last + 1)):
        row = Year(
            year=year,
            beta=planes.betas[index],
            beta_conditional=betas.conditional[index],
            beta_lifetime=betas.lifetime[index],
        )
        if year in _DETAILED_YEARS or year == job.years.last:
            row.alpha = dict(space.alphas(merged.alpha[index]).correlated)
            row.partial_factors = partial_factors(job, space, merged.alpha[index])
        rows.append(row)
    result.add(years=rows, year_below_target=_first_year_below(job.target, planes.betas))


async def _yearly_planes(last: int, first: Estimate, ageing: Sweep | None) -> Planes | None:
    if not first.converged or first.alpha is None or not np.isfinite(first.beta):
        return None
    if ageing is None:
        return Planes(np.full(last, first.beta), np.tile(first.alpha, (last, 1)))

    # Corrosion is about straight against the root of time, so few years need an analysis.
    roots = np.sqrt(np.arange(1, last + 1))
    planes = await ageing.interpolate(roots, _year_of_root)
    if not await ageing.holds_at([float(last)]):
        planes = await ageing.interpolate(roots, _year_of_root)
    return planes


def _pf_left_out(first: Estimate, last: int, autocorrelations: Array) -> float:
    """What the lifetime pf would gain if each design point of year 1 had a plane of its own.

    Each has its part of the first year's pf, and that part grows as its own plane's does.
    """
    if first.u is None or not first.further or first.beta <= 0:
        return 0.0
    pfs = []
    growths = []
    for u in (first.u, *first.further):
        beta = float(np.linalg.norm(u))
        alphas = np.tile(-u / (beta or 1), (last, 1))
        merged = years.equivalent_planes(np.full(last, beta), alphas, autocorrelations)
        pfs.append(ndtr(-beta))
        growths.append(ndtr(-merged.lifetime[-1]) / ndtr(-beta))
    return first.pf * float(np.average(growths, weights=pfs) - growths[0])


def _year_of_root(root: float) -> float:
    return float(round(root * root))


def _largest_difference(betas: Array, others: Array) -> float:
    both_finite = np.isfinite(betas) & np.isfinite(others)
    return float(np.abs(betas[both_finite] - others[both_finite]).max())


def _first_year_below(target: float | None, betas: Array) -> int | None:
    if not target:
        return None
    for year, beta in enumerate(betas, start=1):
        if beta < target:
            return year
    return None
