"""A stored job with all that its pages and its report show."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import yaml
from markupsafe import Markup
from sqlalchemy import Engine

from quaybeta.spec.errors import Unavailable
from quaybeta.spec.job import Job, parse_job
from quaybeta.spec.result import JobResult, Scatter
from quaybeta.spec.wall import Wall
from quaybeta.store import jobs, scatters
from quaybeta_api.dashboard.figures import reliability
from quaybeta_api.dashboard.figures.fields import fields
from quaybeta_api.dashboard.figures.profiles import profiles
from quaybeta_api.dashboard.figures.section import CrossSection
from quaybeta_api.dashboard.reruns import stages_at


@dataclass(frozen=True)
class RunsFigure:
    figure: Markup
    axes: list[str]
    x: str
    y: str


@dataclass(frozen=True)
class StageView:
    """`means` and `design` are the stage's results there, or None if the wall does not get that far."""

    name: str
    sections: dict[str, Markup]
    means: dict[str, Any] | None
    design: dict[str, Any] | None
    profiles: Markup | None
    fields: tuple[Markup, Markup] | None


class JobView:
    def __init__(self, engine: Engine, result: JobResult) -> None:
        with engine.connect() as db:
            record = jobs.record(db, result.id)
        if record is None:
            raise Unavailable(f"job {result.id} has been deleted")
        self.result, self.job = result, parse_job(record.spec)
        self._engine, self._source = engine, record.source

    @property
    def is_wall(self) -> bool:
        return isinstance(self.job.model, Wall)

    @property
    def source(self) -> str:
        """As it was submitted, with its comments. JSON on one line is shown as YAML."""
        if self._source and len(self._source.strip().splitlines()) > 1:
            return str(self._source)
        return yaml.safe_dump(self.job.dump(), sort_keys=False, allow_unicode=True, default_flow_style=None)

    @property
    def settings(self) -> dict[str, Any]:
        """The method's settings, with the defaults written out."""
        return {
            k: v if isinstance(v, str) else json.dumps(v)
            for k, v in self.job.method.model_dump(mode="json", exclude_none=True).items()
            if k != "type"
        }

    def ranked(self, name: str) -> list[str]:
        alpha = self.result.limit_states[name].alpha
        return sorted(alpha, key=lambda variable: -abs(alpha[variable] or 0))

    def runs_figure(self, name: str, x: str = "", y: str = "") -> RunsFigure | None:
        scatter = self._scatters.get(name)
        if not (scatter and scatter.variables):
            return None
        axes = [*scatter.variables, reliability.Z]
        x, y = x if x in axes else axes[0], y if y in axes else axes[1]
        return RunsFigure(reliability.runs(self.job, self.result.limit_states[name], scatter, x, y), axes, x, y)

    def stages(self, limit_state: str | None) -> list[StageView]:
        """Solved here and now, at the means and at this limit state's design point."""
        assert isinstance(self.job.model, Wall)
        # Finite elements are too slow to follow a design point that still moves.
        settled = self.result.finished or self.job.model.solver != "fe"
        found = self.result.limit_states[limit_state].design_point if limit_state and settled else {}
        points = {"Means": self.job.means()}
        if found and None not in found.values():
            points["Design point"] = {name: value or 0.0 for name, value in found.items()}
        solved = {label: dict(enumerate(stages_at(self.job, point))) for label, point in points.items()}
        drawn = {label: cross_sections(self.job, point) for label, point in points.items()}
        views = []
        for index, name in enumerate(self.job.model.stage_names):
            means, design = (solved.get(label, {}).get(index) for label in ("Means", "Design point"))
            plots = (
                profiles(means["profile"] if means else None, design["profile"] if design else None)
                if means or design
                else None
            )
            ground = next((fields(stage["field"]) for stage in (design, means) if stage and "field" in stage), None)
            views.append(StageView(name, {k: v[name] for k, v in drawn.items() if v}, means, design, plots, ground))
        return views

    @cached_property
    def _scatters(self) -> dict[str, Scatter]:
        with self._engine.connect() as db:
            return scatters.load(db, self.result.id)


def cross_sections(job: Job, point: Mapping[str, float]) -> dict[str, Markup]:
    """Of each stage by name. None for a job that has no wall, or at a point where its formulas have no value."""
    if not isinstance(job.model, Wall):
        return {}
    from quaybeta_workers.walls.sample import Sample

    try:
        section = Sample(job.model, _values(job, point))
    except ValueError:
        return {}
    return {name: CrossSection(section, i).figure() for i, name in enumerate(job.model.stage_names)}


def _values(job: Job, point: Mapping[str, float]) -> dict[str, float]:
    return {name: float(value) for name, value in job.values(point).items()}
