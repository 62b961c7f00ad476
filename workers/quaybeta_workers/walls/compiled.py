"""The decorator of the solvers' kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first use, and keep the result on disk.

    Numba renews that copy only when the kernel's own file changes, so a kernel calls none from another file.
    """
    return cast(F, njit(cache=True)(function))
