"""Runs any program as a model.

The program finds input.json and its filled templates in its folder, and leaves its outputs there.
"""

import json
import shutil
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from quaybeta.running import RunFailed, outcome_of
from quaybeta.spec.models import CommandEntry, Fallback
from quaybeta_workers.adapters import outputs, program
from quaybeta_workers.adapters.log import ProgramLog
from quaybeta_workers.adapters.templates import Template
from quaybeta_workers.fingerprint import matching


class Adapter:
    def __init__(self, entry: CommandEntry) -> None:
        self._entry = entry
        self._templates = {
            target: Template(Path(source)) for target, source in entry.templates.items()
        }

    def __call__(self, inputs: dict[str, float]) -> Any:
        attempts = [Fallback(), *self._entry.fallbacks]
        for attempt in attempts[:-1]:
            try:
                return self._attempt(inputs, attempt)
            except RunFailed as error:
                if error.try_later:
                    raise
        return self._attempt(inputs, attempts[-1])

    def _attempt(self, inputs: dict[str, float], fallback: Fallback) -> Any:
        entry = self._entry
        command = fallback.command or entry.command
        with program.fresh_folder() as folder:
            self._copy_files(folder)
            self._remove_stale_outputs(folder)
            self._write_inputs(folder, inputs | entry.settings | fallback.settings)
            read = partial(self._read, folder)
            read_margin = partial(self._read_margin, folder)
            return program.run(entry, command, folder, read, read_margin)

    def _copy_files(self, folder: Path) -> None:
        models_folder = Path.cwd()
        for path in matching(self._entry.files, models_folder):
            if path.is_relative_to(models_folder):
                target = folder / path.relative_to(models_folder)
            else:
                target = folder / path.name
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, target)

    def _remove_stale_outputs(self, folder: Path) -> None:
        """A result that was left beside the inputs must not pass for this run's."""
        (folder / outputs.OUTPUT).unlink(missing_ok=True)
        for reading in (self._entry.outputs or {}).values():
            if reading and reading.file:
                (folder / reading.file).unlink(missing_ok=True)

    def _write_inputs(self, folder: Path, values: Mapping[str, float | str]) -> None:
        (folder / "input.json").write_text(json.dumps(values), encoding="utf-8")
        for name, template in self._templates.items():
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(template.fill(values))

    def _read(self, folder: Path, log: ProgramLog) -> Any:
        found = outputs.read(folder, self._entry.outputs, log.outputs, log.incomplete_files)
        outcome = outcome_of(found)
        if outcome["status"] == "error":
            raise RunFailed(outcome["error"])
        return found

    def _read_margin(self, folder: Path, log: ProgramLog) -> dict[str, float]:
        return outputs.read_margin(folder, self._entry.outputs, log.outputs, log.incomplete_files)
