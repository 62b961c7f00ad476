"""Runs Plaxis as a model, through the remote scripting client that comes with it.

Each slot starts an instance of its own. One that hangs is killed with its slot's process at the
time-out. After any other failure it is closed here, so the next run starts a new one.

As in Plaxis' own manual, `g_i` is the global object of Plaxis Input and `g_o` that of Output.
"""

import math
import re
import secrets
import shutil
import socket
import sys
import time
from contextlib import ExitStack
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Any

from quaybeta import proxies
from quaybeta.messages import COLLAPSE_MARGIN
from quaybeta.running import RunFailed
from quaybeta.spec.errors import suggest
from quaybeta.spec.models import PlaxisEntry, PlaxisResult
from quaybeta_workers import threads
from quaybeta_workers.adapters import outputs, program
from quaybeta_workers.adapters.try_later import log_descriptor
from quaybeta_workers.fingerprint import plaxis_data

_HOST = "127.0.0.1"
_START_SECONDS = 300
"""This is the longest wait for a new instance's server."""
_START_SHARE = 0.9
"""The wait takes at most this share of the time-out. It must end before the worker ends the run,
which would hide that Plaxis never came up.
"""
_RETRY_SECONDS = 0.2
"""The pause between two tries to connect keeps the wait from taking a core."""
_EXIT_SECONDS = 1.0
"""A Plaxis that is exiting gets this long between the loss of the connection and its end."""
_CALCULATED = 1
"""This is the `CalculationResult` of a phase that has succeeded."""
_COLLAPSE = re.compile(r"seems to collapse|^\s*101\s*$|code:? 101\b", re.IGNORECASE)


class Adapter:
    def __init__(self, entry: PlaxisEntry) -> None:
        self._entry = entry
        self._password = secrets.token_hex(16)
        if entry.client_path:
            sys.path.append(str(Path(entry.client_path).resolve()))
        try:
            self._connect = import_module("plxscripting.easy").new_server
        except ImportError as error:
            raise RunFailed(
                f"{error}; give the folder that holds Plaxis' plxscripting as client_path"
            ) from None
        self._instance = ExitStack()
        self._started: program.RunningProgram | None = None
        self._input: tuple[Any, Any] | None = None

    def __call__(self, inputs: dict[str, float]) -> dict[str, float]:
        try:
            with proxies.no_proxy_for(_HOST), program.fresh_folder() as folder:
                if self._input is None:
                    self._input = self._start()
                server, g_i = self._input
                return self._calculate(server, g_i, folder, inputs)
        except Exception as error:
            try_later = self._means_try_later(error)
            self._input = None
            self._started = None
            self._instance.close()
            message = f"Plaxis: {error}".replace(self._password, "...")
            raise RunFailed(message, try_later=try_later) from None

    def _means_try_later(self, error: Exception) -> bool:
        if isinstance(error, RunFailed) and error.try_later:
            return True
        exit_codes = self._entry.try_later.exit_codes
        if not exit_codes or self._started is None:
            return False
        return self._started.wait(_EXIT_SECONDS) in exit_codes

    def _start(self) -> tuple[Any, Any]:
        """Start an instance, and return its server and its `g_i`."""
        with socket.create_server((_HOST, 0)) as probe:
            port = probe.getsockname()[1]
        arguments = [
            *self._entry.command,
            f"--AppServerPort={port}",
            f"--AppServerPassword={self._password}",
        ]
        folder = self._instance.enter_context(program.fresh_folder())
        environment = threads.limits(self._entry.threads)
        self._started = program.RunningProgram(arguments, folder, environment, log_descriptor())
        self._instance.callback(self._started.kill)
        return self._wait_for_server(self._started, port)

    def _wait_for_server(self, plaxis: program.RunningProgram, port: int) -> tuple[Any, Any]:
        deadline = time.monotonic() + min(_START_SECONDS, _START_SHARE * self._entry.timeout)
        cause = "its server is not active"
        while time.monotonic() < deadline:
            exit_code = plaxis.process.poll()
            if exit_code is not None:
                cause = f"it exited with code {exit_code}"
                break
            try:
                socket.create_connection((_HOST, port), timeout=1).close()
                server, g_i = self._connect(_HOST, port, password=self._password)
                if server.active:
                    return server, g_i
            except Exception as error:
                cause = str(error)
            time.sleep(_RETRY_SECONDS)
        raise RunFailed(f"it did not start ({cause}); is a licence free?", try_later=True)

    def _calculate(
        self, server: Any, g_i: Any, folder: Path, inputs: dict[str, float]
    ) -> dict[str, float]:
        server.open(self._copy_project(folder))
        self._set_inputs(server, inputs)
        if _stands_in_all_phases(g_i):
            found = self._read_outputs(g_i)
        else:
            found = {"collapsed": True}
        server.close()
        return found

    def _copy_project(self, folder: Path) -> str:
        """Copy the project with its data folder, and return the path of the copy."""
        project = Path(self._entry.project)
        if plaxis_data(project).is_dir():
            shutil.copytree(plaxis_data(project), plaxis_data(folder / project.name))
        return str(shutil.copy(project, folder))

    def _set_inputs(self, server: Any, inputs: dict[str, float]) -> None:
        server.call_and_handle_command("gotostages")
        for name, targets in self._entry.parameters.items():
            if isinstance(targets, str):
                targets = [targets]
            for target in targets:
                server.call_and_handle_command(f"set {target} {float(inputs[name])!r}")
        for command in self._entry.commands:
            server.call_and_handle_command(command)

    def _read_outputs(self, g_i: Any) -> dict[str, float]:
        port = g_i.view(g_i.Phases[-1])
        output_server, g_o = self._connect(_HOST, port, password=self._password)
        found = {
            name: _result(g_i, g_o, name, wanted) for name, wanted in self._entry.outputs.items()
        }
        output_server.close()
        return found


def _stands_in_all_phases(g_i: Any) -> bool:
    """Calculate all phases. Return False for a collapse, and raise for any other failure."""
    for phase in g_i.Phases[:]:
        phase.ShouldCalculate = True
    error_text = ""
    try:
        g_i.calculate()
    except Exception as error:
        error_text = str(error)

    failed = [phase for phase in g_i.Phases[:] if phase.CalculationResult.value != _CALCULATED]
    if not failed:
        return True
    log_info = str(failed[0].LogInfo.value)
    if _COLLAPSE.search(log_info):
        return False
    raise RunFailed(f"{failed[0].Name.value} failed: {log_info} {error_text}")


def _result(g_i: Any, g_o: Any, name: str, wanted: PlaxisResult) -> float:
    phases = {
        str(key.value): phase
        for phase in g_i.Phases[:]
        for key in (phase.Identification, phase.Name)
    }
    if wanted.phase not in phases:
        raise RunFailed(f"the project has no phase '{wanted.phase}'{suggest(wanted.phase, phases)}")
    phase = phases[wanted.phase]
    if wanted.result == "safety_factor":
        return float(phase.Reached.SumMsf.value)

    where = [getattr(g_o, each) for each in (wanted.object, phase.Name.value) if each]
    result_type = attrgetter(wanted.result)(g_o.ResultTypes)
    values = g_o.getresults(*where, result_type, "node")
    try:
        return outputs.take([float(value) for value in values[:]], wanted.take)
    except ValueError as error:
        if name == COLLAPSE_MARGIN:
            return math.nan  # The run counts without it.
        raise RunFailed(f"cannot read the output '{name}': {error}") from None
