"""Runs another program without a shell, in a folder of its own."""

import os
import secrets
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from quaybeta.running import RunFailed
from quaybeta.spec.models import CommandEntry, DSheetEntry
from quaybeta_workers import threads
from quaybeta_workers.adapters import SCRATCH, archive
from quaybeta_workers.adapters.log import ProgramLog
from quaybeta_workers.process_table import MARK
from quaybeta_workers.reaper import kill_marked


def own_files(
    arguments: Sequence[str], folder: Path, written: Collection[str] = ()
) -> dict[str, Path]:
    """Find the arguments that name a file beside the models file.

    A name in `written` does not count, since each run writes its own file of that name.
    """
    of_each_run = {*written, "input.json", "output.json"}
    found = {}
    for argument in arguments:
        with suppress(OSError):
            if argument not in of_each_run and (folder / argument).is_file():
                found[argument] = folder / argument
    return found


@contextmanager
def fresh_folder() -> Iterator[Path]:
    folder = Path(tempfile.mkdtemp(dir=os.environ.get(SCRATCH)))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class RunningProgram:
    """A program that has been started, and that prints to the descriptor `output`."""

    def __init__(
        self, arguments: Sequence[str], folder: Path, environment: Mapping[str, str], output: int
    ) -> None:
        written = {path.name for path in folder.iterdir()} - {arguments[0]}
        files = own_files(arguments, Path.cwd(), written)
        self._mark = f"{os.environ.get(MARK, '')}{secrets.token_hex(4)}/"
        try:
            self.process = subprocess.Popen(
                [str(files.get(argument, argument)) for argument in arguments],
                cwd=folder,
                env={**os.environ, **environment, MARK: self._mark},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        except OSError as error:
            raise RunFailed(f"cannot start {arguments[0]}: {error.strerror}") from None

    def wait(self, timeout: float | None) -> int | None:
        """Return the exit code, or None if the program still runs after `timeout` seconds."""
        # Given a time-out, Popen.wait would wake twenty times a second.
        waiter = threading.Thread(target=self.process.wait, name="program's end", daemon=True)
        waiter.start()
        waiter.join(timeout)
        return self.process.returncode

    def kill(self) -> None:
        """Kill the program, with all that it has started."""
        kill_marked(self._mark)
        self.process.kill()
        self.process.wait()


def run(
    entry: CommandEntry | DSheetEntry,
    arguments: Sequence[str],
    folder: Path,
    read: Callable[[ProgramLog], Any],
    read_collapsed: Callable[[ProgramLog], dict[str, float]] = lambda log: {},
) -> Any:
    """Run the program, and return what `read` makes of its folder and its log.

    `read_collapsed` gives the outputs that still count when the program reports a collapse.
    A failure holds the end of that log, and the folder.
    """
    log = ProgramLog(entry, folder)
    try:
        environment = threads.with_limits(entry.environment, entry.threads)
        program = RunningProgram(arguments, folder, environment, log.write_end)
        exit_code = program.wait(entry.timeout)
        program.kill()
    finally:
        log.end()

    try_later = log.says_try_later or exit_code in entry.try_later.exit_codes
    collapsed = log.says_collapsed or exit_code in entry.collapsed.exit_codes
    try:
        if exit_code is None:
            raise RunFailed(f"timed out after {entry.timeout:g} s")
        if collapsed and not try_later:
            return read_collapsed(log) | {"collapsed": True}
        if exit_code > 0:
            raise RunFailed(f"the program exited with code {exit_code}")
        if exit_code < 0:
            raise RunFailed(f"the program was ended by signal {-exit_code}")
        found = read(log)
    except RunFailed as error:
        message = f"{error}\n{log.tail}".strip()
        raise RunFailed(message, archive.pack(folder, entry.keep_bytes), try_later) from None

    # It has left its outputs, so it got whatever it waited for, and its report of collapse holds.
    if collapsed:
        return read_collapsed(log) | {"collapsed": True}
    return found
