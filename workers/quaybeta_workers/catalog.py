"""The models that a worker offers: the built-in wall solvers, and what its operator has registered."""

import glob
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from quaybeta.messages import WALL, Offer
from quaybeta.spec.base import validate
from quaybeta.spec.errors import Fault, InvalidInput
from quaybeta.spec.models import ModelsFile, PythonEntry
from quaybeta.spec.reader import read_file
from quaybeta_workers import fingerprint

_WALL_TIMEOUT = 3600.0


@dataclass(frozen=True)
class Model:
    """A registered entry, or without one the wall solvers. Paths are relative to `folder`."""

    name: str
    entry: PythonEntry | None = None
    folder: Path | None = None

    @property
    def timeout(self) -> float | None:
        return self.entry.timeout if self.entry else _WALL_TIMEOUT

    def version(self) -> str | None:
        """As the files are now. None while one of them is missing."""
        if not (self.entry and self.folder):
            return fingerprint.wall_version()
        try:
            return fingerprint.python_version(self.entry, self.folder)
        except OSError:
            return None

    def offer(self) -> Offer | None:
        if (version := self.version()) is None:
            return None
        if self.entry:
            return Offer(name=self.name, version=version, retries=self.entry.retries, seats=self.entry.seats)
        return Offer(name=self.name, version=version, retries=1)


Catalog = Mapping[str, Model]


def load_catalog(models_file: Path | None) -> dict[str, Model]:
    catalog = {WALL: Model(WALL)}
    if models_file:
        document = read_file(models_file)
        try:
            for name, entry in validate(ModelsFile, document.data).models.items():
                catalog[name] = register(name, entry, models_file.parent, field=f"models.{name}")
        except InvalidInput as error:
            raise document.locate(error) from None
    return catalog


def register(name: str, entry: PythonEntry, folder: Path, field: str) -> Model:
    """Refuses an entry whose files are not there, before a job waits for it."""
    folder = folder.resolve()
    try:
        fingerprint.locate(entry.function, folder)
    except OSError as error:
        raise InvalidInput(Fault(f"{field}.function", str(error))) from None
    for index, pattern in enumerate(entry.files):
        if not glob.glob(pattern, root_dir=folder, recursive=True):  # noqa: PTH207 (may be absolute)
            raise InvalidInput(Fault(f"{field}.files[{index}]", f"no file in {folder} matches '{pattern}'"))
    return Model(name, entry, folder)
