"""The commands that run the service's processes."""

import logging
import signal
import time
from collections.abc import Callable
from itertools import zip_longest
from pathlib import Path
from typing import Annotated

import typer

from quaybeta.spec.errors import Fault, InvalidInput
from quaybeta.spec.times import seconds
from quaybeta.startup import lasting_imports
from quaybeta_api import logs
from quaybeta_api.cli.options import DEFAULT_DATA, Data, Models, Slots, cores, data_folder
from quaybeta_api.settings import ServiceSettings

log = logging.getLogger(__name__)

_IDLE_TIME = "30s"
_TOUCH_SECONDS = 5
"""The alive file is touched at most once in this time, which spares a shared disk."""

AliveFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        envvar="QUAYBETA_ALIVE_FILE",
        help="Touched while all is well, for health checks.",
    ),
]


def serve(
    host: Annotated[
        str,
        typer.Option(
            envvar="QUAYBETA_HOST", help="The address to listen on. Any but loopback needs tokens."
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65535, envvar="QUAYBETA_PORT", help="The port; 0 takes a free one."
        ),
    ] = 8000,
    slots: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=1024,
            help="Local model runs at the same time.",
            show_default="one for each core",
        ),
    ] = None,
    data: Data = DEFAULT_DATA,
    models: Models = None,
    with_coordinator: Annotated[
        bool,
        typer.Option(
            "--coordinator/--no-coordinator", help="Run a coordinator in this process too."
        ),
    ] = True,
    require_token: Annotated[
        bool,
        typer.Option(
            "--require-token", help="Refuse callers without a token even before one exists."
        ),
    ] = False,
) -> None:
    """Run the dashboard, the API and the coordinator.

    It also has local workers, unless QUAYBETA_BROKER_URL is set.
    """
    with lasting_imports():
        from quaybeta_api import server
        from quaybeta_workers.catalog import load_catalog

    settings = ServiceSettings.from_environment()
    if slots and (settings.broker_url or not with_coordinator):
        raise InvalidInput(
            Fault("--slots", "on a farm the runs are made by `quaybeta worker`; give it the slots")
        )
    catalog = load_catalog(models)
    data = data_folder(data)
    logs.configure(data)
    if slots is None:
        slots = cores()
    options = server.Options(host, port, slots, data, catalog, with_coordinator, require_token)
    server.serve(settings, options)


def coordinator(data: Data = DEFAULT_DATA, alive_file: AliveFile = None) -> None:
    """Drive the jobs of a farm.

    A second coordinator stands by, and takes over when the first is lost.
    """
    with lasting_imports():
        from quaybeta.broker.redis import RedisBroker
        from quaybeta.store.database import open_database
        from quaybeta_api.coordinating import coordinator_of_service

    settings = ServiceSettings.from_environment()
    broker = RedisBroker(_broker_url(settings))
    data = data_folder(data)
    logs.configure(data)
    leader = coordinator_of_service(open_database(settings.database_url, data), broker, settings)
    _on_signal(leader.stop)
    leader.run(_alive_toucher(alive_file))


def worker(
    slots: Slots = None,
    models: Models = None,
    name: Annotated[
        str | None, typer.Option(help="The start of its id.", show_default="the host's name")
    ] = None,
    alive_file: AliveFile = None,
    exit_when_idle: Annotated[
        str | None,
        typer.Option(
            metavar="[TIME]",
            help=f"Leave after this long without a run; {_IDLE_TIME} if no time is given.",
        ),
    ] = None,
) -> None:
    """Make model runs for a farm. On SIGTERM it finishes its runs; a second signal kills them."""
    with lasting_imports():
        from quaybeta.broker.channels import refuse_what_cannot_work
        from quaybeta_workers.catalog import load_catalog
        from quaybeta_workers.node import Node
        from quaybeta_workers.worker import Worker

    url = _broker_url(ServiceSettings.from_environment())
    idle_seconds = _idle_seconds(exit_when_idle)
    refuse_what_cannot_work(url)
    catalog = load_catalog(models)
    logs.configure(None)
    touch_alive_file = _alive_toucher(alive_file)
    node = Node(url, Worker(catalog, slots or cores(), name), idle_seconds)
    _on_signal(node.stop)
    node.run(touch_alive_file)


def with_idle_time(arguments: list[str]) -> list[str]:
    """Put the default time after a bare `--exit-when-idle`, since Typer has no optional values."""
    completed = []
    for argument, following in zip_longest(arguments, arguments[1:], fillvalue="--"):
        completed.append(argument)
        if argument == "--exit-when-idle" and following.startswith("--"):
            completed.append(_IDLE_TIME)
    return completed


def _idle_seconds(written: str | None) -> float | None:
    if written is None:
        return None
    try:
        return seconds(written)
    except ValueError as error:
        raise InvalidInput(Fault("--exit-when-idle", str(error))) from None


def _broker_url(settings: ServiceSettings) -> str:
    if not settings.broker_url:
        message = (
            "is not set; set it to the farm's Redis, "
            "or use `quaybeta serve`, which has workers of its own"
        )
        raise InvalidInput(Fault("QUAYBETA_BROKER_URL", message))
    return settings.broker_url


def _alive_toucher(alive_file: Path | None) -> Callable[[], None]:
    due = 0.0

    def touch_alive_file() -> None:
        nonlocal due
        if alive_file and time.monotonic() > due:
            due = time.monotonic() + _TOUCH_SECONDS
            try:
                alive_file.touch()
            except OSError as error:
                log.warning("cannot touch %s: %s", alive_file, error.strerror)

    return touch_alive_file


def _on_signal(action: Callable[[], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: action())
