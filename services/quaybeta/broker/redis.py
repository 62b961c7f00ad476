"""The farm's broker: Celery tasks out, a Redis stream back."""

import logging
import threading
import time
from collections.abc import Callable, Collection
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar, cast

from pydantic import BaseModel, ValidationError
from redis import RedisError

from quaybeta.broker import News, Receipt, Roster, channels
from quaybeta.messages import Batch, Delivery, Heartbeat

log = logging.getLogger(__name__)
M = TypeVar("M", bound=BaseModel)

_ROSTER_SECONDS = 0.2
_ENTRIES = 100


class RedisBroker:
    """One thread listens and one sends, so that a slow Redis never holds up the coordinator."""

    def __init__(self, url: str) -> None:
        self._redis = channels.connect(url)
        self._app = channels.celery_app(url)
        self._closed = threading.Event()
        self._outbox: SimpleQueue[Callable[[], object] | None] = SimpleQueue()

    def open(self, tell: Callable[[News], None]) -> None:
        self._closed, self._outbox = threading.Event(), SimpleQueue()
        threading.Thread(target=self._listen, args=(tell, self._closed), name="listen", daemon=True).start()
        threading.Thread(target=self._post, args=(self._outbox,), name="post", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        self._outbox.put(None)

    def send(self, worker: str, batch: Batch) -> None:
        queue = channels.queue_of(worker)
        self._outbox.put(
            lambda: self._app.send_task(
                channels.TASK, [batch.model_dump_json()], queue=queue, argsrepr=batch.id, ignore_result=True
            )
        )

    def drop(self, worker: str, batches: Collection[str]) -> None:
        pipeline = self._redis.pipeline()
        pipeline.sadd(channels.drops_of(worker), *batches)
        pipeline.expire(channels.drops_of(worker), 600)
        self._outbox.put(pipeline.execute)

    def forget(self, worker: str) -> None:
        pipeline = self._redis.pipeline()
        pipeline.delete(channels.queue_of(worker), f"_kombu.binding.{channels.queue_of(worker)}")
        pipeline.hdel(channels.HEARTBEATS, worker)
        self._outbox.put(pipeline.execute)

    def roster(self) -> None:
        """Workers beat by themselves as soon as their models change."""

    def _post(self, outbox: "SimpleQueue[Callable[[], object] | None]") -> None:
        resume_at = 0.0
        while action := outbox.get():
            # All that is sent is sent again if it is missed, so in an outage nothing is kept to go stale.
            if time.monotonic() >= resume_at:
                try:
                    action()
                except Exception as error:
                    log.debug("message not sent: %s", error)
                    resume_at = time.monotonic() + 0.2

    def _listen(self, tell: Callable[[News], None], closed: threading.Event) -> None:
        cursor, seen, next_roster, down = b"0", None, 0.0, False
        while not closed.is_set():
            try:
                if time.monotonic() < next_roster:
                    cursor = self._read(cursor, tell, block=50)
                    continue
                beats = cast(dict[bytes, bytes], self._redis.hgetall(channels.HEARTBEATS))
                # What a worker delivered before its heartbeat is told before it too.
                while cursor != (cursor := self._read(cursor, tell, block=None)):
                    pass
                # A heartbeat that was lying there from before shows nothing about its worker now.
                if seen is not None:
                    fresh = (_parse(Heartbeat, beat) for key, beat in beats.items() if seen.get(key) != beat)
                    tell(Roster([beat for beat in fresh if beat]))
                elif beats:
                    self._redis.hdel(channels.HEARTBEATS, *beats)
                seen, next_roster = beats, time.monotonic() + _ROSTER_SECONDS
                if down:
                    log.info("the broker is back")
                down = False
            except RedisError as error:
                if not down:
                    log.warning("cannot reach the broker; trying again: %s", error)
                cursor, down = b"0", True
                closed.wait(0.3)

    def _read(self, cursor: bytes, tell: Callable[[News], None], block: int | None) -> bytes:
        reply: Any = self._redis.xread({channels.RESULTS: cursor}, count=_ENTRIES, block=block)
        if not reply:
            return cursor
        entries = reply[0][1]
        for _, fields in entries:
            if delivery := _parse(Delivery, fields.get(b"delivery", b"")):
                tell(delivery)
        ids = [entry_id for entry_id, _ in entries]
        tell(Receipt(partial(self._outbox.put, partial(self._redis.xdel, channels.RESULTS, *ids))))
        return cast(bytes, ids[-1])


def _parse(kind: type[M], message: bytes) -> M | None:
    try:
        return kind.model_validate_json(message)
    except ValidationError:
        log.warning("ignored a message that is no %s; do all nodes run the same Quaybeta?", kind.__name__)
        return None
