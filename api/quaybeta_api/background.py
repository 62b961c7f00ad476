"""Chores that a `serve` process repeats beside its requests, each in a thread of its own."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy.exc import SQLAlchemyError

from quaybeta.store.database import cause

log = logging.getLogger(__name__)

_AFTER_A_FAULT_SECONDS = 2.0


@contextmanager
def repeating(name: str, turn: Callable[[], float], patience: float = 2) -> Iterator[None]:
    """`turn` returns the seconds until its next call. One that is under way at the end gets `patience` seconds."""
    stop = threading.Event()
    thread = threading.Thread(target=_repeat, args=(name, turn, stop), name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(patience)


def _repeat(name: str, turn: Callable[[], float], stop: threading.Event) -> None:
    wait = 0.0
    logged = None
    while not stop.wait(wait):
        try:
            wait = turn()
            logged = None
        except Exception as error:
            wait = _AFTER_A_FAULT_SECONDS
            if type(error) is logged:
                continue
            logged = type(error)
            if isinstance(error, SQLAlchemyError):
                log.warning("%s cannot use the database, and keeps trying: %s", name, cause(error))
            else:
                log.exception("%s failed, and keeps trying", name)
