"""The commands that talk to a running service, at QUAYBETA_URL."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from quaybeta.spec.result import JobResult
from quaybeta_api.cli import display
from quaybeta_api.cli.options import AsJson, JobFile, exit_code

if TYPE_CHECKING:
    from quaybeta.client import Client

JobId = Annotated[str, typer.Argument(metavar="ID", help="The job's id, as `submit` and `jobs` print it.")]
Wait = Annotated[bool, typer.Option("--wait", help="Follow the job until it ends.")]


def connect() -> "Client":
    from quaybeta.client import Client

    return Client()


def submit(job_file: JobFile, wait: Wait = False, as_json: AsJson = False) -> None:
    """Send a job to the service."""
    with connect() as client:
        job = client.submit(job_file)
        if wait or as_json:
            _conclude(client, job, wait, as_json)
        print(job.id)


def jobs(
    status: Annotated[str | None, typer.Option(help="Only jobs with this status.")] = None,
    search: Annotated[str, typer.Option(help="Part of a name, or an id.")] = "",
    limit: Annotated[int, typer.Option(help="How many to list.")] = 50,
    offset: Annotated[int, typer.Option(help="How many to skip.")] = 0,
    as_json: AsJson = False,
) -> None:
    """List your team's jobs, newest first."""
    with connect() as client:
        page = client.jobs(status=status, search=search, limit=limit, offset=offset)
    if as_json:
        print(page.model_dump_json(indent=2, ensure_ascii=True))
        return
    rows = [(job.id, job.name, job.status, _lowest_beta(job), str(job.model_runs)) for job in page.jobs]
    display.out.print(display.table(("id", "name", "status", "lowest beta", "runs"), rows, text_columns=3))
    if page.total > len(rows):
        display.out.print(f"{len(rows)} of {page.total} jobs")


def status(job_id: JobId, wait: Wait = False, as_json: AsJson = False) -> None:
    """Show a job and its results so far."""
    with connect() as client:
        _conclude(client, client.job(job_id), wait, as_json)


def cancel(job_id: JobId, as_json: AsJson = False) -> None:
    """Stop a job. Its finished runs are kept."""
    with connect() as client:
        display.print_result(client.cancel(job_id), as_json=as_json)


def resume(
    job_id: JobId,
    max_runs: Annotated[int | None, typer.Option(help="A new budget of runs, in all.")] = None,
    max_time: Annotated[str | None, typer.Option(help="A new budget of time, in all, such as 12h.")] = None,
    wait: Wait = False,
    as_json: AsJson = False,
) -> None:
    """Go on with a job that ended without converging, repeating no stored run."""
    with connect() as client:
        _conclude(client, client.resume(job_id, max_runs=max_runs, max_time=max_time), wait, as_json)


def workers(as_json: AsJson = False) -> None:
    """List the workers and their models."""
    from quaybeta.spec.farm import WorkerList

    with connect() as client:
        found = client.workers()
    if as_json:
        print(WorkerList(workers=found).model_dump_json(indent=2, ensure_ascii=True))
        return
    rows = [
        (
            w.id,
            w.state,
            ", ".join(m + " (set aside)" * (m in w.set_aside) for m in w.models),
            f"{len(w.running)}/{w.slots}",
        )
        for w in found
    ]
    display.out.print(display.table(("worker", "state", "models", "busy"), rows, text_columns=3))


def _conclude(client: "Client", job: JobResult, wait: bool, as_json: bool) -> None:
    job = _follow(client, job) if wait else job
    display.print_result(job, as_json=as_json)
    raise typer.Exit(exit_code(job))


def _follow(client: "Client", job: JobResult) -> JobResult:
    with display.live_progress() as show:
        for event in client.events(job.id):
            show(event.job)
    return client.job(job.id)


def _lowest_beta(job: JobResult) -> str:
    betas = [state.beta for state in job.limit_states.values() if state.beta is not None]
    doubt = "" if job.status == "converged" or not betas else "?"
    return display.number(min(betas, default=None), ".2f") + doubt


COMMANDS: list[Callable[..., None]] = [submit, jobs, status, cancel, resume, workers]
