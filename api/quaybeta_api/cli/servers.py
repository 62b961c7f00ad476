"""The commands that run the service's processes."""

import logging
import signal
from collections.abc import Callable
from typing import Annotated

import typer

from quaybeta.spec.errors import Fault, InvalidInput
from quaybeta_api import logs
from quaybeta_api.cli.options import DEFAULT_DATA, Data, Models, Slots, cores, data_folder
from quaybeta_api.settings import Settings

log = logging.getLogger(__name__)


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes a free one.")] = 8000,
    slots: Annotated[
        int | None,
        typer.Option(min=0, max=1024, help="Local model runs at the same time.", show_default="one for each core"),
    ] = None,
    data: Data = DEFAULT_DATA,
    models: Models = None,
    with_coordinator: Annotated[
        bool, typer.Option("--coordinator/--no-coordinator", help="Run a coordinator in this process too.")
    ] = True,
) -> None:
    """Run the API and the coordinator, with local workers unless QUAYBETA_BROKER_URL is set."""
    from quaybeta_api import server
    from quaybeta_workers.catalog import load_catalog

    settings = Settings.from_environment()
    if slots and (settings.broker_url or not with_coordinator):
        raise InvalidInput(Fault("--slots", "on a farm the runs are made by `quaybeta worker`; give it the slots"))
    catalog = load_catalog(models)
    data = data_folder(data)
    logs.configure(data)
    server.serve(settings, host, port, cores() if slots is None else slots, data, catalog, with_coordinator)


def coordinator(data: Data = DEFAULT_DATA) -> None:
    """Drive the jobs of a farm. A second coordinator stands by, and takes over when the first is lost."""
    from quaybeta.broker.redis import RedisBroker
    from quaybeta.coordinator.service import Coordinator
    from quaybeta.store.database import open_database

    settings = Settings.from_environment()
    broker = RedisBroker(_broker_url(settings))
    data = data_folder(data)
    logs.configure(data)
    leader = Coordinator(open_database(settings.database_url, data), broker, settings.lease_seconds)
    _on_signal(leader.stop)
    leader.run()


def worker(
    slots: Slots = None,
    models: Models = None,
    name: Annotated[str | None, typer.Option(help="The start of its id.", show_default="the host's name")] = None,
) -> None:
    """Make model runs for a farm. On SIGTERM it finishes what it runs; a second signal kills that."""
    from quaybeta.broker.channels import connect
    from quaybeta_workers.catalog import load_catalog
    from quaybeta_workers.node import Node
    from quaybeta_workers.worker import Worker

    url = _broker_url(Settings.from_environment())
    connect(url)
    catalog = load_catalog(models)
    logs.configure(None)
    node = Node(url, Worker(catalog, slots or cores(), name))
    _on_signal(node.stop)
    node.run()


def _broker_url(settings: Settings) -> str:
    if not settings.broker_url:
        message = "is not set; set it to the farm's Redis, or use `quaybeta serve`, which has workers of its own"
        raise InvalidInput(Fault("QUAYBETA_BROKER_URL", message))
    return settings.broker_url


def _on_signal(action: Callable[[], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: action())
