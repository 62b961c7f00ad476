"""The workers, and the health of the service."""

from fastapi import APIRouter
from sqlalchemy import select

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


@router.get("/healthz", responses=documented(503))
def health(service: ServiceDep) -> dict[str, str]:
    """Answers 200 while the service can use its database."""
    with service.engine.connect() as db:
        db.execute(select(1))
    return {"status": "ok"}
