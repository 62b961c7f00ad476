"""What a method knows about a limit state."""

from dataclasses import dataclass
from typing import Any

from scipy.special import ndtri

from quaybeta.arrays import Array
from quaybeta.reliability.floats import TINY

Range = tuple[float, float]

_NOTABLE_SHARE = 0.005
"""Of pf. Less than this left unknown would be printed as 0%, and gets no warning."""


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`beta` is -inverse_normal(pf). NaN and None stand for what is unknown."""

    method: str
    converged: bool = False
    beta: float = float("nan")
    pf: float = float("nan")
    cov: float | None = None
    """The coefficient of variation of a sampled pf."""
    interval: Range | None = None
    """The 95% confidence interval of a sampled pf."""
    bounds: Range | None = None
    """pf with the points that had no value counted as safe, and as failed."""
    system_bounds: Range | None = None
    """Ditlevsen's bounds on the pf of a series system."""
    u: Array | None = None
    """The design point."""
    alpha: Array | None = None
    """The unit vector with u = -alpha * beta: positive for a resistance."""
    further: tuple[Array, ...] = ()
    """Other design points."""
    moments: tuple[float, float] | None = None
    """The mean and standard deviation of Z."""
    collapse_share: float | None = None
    """The part of pf that comes from collapse."""
    progress: float | None = None
    """A guess of how much of the work is done, from 0 to 1."""
    steps: tuple[str, ...] = ()
    """What was done, where the method's name does not say it all."""
    checked: str | None = None
    """One sentence on what was done to find other ways to fail, and what that could have missed.

    The result repeats it as the last of its steps.
    """
    warnings: tuple[str, ...] = ()


def sampled(
    method: str, p_rare: float, safe: bool, cov: float, interval: Range, unknown: float, **more: Any
) -> Estimate:
    """The estimate from a sampled probability `p_rare`, with its `cov` and its 95% `interval`.

    The less likely outcome is sampled, because its relative error decides that of beta. It is
    failure, unless `safe`. Points that had no value count as half in `p_rare`, and `unknown` is
    that half. `more` are further fields of the estimate.
    """

    def as_pf(low: float, high: float) -> Range:
        low = max(low, 0)
        high = min(high, 1)
        if safe:
            return 1 - high, 1 - low
        return low, high

    pf, _ = as_pf(p_rare, p_rare)
    beta = float(ndtri(p_rare))
    if not safe:
        beta = -beta
    return Estimate(
        method=method,
        beta=beta,
        pf=pf,
        cov=cov * p_rare / pf if pf else None,
        interval=as_pf(*interval),
        bounds=as_pf(p_rare - unknown, p_rare + unknown),
        **more,
    )


def unknown_warnings(unknown: float, p_rare: float) -> tuple[str, ...]:
    """A warning if points that had no value leave a notable share of `p_rare` unknown."""
    share = unknown / max(p_rare, TINY)
    if share > _NOTABLE_SHARE:
        return (f"Where the model gave no value, pf is unknown by {min(share, 1):.0%}.",)
    return ()
