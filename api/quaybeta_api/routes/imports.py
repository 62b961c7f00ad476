"""Turning another program's project into a job."""

from fastapi import APIRouter, Response

from quaybeta.dsheet.job_file import import_project
from quaybeta.spec.reader import decode
from quaybeta_api.problems import documented
from quaybeta_api.routes.jobs import Body

router = APIRouter(tags=["jobs"])

_PROJECT = {"requestBody": {"required": True, "content": {"text/plain": {"schema": {"type": "string"}}}}}


class YamlResponse(Response):
    media_type = "application/yaml"


@router.post("/imports", response_class=YamlResponse, responses=documented(413), openapi_extra=_PROJECT)
def import_dsheet_project(body: Body) -> YamlResponse:
    """The job file for a D-Sheet Piling project (`.shi`), to be read, edited and then submitted. Nothing is stored."""
    return YamlResponse(import_project(decode(body)))
