"""What the routes are given: the service's parts, the caller's team, and the job in the path."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, cast

from fastapi import Depends, HTTPException, Request
from sqlalchemy import Engine

from quaybeta.spec.result import JobResult
from quaybeta.store import jobs
from quaybeta_api.settings import Settings


@dataclass(frozen=True)
class Service:
    engine: Engine
    settings: Settings
    wake: Callable[[], None] = lambda: None
    """Tells a coordinator in this process that a job has changed. One elsewhere sees it a moment later."""


async def _service(request: Request) -> Service:
    return cast(Service, request.app.state.service)


ServiceDep = Annotated[Service, Depends(_service)]


def _team() -> str:
    return jobs.DEFAULT_TEAM


Team = Annotated[str, Depends(_team)]


def _own_job(job_id: str, service: ServiceDep, team: Team) -> JobResult:
    with service.engine.connect() as db:
        job = jobs.get(db, job_id, team) if job_id.isalnum() else None
    if job is None:
        raise HTTPException(404, f"there is no job '{job_id[:40]}'")
    return job


OwnJob = Annotated[JobResult, Depends(_own_job)]
