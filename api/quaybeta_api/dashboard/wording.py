"""Numbers and times as people read them."""

import math
from datetime import datetime

from markupsafe import Markup

from quaybeta.spec.methods import label_of
from quaybeta.spec.result import STALLS, JobState
from quaybeta.spec.standing import BetaRange

UNKNOWN = "\N{EN DASH}"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SMALLEST_PLAIN = 1e-3
_LARGEST_PLAIN = 1e7
"""Numbers outside these are written with a power of ten."""
_LEAST_GROUPED = 10_000
"""From here on, digits stand in groups of three."""
_TIME_UNITS = (("d", 86400, 2), ("h", 3600, 1.5), ("min", 60, 1.5), ("s", 1, 0.1))
"""Each unit has its length in seconds, and the fewest of it that a duration is written in."""


def number(value: float | None, digits: int = 4) -> str:
    """Write a number with this many significant digits."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0:
        return "0"
    if not _SMALLEST_PLAIN <= abs(rounded) < _LARGEST_PLAIN:
        return _minus(_with_power_of_ten(value, digits))
    if abs(rounded) >= _LEAST_GROUPED:
        return _minus(count(int(rounded)))
    return _minus(f"{rounded:.10g}")


def _with_power_of_ten(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    if "." in mantissa:
        mantissa = mantissa.rstrip("0").rstrip(".")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    if mantissa == "1":
        return power
    return f"{mantissa}\N{MIDDLE DOT}{power}"


def fixed(value: float | None, places: int = 2) -> str:
    """Write a number with this many decimals."""
    if value is None:
        return UNKNOWN
    return _minus(f"{value:z.{places}f}")


def beta_range(span: BetaRange) -> str:
    return _minus(str(span))


def count(value: int) -> str:
    if abs(value) < _LEAST_GROUPED:
        return str(value)
    # A comma or a point between the thousands is a decimal sign to half of the readers.
    return f"{value:,}".replace(",", "\N{NARROW NO-BREAK SPACE}")


def duration(seconds: float | None) -> str:
    if seconds is None:
        return UNKNOWN
    for unit, length, least in _TIME_UNITS:
        if seconds >= least * length:
            return f"{number(seconds / length, 2)}\N{NO-BREAK SPACE}{unit}"
    return f"{number(1000 * seconds, 2)}\N{NO-BREAK SPACE}ms"


def moment(time: datetime | None) -> Markup:
    """Write a time in UTC. The dashboard's script turns it into the reader's own time."""
    if time is None:
        return Markup(UNKNOWN)
    text = f"{time:%Y-%m-%d %H:%M} UTC"
    return Markup('<time datetime="{}">{}</time>').format(time.isoformat(), text)


def method_name(method: str | None) -> str:
    if not method:
        return UNKNOWN
    return label_of(method)


def is_stalled(job: JobState) -> bool:
    """Every new job waits a moment for the coordinator, which is a stall only if there is none."""
    if job.waiting_cause == "coordinator":
        return job.stalled_since is not None
    return job.waiting_cause in STALLS


def _minus(text: str) -> str:
    return text.replace("-", "\N{MINUS SIGN}")
