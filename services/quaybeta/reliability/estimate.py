"""What a method knows about a limit state."""

from dataclasses import dataclass

from quaybeta.reliability.tasks import Array


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`beta` is -inverse_normal(pf). NaN and None stand for what is unknown."""

    method: str
    converged: bool = False
    beta: float = float("nan")
    pf: float = float("nan")
    cov: float | None = None
    """The coefficient of variation of a sampled pf."""
    interval: tuple[float, float] | None = None
    """The 95% confidence interval of a sampled pf."""
    bounds: tuple[float, float] | None = None
    """pf with what errors left unknown counted as safe, and as failed."""
    u: Array | None = None
    """The design point."""
    alpha: Array | None = None
    """The unit vector with u = -alpha * beta: positive for a resistance."""
    collapse_share: float | None = None
    """The part of pf that comes from collapse."""
    progress: float | None = None
    """A guess of how much of the work is done, from 0 to 1."""
    warnings: tuple[str, ...] = ()
