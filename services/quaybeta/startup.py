"""A quicker start and end for Quaybeta's own processes."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Keep the garbage collector away from what is imported here, and from all that exists already.

    Modules stay until the process ends. The collector would search them again and again while they
    load, and once more at the end, which is about a quarter of the time of a short command.
    This is not for the library, whose process belongs to the user.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
