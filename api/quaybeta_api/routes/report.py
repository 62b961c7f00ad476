"""A job's report."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from quaybeta_api.access import OwnJob
from quaybeta_api.context import ServiceDep
from quaybeta_api.dashboard.report import POLICY, render_report
from quaybeta_api.problems import documented

router = APIRouter(prefix="/jobs", tags=["jobs"])


@router.get("/{job_id}/report", response_class=HTMLResponse, responses=documented(404))
def get_report(service: ServiceDep, job: OwnJob) -> HTMLResponse:
    """One self-contained page, without scripts, that prints on A4."""
    headers = {
        "Content-Security-Policy": f"{POLICY}; frame-ancestors 'none'",
        "Content-Disposition": f'inline; filename="report-{job.id}.html"',
    }
    return HTMLResponse(render_report(service.engine, job), headers=headers)
