"""The Celery side of a farm worker.

The task only hands its batch to a slot and returns. So Celery never holds a message behind an hour-long run,
and none of its pools, time limits or revocations is relied on. It uses the plain loop that Windows has too.
"""

import logging
import threading
import time

from celery.exceptions import WorkerTerminate

from quaybeta.broker import channels
from quaybeta.messages import Batch
from quaybeta_workers.worker import Worker

log = logging.getLogger(__name__)


class Consumer:
    """Consumes a worker's queue in a thread, until it fails or is retired."""

    def __init__(self, url: str, worker: Worker) -> None:
        self.last_active = time.monotonic()
        self.ready = threading.Event()
        self._retired = False
        self._worker = worker
        self._app = channels.celery_app(url)

        def run(message: str) -> None:
            self._receive(message)

        self._app.task(name=channels.TASK, shared=False, lazy=False)(run)
        self._thread = threading.Thread(target=self._consume, name="celery", daemon=True)
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def retire(self) -> None:
        self._retired = True

    def _receive(self, message: str) -> None:
        self.last_active = time.monotonic()
        self._worker.accept(Batch.model_validate_json(message))
        if self._retired:
            raise WorkerTerminate

    def _consume(self) -> None:
        self._app.set_current()
        try:
            self._app.WorkController(
                hostname=f"quaybeta@{self._worker.id}",
                queues=[channels.queue_of(self._worker.id)],
                pool_cls="solo",
                use_eventloop=False,
                without_gossip=True,
                without_mingle=True,
                without_heartbeat=True,
                ready_callback=lambda _: self.ready.set(),
            ).start()
        except Exception:
            log.exception("the Celery consumer failed")
