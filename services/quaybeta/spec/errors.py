"""How bad input is reported: by field and cause, with the nearest valid name for a likely typo."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

_MOST_FAULTS = 30


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input. `field` is a path such as `variables.load.std` or `layers[1].top`."""

    field: str
    message: str
    line: int | None = None

    def __str__(self) -> str:
        place = self.field if self.line is None else f"{self.field} (line {self.line})".strip()
        return f"{place}: {self.message}" if place else self.message


class InvalidInput(ValueError):
    """Input that is refused, with what is wrong with it."""

    def __init__(self, *faults: Fault) -> None:
        self.faults = faults[:_MOST_FAULTS]
        super().__init__("\n".join(map(str, self.faults)))


class Unavailable(RuntimeError):
    """Something that the work needs, such as the database or the service, cannot be used."""


def refuse(faults: Iterable[Fault]) -> None:
    """Raise these faults, if there are any."""
    if found := list(islice(faults, _MOST_FAULTS)):
        raise InvalidInput(*found)


def suggest(name: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, or else the choices."""
    names = sorted(valid)
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name[:100].lower(), by_lower_case, n=1, cutoff=0.6)
    if nearest:
        return f"; did you mean '{by_lower_case[nearest[0]]}'?"
    if not names:
        return ""
    return f"; choose from {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}"
