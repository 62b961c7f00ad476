"""How bad input is reported: by field and cause, with the nearest valid name for a likely typo."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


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
    """Input that is refused, with everything that is wrong with it."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__("\n".join(map(str, faults)))
        self.faults = faults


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
