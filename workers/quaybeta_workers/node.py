"""A worker on the farm: it beats, delivers through outages, watches its consumer, and drains when told to."""

import logging
import time
from collections.abc import Callable
from queue import Empty, SimpleQueue

from redis import RedisError

from quaybeta.broker import channels
from quaybeta.messages import HEARTBEAT_SECONDS, Delivery, Heartbeat
from quaybeta_workers.consumer import Consumer
from quaybeta_workers.worker import Worker

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.2
_STALL_SECONDS = 4.0
"""A consumer that leaves messages in its queue for this long is replaced."""
_FAREWELL_SECONDS = 5.0


class Node:
    def __init__(self, url: str, worker: Worker) -> None:
        self._url, self._worker = url, worker
        self._redis = channels.connect(url)
        self._outbox: SimpleQueue[Delivery] = SimpleQueue()
        self._unsent: dict[str, Delivery] = {}
        self._stops = 0
        self._last_beat: Heartbeat | None = None
        self._next_look = 0.0
        self._queue_empty_at = time.monotonic()
        worker.deliver = self._outbox.put

    def stop(self) -> None:
        """The first call drains: what runs is finished and delivered. The second kills it."""
        self._stops += 1

    def run(self, pulse: Callable[[], None] = lambda: None) -> None:
        """`pulse` is called after each heartbeat that reached the broker."""
        self._consumer = Consumer(self._url, self._worker)
        self._consumer.ready.wait(_STALL_SECONDS)
        log.info("worker %s offers %s", self._worker.id, ", ".join(self._worker.catalog))
        try:
            self._serve(pulse)
        finally:
            self._worker.close()
            self._collect(wait=0)
            try:
                self._deliver()
                self._beat(self._worker.heartbeat())
            except RedisError as error:
                log.warning("left without telling the broker: %s", error)

    def _serve(self, pulse: Callable[[], None]) -> None:
        down, idle_since = False, None
        while self._stops < 2:
            self._collect(wait=_TICK_SECONDS / 2)
            if self._stops and self._worker.state == "up":
                log.info("draining; a second signal kills what still runs")
                self._worker.state = "draining"
            try:
                self._deliver()
                if self._beat_if_due():
                    self._watch_consumer()
                    pulse()
                    if down:
                        log.info("the broker is back")
                    down = False
            except RedisError as error:
                if not down:
                    log.warning("cannot reach the broker; keeping results and trying again: %s", error)
                down, self._last_beat, self._queue_empty_at = True, None, time.monotonic()
                time.sleep(_TICK_SECONDS)
            if self._stops and not self._worker.busy and self._outbox.empty() and not self._unsent:
                # Redis has every result now. Stay a moment, in case it loses one before that is stored.
                idle_since = idle_since or time.monotonic()
                if not self._worker.heartbeat().finished or time.monotonic() - idle_since > _FAREWELL_SECONDS:
                    return

    def _collect(self, wait: float) -> None:
        try:
            while True:
                delivery = self._outbox.get(timeout=wait)
                self._unsent[delivery.batch], wait = delivery, 0
        except Empty:
            pass

    def _deliver(self) -> None:
        if self._unsent:
            pipeline = self._redis.pipeline(transaction=False)
            for delivery in self._unsent.values():
                pipeline.xadd(channels.RESULTS, {"delivery": delivery.model_dump_json()})
            pipeline.execute()
            self._unsent.clear()

    def _beat_if_due(self) -> bool:
        """A change of state or of a model's version is told without waiting for the next beat."""
        if time.monotonic() < self._next_look:
            return False
        beat, last = self._worker.heartbeat(), self._last_beat
        self._next_look = beat.clock + _TICK_SECONDS
        unchanged = last and (beat.models, beat.state) == (last.models, last.state)
        if last and unchanged and self._next_look < last.clock + HEARTBEAT_SECONDS:
            return False
        self._beat(beat)
        self._last_beat = beat
        return True

    def _beat(self, beat: Heartbeat) -> None:
        pipeline = self._redis.pipeline()
        pipeline.hset(channels.HEARTBEATS, beat.worker, beat.model_dump_json())
        pipeline.llen(channels.queue_of(beat.worker))
        pipeline.smembers(channels.drops_of(beat.worker))
        pipeline.delete(channels.drops_of(beat.worker))
        _, waiting, drops, _ = pipeline.execute()
        self._worker.drop(batch.decode() for batch in drops)
        if not waiting:
            self._queue_empty_at = time.monotonic()

    def _watch_consumer(self) -> None:
        stalled = time.monotonic() - max(self._queue_empty_at, self._consumer.last_active) > _STALL_SECONDS
        if stalled or not self._consumer.alive:
            log.warning("the Celery consumer has stopped taking batches; starting another")
            self._consumer.retire()
            self._consumer = Consumer(self._url, self._worker)
