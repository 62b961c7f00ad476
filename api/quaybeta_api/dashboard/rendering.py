"""The templates. They escape all that is not `Markup`, so users' text stays text."""

from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from quaybeta.spec import standing
from quaybeta.spec.result import SAMPLE_SIZE
from quaybeta_api.access import COOKIE, csrf_token
from quaybeta_api.dashboard import wording
from quaybeta_api.dashboard.figures import answers, reliability

templates = Environment(
    loader=PackageLoader("quaybeta_api.dashboard"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= {
    "number": wording.number,
    "fixed": wording.fixed,
    "beta_range": wording.beta_range,
    "whole": wording.count,
    "duration": wording.duration,
    "moment": wording.moment,
    "method": wording.method_name,
}
templates.tests["stalled"] = wording.is_stalled
templates.globals |= {
    "convergence": reliability.convergence,
    "alpha_bar": reliability.alpha_bar,
    "density": reliability.density,
    "answer_figures": answers,
    "standing": standing,
    "zip": zip,
    "SAMPLE_SIZE": SAMPLE_SIZE,
}


def page(
    request: Request, template: str, team: str | None, status: int = 200, /, **values: Any
) -> HTMLResponse:
    token = request.cookies.get(COOKIE)

    def link(**changes: object) -> str:
        """Link to this page, with some of its query changed."""
        return "?" + request.url.include_query_params(**changes).query

    shared = {
        "path": request.url.path,
        "team": team,
        "csrf": csrf_token(token) if token else "",
        "link": link,
    }
    return HTMLResponse(templates.get_template(template).render(shared | values), status)
