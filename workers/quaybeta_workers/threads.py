"""How many threads a model's numerical libraries start. Left alone, each slot would start one for every core."""

from collections.abc import Mapping

_OPENMP = "OMP_NUM_THREADS"
_VARIABLES = (
    _OPENMP,
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "OPENTURNS_NUM_THREADS",
)


def limits(threads: int | None) -> dict[str, str]:
    """The environment variables for an entry's `threads`."""
    return dict.fromkeys(_VARIABLES, str(threads or 1))


def with_limits(environment: Mapping[str, str], threads: int | None) -> dict[str, str]:
    """An entry's own `environment`, and the limits that it does not set itself."""
    # OpenBLAS and MKL follow OpenMP's variable only while their own is not set, so ours must not undo it.
    outermost = environment.get(_OPENMP, "").partition(",")[0]
    if threads is None and outermost.isdecimal():
        threads = int(outermost)
    return limits(threads) | dict(environment)
