"""The streams of random numbers. A job's seed and a stream together decide what is drawn.

Stored runs are found by their exact inputs, so the number of a stream never changes.

A new method needs no entry here. It passes its own name, as in
`problem.rng("line_sampling", batch_number)`, and gets a stream that no other name has.
"""

from enum import IntEnum


class Stream(IntEnum):
    FORM_FLAT_START = 0
    DIRECTION_SHIFTS = 1
    DIRECTIONS = 2
    DIRECTION_COMPONENTS = 3
    FORM_MULTISTART = 4
    SOBOL_SCRAMBLING = 5
    MONTE_CARLO = 6
    IMPORTANCE = 7
    IMPORTANCE_ADAPTATION = 8
    SUBSET = 9
    SURROGATE_POPULATION = 10
    SURROGATE_OUTER_DESIGN = 11
    SURROGATE_INNER_DESIGN = 12
    YEARS = 13
    SURROGATE_CANDIDATES = 14

    # Each of these shares its number with a stream above, and so can draw the same numbers.
    # Never use both names of a pair for samples that must be independent of each other.
    DIRECTIONAL_ORIGIN = FORM_FLAT_START
    BUS = SURROGATE_OUTER_DESIGN
    LIKELIHOOD_WEIGHTING = SURROGATE_INNER_DESIGN
    POSTERIOR_REFINEMENT = SURROGATE_CANDIDATES


def stream_number(stream: Stream | str) -> int:
    """The number of a listed stream, or that of a name: its letters, read as one integer."""
    if isinstance(stream, str):
        return int.from_bytes(stream.encode(), "little")
    return int(stream)
