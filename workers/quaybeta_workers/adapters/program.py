"""Runs another program without a shell, in a folder of its own."""

import base64
import io
import os
import re
import secrets
import shutil
import subprocess
import tempfile
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from quaybeta.running import RunFailed
from quaybeta.spec.models import CommandEntry, DSheetEntry
from quaybeta_workers.adapters import SCRATCH
from quaybeta_workers.adapters.outputs import text_of
from quaybeta_workers.reaper import MARK, kill_marked

LOG = "quaybeta.log"
_TAIL, _MOST_READ = 2500, 50_000_000


def own_files(arguments: Sequence[str], folder: Path, written: Collection[str] = ()) -> dict[str, Path]:
    """The arguments that name a file beside the models file, unless each run writes its own of that name."""
    found = {}
    for argument in arguments:
        with suppress(OSError):
            if argument not in {*written, "input.json", "output.json"} and (folder / argument).is_file():
                found[argument] = folder / argument
    return found


@contextmanager
def fresh_folder() -> Iterator[Path]:
    folder = Path(tempfile.mkdtemp(dir=os.environ.get(SCRATCH)))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class Started:
    def __init__(self, arguments: Sequence[str], folder: Path, environment: Mapping[str, str]) -> None:
        files = own_files(arguments, Path.cwd(), {path.name for path in folder.iterdir()} - {arguments[0]})
        self._mark = f"{os.environ.get(MARK, '')}{secrets.token_hex(4)}/"
        with (folder / LOG).open("ab") as log:
            try:
                self.process = subprocess.Popen(
                    [str(files.get(argument, argument)) for argument in arguments],
                    cwd=folder,
                    env={**os.environ, **environment, MARK: self._mark},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )
            except OSError as error:
                raise RunFailed(f"cannot start {arguments[0]}: {error.strerror}") from None

    def kill(self) -> None:
        """With all that it has started."""
        kill_marked(self._mark)
        self.process.kill()
        self.process.wait()


def run(entry: CommandEntry | DSheetEntry, arguments: Sequence[str], folder: Path, read: Callable[[str], Any]) -> Any:
    """What `read` makes of the folder and the log. A failure holds the end of that log, and the folder."""
    started, code = Started(arguments, folder, entry.environment), None
    with suppress(subprocess.TimeoutExpired):
        code = started.process.wait(entry.timeout)
    started.kill()
    log = "\n".join(text_of(_end(path, _MOST_READ)) for name in (LOG, *entry.logs) if (path := folder / name).is_file())
    try:
        if code is None:
            raise RunFailed(f"timed out after {entry.timeout:g} s")
        if code in entry.collapsed.exit_codes or any(re.search(m, log, re.MULTILINE) for m in entry.collapsed.messages):
            return {"collapsed": True}
        if code:
            raise RunFailed(
                f"the program exited with code {code}" if code > 0 else f"the program was ended by signal {-code}"
            )
        return read(log)
    except RunFailed as error:
        raise RunFailed(f"{error}\n{log[-_TAIL:]}".strip(), _archive(folder, entry.keep_bytes)) from None


def _end(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size))
        return file.read(size)


def _archive(folder: Path, most: int) -> str | None:
    """The smallest files first, as far as they fit. Links are not followed."""
    if not most:
        return None
    files = [Path(root, name) for root, _, names in os.walk(folder) for name in names]
    files = sorted((path for path in files if path.is_file() and not path.is_symlink()), key=lambda p: p.stat().st_size)
    packed, left_out = io.BytesIO(), []
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in files:
            name = path.relative_to(folder).as_posix().encode(errors="replace").decode()
            if (cost := path.stat().st_size + 2 * len(name) + 100) <= most:
                archive.writestr(name, path.read_bytes())
                most -= cost
            else:
                left_out.append(name)
        if left_out:
            archive.writestr("left-out.txt", "\n".join(["Too large to keep:", *left_out[:50]]))
    return base64.b64encode(packed.getvalue()).decode()
