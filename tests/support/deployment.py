"""Starts Quaybeta's processes as an operator would, with its own commands."""

import os
import secrets
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from quaybeta.client import Client, ServiceError
from tests.support.servers import eventually, free_port

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMAND = [sys.executable, "-P", "-m", "quaybeta_api"]
_TAG = "STARTED_BY_DEPLOYMENT"


class Deployment:
    """The embedded mode, or with the two URLs a farm. All of it lives in `folder`."""

    def __init__(self, folder, database_url=None, broker_url=None, **settings):
        self.folder = folder
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.on_farm = broker_url is not None
        settings |= {"database_url": database_url, "broker_url": broker_url, "url": self.url}
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("QUAYBETA_")}
        self.environment |= {f"QUAYBETA_{name.upper()}": str(value) for name, value in settings.items() if value}
        self.environment |= {_TAG: secrets.token_hex(8), "COLUMNS": "110"}
        self.client = Client(self.url)
        self.http = httpx.Client(base_url=self.url, timeout=60)
        self.program = COMMAND
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, failed, *_):
        for process in self._started:
            process.kill()
            process.wait()
        with suppress(AssertionError):
            eventually(lambda: not self.processes(), seconds=5)
        for leftover in self.processes():
            with suppress(psutil.Error):
                leftover.kill()
        self.client.close()
        self.http.close()
        print(self.logs()[-20000:] if failed or "PYTEST_CURRENT_TEST" in os.environ else "", end="")

    def command(self, *arguments, **environment):
        """Run one `quaybeta` command to its end."""
        return subprocess.run(
            [*self.program, *map(str, arguments)],
            cwd=self.folder,
            env=self.environment | environment,
            capture_output=True,
            text=True,
            timeout=280,
        )

    def start(self, *arguments, **environment):
        path = self.folder / f"{len(self._started):03}-{arguments[0]}.log"
        with path.open("w") as log:
            process = subprocess.Popen(
                [*self.program, *map(str, arguments)],
                cwd=self.folder,
                env=self.environment | environment,
                stdout=log,
                stderr=log,
            )
        process.log = path
        self._started.append(process)
        return process

    def serve(self, *options):
        process = self.start("serve", "--port", self.port, *options)
        self.until_serving(process)
        return process

    def until_serving(self, process):
        def answers():
            assert process.poll() is None, process.log.read_text()
            return self.http.get("/healthz").is_success

        eventually(answers, ignoring=httpx.TransportError)

    def worker(self, *options, slots=1, **environment):
        """Start a worker, and wait until the service knows it."""
        name = f"worker{len(self._started)}"
        process = self.start("worker", "--slots", slots, "--name", name, *options, **environment)
        process.id = eventually(
            lambda: next((w.id for w in self.client.workers() if w.id.startswith(f"{name}-")), None),
            ignoring=ServiceError,
        )
        return process

    def up(self, *options, slots=2):
        """A working service with `slots` slots, in either mode."""
        if not self.on_farm:
            return self.serve("--slots", slots, *options)
        service = self.serve()
        self.worker(*options, slots=slots)
        return service

    def processes(self):
        """Every live process that came from this deployment."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get(_TAG) == self.environment[_TAG]:
                    found.append(process)
        return found

    def stop(self):
        """Stop everything politely, and see that nothing is left."""
        for process in self._started:
            process.send_signal(signal.SIGTERM)
        for process in self._started:
            process.wait(60)
        eventually(lambda: not self.processes(), seconds=20)

    def logs(self):
        return "".join(f"--- {process.log.name}\n{process.log.read_text()}" for process in self._started)
