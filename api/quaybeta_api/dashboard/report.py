"""The report: one file, without scripts, from which a checker can sign off."""

from markupsafe import Markup
from sqlalchemy import Engine

from quaybeta.spec.result import JobResult
from quaybeta.store import runs
from quaybeta.store.tables import now
from quaybeta_api.dashboard.rendering import templates
from quaybeta_api.dashboard.view import JobView
from quaybeta_api.openapi import STATIC

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def render_report(engine: Engine, result: JobResult) -> str:
    with engine.connect() as db:
        errors = runs.page(db, result.id, status="error", limit=10).runs
    styles = Markup("".join((STATIC / name).read_text("utf-8") for name in ("content.css", "report.css")))
    values = {"view": JobView(engine, result), "errors": errors, "styles": styles, "policy": POLICY, "now": now()}
    return templates.get_template("report.html").render(values)
