"""Reads a program's outputs from its files."""

import codecs
import json
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from quaybeta.csv_tables import number, read_csv
from quaybeta.messages import COLLAPSE_MARGIN
from quaybeta.running import RunFailed
from quaybeta.spec.models import Reading
from quaybeta_workers.logs.search import MATCH_SPAN, PatternFinder

OUTPUT = "output.json"

_TAKES: dict[str, Callable[[Sequence[float]], float]] = {
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
    "min": min,
    "max": max,
    "max_abs": lambda values: max(map(abs, values)),
}


def take(values: Sequence[float], how: str) -> float:
    """Pick one of an output's values, as the `take` of its entry says."""
    if not values:
        raise ValueError("it is not there")
    if any(map(math.isnan, values)):
        raise ValueError("it is NaN")
    return _TAKES[how](values)


def text_of(content: bytes) -> str:
    """Numbers are ASCII in every code page, so a wrong guess cannot change one."""
    if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


class OutputFinder(PatternFinder):
    """Reads an output from a log. It keeps only the value that `take` has picked so far."""

    def __init__(self, pattern: str, how: str) -> None:
        super().__init__(pattern)
        self._how = how
        self._picked: tuple[float, ...] = ()
        self._fault = ""

    def note(self, match: re.Match[str], cut_off: bool) -> None:
        try:
            if cut_off:
                raise ValueError(
                    f"its pattern spans more than {MATCH_SPAN:,} characters of a very long log"
                )
            candidates = [*self._picked, number(match[1] or "")]
            self._picked = (take(candidates, self._how),)
        except ValueError as error:
            self._fault = str(error)
            self.done = True

    def value(self) -> float:
        if self._fault:
            raise ValueError(self._fault)
        return take(self._picked, self._how)


def read(
    folder: Path,
    wanted: Mapping[str, Reading | None] | None,
    finders: Mapping[str, OutputFinder],
    incomplete: Collection[str],
) -> Any:
    """Read the `wanted` outputs, or without those all that output.json holds.

    The `finders` have searched the log. The files in `incomplete` have lost their middle.
    """
    if wanted is None:
        return _read_output_json(folder)
    if all(reading is None for reading in wanted.values()):
        whole = _read_output_json(folder)
        if isinstance(whole, dict) and whole.get("collapsed"):
            return whole

    found = {
        name: _read_output(folder, name, reading or Reading(), finders.get(name), incomplete)
        for name, reading in wanted.items()
        if name != COLLAPSE_MARGIN
    }
    return found | read_margin(folder, wanted, finders, incomplete)


def read_margin(
    folder: Path,
    wanted: Mapping[str, Reading | None] | None,
    finders: Mapping[str, OutputFinder],
    incomplete: Collection[str],
) -> dict[str, float]:
    """Read the collapse margin alone. A run may lack it, and then this gives nothing."""
    reading = None
    if wanted is not None:
        if COLLAPSE_MARGIN not in wanted:
            return {}
        reading = wanted[COLLAPSE_MARGIN]

    finder = finders.get(COLLAPSE_MARGIN)
    try:
        margin = _read_output(folder, COLLAPSE_MARGIN, reading or Reading(), finder, incomplete)
    except RunFailed:
        return {}
    return {COLLAPSE_MARGIN: margin}


def _read_output_json(folder: Path) -> Any:
    with _reading("the outputs", OUTPUT):
        return json.loads(text_of((folder / OUTPUT).read_bytes()))


def _read_output(
    folder: Path,
    name: str,
    reading: Reading,
    finder: OutputFinder | None,
    incomplete: Collection[str],
) -> float:
    what = f"the output '{name}'"
    if finder:
        with _reading(what, reading.file or "what the program printed"):
            return finder.value()

    file = reading.file or OUTPUT
    with _reading(what, file):
        if Path(file).as_posix() in incomplete:
            raise ValueError("it is longer than log_bytes")
        text = text_of((folder / file).read_bytes())
        return take(_values_in(text, name, reading), reading.take)


def _values_in(text: str, name: str, reading: Reading) -> list[float]:
    if reading.pattern:
        matches = re.findall(reading.pattern, text, re.MULTILINE)
        return [number(match or "") for match in matches]
    if reading.column:
        table = read_csv(text, reading.column)
        column = reading.column.casefold()
        return [number(row.get(column, ""), comma=table.comma) for _, row in table.rows]
    return _values_at_key(json.loads(text), reading.key or name)


def _values_at_key(data: Any, key: str) -> list[float]:
    """The key is a name as it stands in the JSON, or else a path such as `stages[2].moment`."""
    if isinstance(data, dict) and key in data:
        path = [key]
    else:
        path = re.findall(r"[^.\[\]]+", key)

    for part in path:
        try:
            if isinstance(data, list):
                data = data[int(part)]
            else:
                data = data[part]
        except (LookupError, TypeError, ValueError):
            raise ValueError(f"it has no '{part}'") from None

    if not isinstance(data, list):
        data = [data]
    return [number(str(value)) for value in data]


@contextmanager
def _reading(what: str, where: str) -> Iterator[None]:
    """Turn a failure to read into a `RunFailed` that says what was read, and from where."""
    try:
        yield
    except FileNotFoundError:
        raise RunFailed(f"cannot read {what}: the program wrote no {where}") from None
    except (OSError, ValueError) as error:
        raise RunFailed(f"cannot read {what} from {where}: {error}") from None
