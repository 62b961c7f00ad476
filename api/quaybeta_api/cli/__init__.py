"""The `quaybeta` command. Each command imports what it needs as it runs, so all start quickly."""

import gc
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from quaybeta.spec.errors import InvalidInput, Unavailable
from quaybeta_api.cli import admin, local, models, remote, servers, starting, steering
from quaybeta_api.cli.options import FAILED, INVALID
from quaybeta_api.logs import redact

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)

_PANELS: dict[str, list[Callable[..., None]]] = {
    "On this machine": [
        starting.init,
        local.check,
        local.solve,
        local.run,
        local.import_project,
        starting.schema,
    ],
    "With a running service": [*remote.COMMANDS, *steering.COMMANDS],
    "Running a service": [servers.serve, servers.coordinator, servers.worker, admin.prune],
}
for panel, commands in _PANELS.items():
    for command in commands:
        # No function can be called `import`.
        name = command.__name__.removesuffix("_project")
        app.command(name, rich_help_panel=panel)(command)
app.add_typer(models.model, name="model", rich_help_panel="On this machine")
app.add_typer(admin.token, name="token", rich_help_panel="Running a service")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"quaybeta {version('quaybeta')}")
        raise typer.Exit


@app.callback()
def _quaybeta(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """The probability that a quay wall or excavation fails.

    To begin: quaybeta init, then quaybeta run anchored-quay.yaml.
    For the dashboard: quaybeta serve.

    Exit codes: 0 converged, 1 failed or cancelled, 2 invalid input, 3 unconverged.
    """


def main() -> None:
    # What has been imported stays, so the garbage collector need not search it.
    gc.freeze()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(servers.with_idle_time(sys.argv[1:]), prog_name="quaybeta")
    except InvalidInput as error:
        for fault in error.faults:
            print(f"error: {fault}", file=sys.stderr)
        sys.exit(INVALID)
    except Unavailable as error:
        print(f"error: {redact(str(error))}", file=sys.stderr)
        sys.exit(FAILED)
