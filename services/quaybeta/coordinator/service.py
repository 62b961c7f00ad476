"""Keeps a coordinator going: it stands by until it may lead, and starts over after whatever ends its term."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from quaybeta.broker import Broker
from quaybeta.coordinator.term import Term
from quaybeta.store.database import cause
from quaybeta.store.leadership import SERVICE, lead

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5


class Coordinator:
    def __init__(self, engine: Engine, broker: Broker, lease_seconds: float, scope: str = SERVICE) -> None:
        self._engine, self._broker, self._scope, self._lease_seconds = engine, broker, scope, lease_seconds
        self._stop = threading.Event()
        self._term: Term | None = None
        self._state = ""

    def wake(self) -> None:
        if term := self._term:
            term.wake()

    def stop(self) -> None:
        self._stop.set()
        self.wake()

    def run(self, pulse: Callable[[], None] = lambda: None) -> None:
        """`pulse` is called often while all is well, whether leading or standing by."""
        while not self._stop.is_set():
            try:
                with lead(self._engine, self._scope, patience=max(self._lease_seconds, 5)) as db:
                    self._say(logging.INFO, "leading" if db else "standing by: another coordinator leads")
                    pulse()
                    if db:
                        self._term = Term(db, self._broker, self._scope, self._lease_seconds)
                        self._term.run(self._stop, pulse)
            except DBAPIError as error:
                self._say(logging.WARNING, f"lost the database; trying again: {cause(error)}")
            except Exception:
                log.exception("the coordinator starts over")
            self._term = None
            self._stop.wait(_RETRY_SECONDS)

    @contextmanager
    def in_background(self) -> Iterator["Coordinator"]:
        thread = threading.Thread(target=self.run, name="coordinator", daemon=True)
        thread.start()
        try:
            yield self
        finally:
            self.stop()
            thread.join(10)

    def _say(self, level: int, state: str) -> None:
        if state != self._state:
            log.log(level, "%s", state)
        self._state = state
