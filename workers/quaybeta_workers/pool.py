"""Keeps child processes between runs, since loading a model can take longer than running it."""

import itertools
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from quaybeta_workers.catalog import Model
from quaybeta_workers.process import ModelProcess
from quaybeta_workers.reaper import Guardian

_IDLE_SECONDS = 120
_GRACE_SECONDS = 1.0


class ProcessPool:
    def __init__(self, slots: int) -> None:
        self._most_idle = 2 * slots + 1
        self._mark = f"{secrets.token_hex(8)}/"
        self._numbers = itertools.count()
        self._idle: list[ModelProcess] = []
        self._lock = threading.Lock()
        self._guardian = Guardian(self._mark)

    def warm(self, model: Model, count: int) -> None:
        """Start loading the model before its first run is asked for."""
        if version := model.version():
            started = [self._start(model, version) for _ in range(count)]
            with self._lock:
                self._idle += started

    @contextmanager
    def borrow(self, model: Model, version: str) -> Iterator[ModelProcess]:
        with self._lock:
            fitting = [p for p in self._idle if p.model is model and p.version == version and p.alive]
            if fitting:
                self._idle.remove(fitting[-1])
        process = fitting[-1] if fitting else self._start(model, version)
        try:
            yield process
        finally:
            with self._lock:
                self._idle.append(process)

    def tidy(self) -> None:
        """End the processes that have long been idle, and with them the licences that they hold."""
        with self._lock:
            recent = [p for p in self._idle if p.alive and time.monotonic() - p.idle_since < _IDLE_SECONDS]
            kept = recent[-self._most_idle :]
            spare, self._idle = [p for p in self._idle if p not in kept], kept
        for process in spare:
            threading.Thread(target=process.close, args=(_GRACE_SECONDS,), daemon=True).start()

    def close(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        closers = [threading.Thread(target=p.close, args=(_GRACE_SECONDS if p.model.entry else 0,)) for p in idle]
        for closer in closers:
            closer.start()
        for closer in closers:
            closer.join()
        self._guardian.dismiss()

    def _start(self, model: Model, version: str) -> ModelProcess:
        return ModelProcess(model, version, mark=f"{self._mark}{next(self._numbers)}/")
