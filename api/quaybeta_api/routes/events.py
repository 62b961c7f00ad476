"""A job's changes as server-sent events."""

import asyncio
import time
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Header, Query
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from sqlalchemy.exc import SQLAlchemyError

from quaybeta.spec.result import Event
from quaybeta.store import jobs
from quaybeta_api.access import OwnJob, Token, team_for
from quaybeta_api.context import Service, ServiceDep
from quaybeta_api.problems import documented

router = APIRouter(prefix="/jobs", tags=["jobs"])

_POLL_SECONDS = 0.1
_KEEP_ALIVE_SECONDS = 10


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/{job_id}/events", response_class=EventStream, status_code=200, responses=documented(404))
def follow_job(
    service: ServiceDep,
    job: OwnJob,
    token: Token,
    last_event_id: Annotated[int, Header(ge=0, le=2_000_000_000)] = 0,
    after: Annotated[int, Query(ge=0, le=2_000_000_000, description="As Last-Event-ID, for a first connection")] = 0,
) -> EventStream:
    """Events `status` and `progress`, each with the job as its data. The stream closes when the job has ended."""
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return EventStream(_stream(service, token, job.id, max(after, last_event_id)), headers=headers)


async def _stream(service: Service, token: str | None, job_id: str, last: int) -> AsyncIterator[str]:
    spoke = time.monotonic()
    while True:
        try:
            events, ended = await run_in_threadpool(_news, service, token, job_id, last)
        except SQLAlchemyError:
            return  # The client comes back with its last id.
        for event in events:
            yield f"id: {event.id}\nevent: {event.type}\ndata: {_one_line(event.job.model_dump_json())}\n\n"
            last, spoke = event.id, time.monotonic()
        if events:
            continue
        if ended:
            return
        if time.monotonic() - spoke > _KEEP_ALIVE_SECONDS:
            yield ": waiting\n\n"
            spoke = time.monotonic()
        await asyncio.sleep(_POLL_SECONDS)


def _news(service: Service, token: str | None, job_id: str, last: int) -> tuple[list[Event], bool]:
    if team_for(service, token) is None:
        return [], True
    with service.engine.connect() as db:
        # In this order, so that the event of an ending that we see is among those that we read.
        ended = not jobs.is_active(db, job_id)
        return jobs.events_after(db, job_id, last), ended


def _one_line(json: str) -> str:
    """Some clients split lines at these characters too, which JSON may hold unescaped."""
    return json.translate({code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)})
