"""The list of jobs, the pages of one job, and the comparison of several."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from quaybeta.messages import RunStatus
from quaybeta.spec import standing
from quaybeta.spec.base import Text
from quaybeta.spec.result import JobResult, Status
from quaybeta.store import jobs, runs
from quaybeta_api.access import OwnJob, Team, own_job
from quaybeta_api.context import ServiceDep
from quaybeta_api.dashboard.comparison import Comparison
from quaybeta_api.dashboard.rendering import page
from quaybeta_api.dashboard.view import JobView
from quaybeta_api.dashboard.wall_pool import WallPoolDep
from quaybeta_api.team_limits import PermitDep

router = APIRouter()

PAGE_SIZE = 50
_WALL_WAIT_SECONDS = 1.0
"""A quick solver needs no more. After it the page comes without results, and fills in later."""
_PROGRAM_WAIT_SECONDS = 20.0
"""A program that fetches the page does not run its script, so it waits longer for the whole."""
_MOST_OUTPUT_COLUMNS = 4
_MOST_COMPARED = 12
"""More columns than these would not fit on a page."""
PageNumber = Annotated[int, Query(alias="page", ge=1, le=10_000_000)]


@router.get("/")
def job_list(
    request: Request,
    service: ServiceDep,
    team: Team,
    status: Status | Literal[""] = "",
    search: Annotated[Text, Query(max_length=200)] = "",
    number: PageNumber = 1,
) -> Response:
    with service.engine.connect() as db:
        offset = (number - 1) * PAGE_SIZE
        found = jobs.page(
            db, team, status=status or None, search=search.strip(), limit=PAGE_SIZE, offset=offset
        )
        counts = jobs.count_by_status(db, team)
    values = {
        "found": found,
        "counts": counts,
        "chosen": status,
        "search": search,
        "number": number,
    }
    return page(request, "jobs.html", team, 200, size=PAGE_SIZE, **values)


@router.get("/jobs/{job_id}")
def job_results(
    request: Request, service: ServiceDep, job: OwnJob, state: str = "", x: str = "", y: str = ""
) -> Response:
    view = JobView(service.engine, job)
    name = _limit_state(job, state or standing.lowest(job) or "")
    return page(request, "job_results.html", job.team, view=view, name=name, x=x, y=y)


@router.get("/jobs/{job_id}/wall")
async def job_wall(
    request: Request,
    service: ServiceDep,
    walls: WallPoolDep,
    permit: PermitDep,
    job: OwnJob,
    state: str = "",
    stage: str = "",
) -> Response:
    view = await run_in_threadpool(JobView, service.engine, job)
    if not view.is_wall:
        raise HTTPException(404, "this job has no wall description")
    name = _limit_state(job, state)
    if stage not in view.stage_names:
        stage = view.stage_names[-1]

    reruns = await run_in_threadpool(view.reruns, name)
    in_a_browser = "text/html" in request.headers.get("accept", "")
    wait_seconds = _WALL_WAIT_SECONDS if in_a_browser else _PROGRAM_WAIT_SECONDS
    async with permit.released():
        solved = await walls.solve(job.team, reruns, wait_seconds)
    shown = await run_in_threadpool(view.stage, stage, name, solved)
    values = {"view": view, "name": name, "solved": solved, "shown": shown}
    return await run_in_threadpool(lambda: page(request, "job_wall.html", job.team, **values))


@router.get("/jobs/{job_id}/runs")
def job_runs(
    request: Request,
    service: ServiceDep,
    job: OwnJob,
    status: RunStatus | Literal[""] = "",
    number: PageNumber = 1,
) -> Response:
    offset = (number - 1) * PAGE_SIZE
    with service.engine.connect() as db:
        found = runs.page(db, job.id, status=status or None, limit=PAGE_SIZE, offset=offset)
    view = JobView(service.engine, job)
    read = sorted(
        {output for name in view.job.limit_states for output in view.job.outputs_read(name)}
    )
    values = {
        "found": found,
        "chosen": status,
        "number": number,
        "size": PAGE_SIZE,
        "outputs": read[:_MOST_OUTPUT_COLUMNS],
    }
    return page(request, "job_runs.html", job.team, 200, view=view, **values)


@router.get("/jobs/{job_id}/input")
def job_input(request: Request, service: ServiceDep, job: OwnJob) -> Response:
    return page(request, "job_input.html", job.team, view=JobView(service.engine, job))


@router.get("/compare")
def compare(
    request: Request,
    service: ServiceDep,
    team: Team,
    job: Annotated[list[str] | None, Query(max_length=_MOST_COMPARED)] = None,
) -> Response:
    views = [
        JobView(service.engine, own_job(job_id, service, team))
        for job_id in dict.fromkeys(job or [])
    ]
    return page(request, "compare.html", team, views=views, comparison=Comparison(views))


def _limit_state(job: JobResult, wanted: str) -> str | None:
    """Return the wanted limit state, or else the governing one, or else the first."""
    if wanted in job.limit_states:
        return wanted
    return job.governing or next(iter(job.limit_states), None)
