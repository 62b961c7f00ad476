"""The workers."""

from fastapi import APIRouter

from quaybeta.spec.farm import WorkerList
from quaybeta.store import farm
from quaybeta_api.access import Team
from quaybeta_api.context import ServiceDep
from quaybeta_api.problems import documented

router = APIRouter(tags=["farm"])


@router.get("/api/v1/workers", responses=documented(401, 503))
def list_workers(service: ServiceDep, team: Team) -> WorkerList:
    """The workers seen in the last day, and what each runs."""
    with service.engine.connect() as db:
        return WorkerList(workers=farm.list_workers(db, team))
