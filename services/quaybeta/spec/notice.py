"""What the operator's webhook is told when a job ends or stalls."""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from quaybeta.spec import standing
from quaybeta.spec.result import JobResult, Status, WaitingCause

_LONGEST_QUOTE = 300
_HARMLESS = str.maketrans(
    {
        "`": "'",
        "<": "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}",
        ">": "\N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}",
        "[": "(",
        "]": ")",
        "@": "\N{FULLWIDTH COMMERCIAL AT}",
    }
)
"""Chat tools make mentions and links of these, even within backticks, and escape them unalike."""


class JobSummary(BaseModel):
    id: str
    name: str
    team: str
    status: Status
    submitted_by: str | None
    cancelled_by: str | None
    waiting_for: str | None
    waiting_cause: WaitingCause | None
    stalled_since: datetime | None
    model_runs: int
    betas: dict[str, float | None]
    """By limit state. It is empty unless the job has converged."""
    meets_target: bool | None


class Notice(BaseModel):
    id: str
    """The same in each try, so that a receiver can tell a repeat."""
    event: Literal["ended", "stalled"]
    time: datetime
    text: str
    job: JobSummary


def of_ending(job: JobResult) -> Notice:
    assert job.finished_at
    return Notice(
        id=f"{job.id}-ended-{job.last_event}",
        event="ended",
        time=job.finished_at,
        text=f"{_subject(job)} {_ending(job)}",
        job=_summary(job),
    )


def of_stall(job: JobResult) -> Notice:
    assert job.stalled_since
    since = f"{job.stalled_since:%Y-%m-%d %H:%M} UTC"
    cause = _quoted(job.waiting_for or "")
    return Notice(
        id=f"{job.id}-stalled-{job.stalled_since:%Y%m%d%H%M%S%f}",
        event="stalled",
        time=job.stalled_since,
        text=f"{_subject(job)} has been stalled since {since}. It waits for {cause}.",
        job=_summary(job),
    )


def _summary(job: JobResult) -> JobSummary:
    betas = _converged_betas(job)
    fields = dict(job) | {"betas": betas, "meets_target": None}
    if betas:
        fields["meets_target"] = job.meets_target
    return JobSummary.model_validate(fields)


def _converged_betas(job: JobResult) -> dict[str, float | None]:
    if job.status != "converged":
        return {}
    betas: dict[str, float | None] = dict.fromkeys(job.limit_states)
    for name, state in job.limit_states.items():
        if state.converged:
            betas[name] = state.beta
    return betas


def _subject(job: JobResult) -> str:
    return f"Job {_quoted(job.name)} ({job.id}) of the team {_quoted(job.team)}"


def _ending(job: JobResult) -> str:
    match job.status:
        case "cancelled" if job.cancelled_by:
            return f"was cancelled by {_quoted(job.cancelled_by)}."
        case "cancelled":
            return "was cancelled."
        case "failed":
            return "has failed. Its page gives the cause."
        case "unconverged":
            ending = "has ended without converging, so it has no beta to rely on."
            return " ".join([ending, *_ranges(job)])
    return " ".join(["has converged.", *_findings(job)])


def _findings(job: JobResult) -> Iterator[str]:
    states = job.limit_states.values()
    betas = _converged_betas(job)
    # A beta that is null may be infinitely low, so then the others do not give the lowest.
    if job.governing and None not in betas.values():
        yield f"The lowest beta is {betas[job.governing]:.2f}, of {_quoted(job.governing)}."
    yield from _ranges(job)
    if any(state.study for state in states):
        yield "That is for the job's own values;"
        yield "its page has those of its study, which may be lower."
    if any(state.years for state in states):
        yield "That is for the first year; its page has the later ones, which may be lower."
    if job.meets_target is False:
        yield f"It is BELOW its target of {job.target_beta:g}."
    if job.warnings or any(state.warnings for state in states):
        yield "It has warnings; read them on its page."


def _ranges(job: JobResult) -> Iterator[str]:
    """Of the lowest limit state alone, since a chat message must stay short."""
    name = standing.lowest(job)
    if name is None:
        return
    state = job.limit_states[name]
    if bound := standing.bound(state):
        yield f"Its runs show only that the beta of {_quoted(name)} is {bound}."
    if span := standing.range_from_errors(state):
        yield f"Runs without a value leave the beta of {_quoted(name)} {span}."


def _quoted(text: str) -> str:
    """A user's text as a line of code, where a chat tool finds no formatting, link or mention."""
    line = "".join(filter(str.isprintable, " ".join(text.split())))
    harmless = line[:_LONGEST_QUOTE].translate(_HARMLESS)
    return f"`{harmless or ' '}`"
