"""A bounded sample of the points at which a limit state was evaluated, to be plotted."""

import numpy as np

from quaybeta.reliability.space import Space
from quaybeta.reliability.tasks import Array
from quaybeta.spec.result import SAMPLE_SIZE, PointKind, Scatter

_VARIABLES = 12


class Sample:
    """Keeps the points of each kind that have the lowest hashes, so rare kinds are not crowded out."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._rows: list[Array] = [np.empty((0, space.dimension + 1))]
        self._added = 0

    def add(self, u: Array, z: Array) -> None:
        self._rows.append(np.column_stack([u, z]))
        self._added += len(u)
        if self._added > 8 * SAMPLE_SIZE:
            self._thin()

    def scatter(self, alpha: dict[str, float | None]) -> Scatter:
        """With the variables that have the most influence."""
        rows = self._thin()
        x = self._space.physical(rows[:, :-1])
        varying = [name for name, column in x.items() if len(column) and np.ptp(column) > 0]
        names = sorted(varying, key=lambda name: -abs(alpha.get(name) or 0))[:_VARIABLES]
        return Scatter(
            variables={name: x[name].tolist() for name in names}, z=rows[:, -1].tolist(), kinds=_kinds(rows[:, -1])
        )

    def _thin(self) -> Array:
        rows = np.concatenate(self._rows)
        hashes = (rows[:, :-1] * np.sqrt(np.arange(2, rows.shape[1] + 1) * 1e9)).sum(axis=1) % 1
        rows = rows[np.unique(hashes, return_index=True)[1]]
        kinds = np.array(_kinds(rows[:, -1]))
        rows = np.concatenate([rows[:0], *(rows[kinds == kind][:SAMPLE_SIZE] for kind in np.unique(kinds))])
        self._rows, self._added = [rows], 0
        return rows


def _kinds(z: Array) -> list[PointKind]:
    kinds = np.select([np.isnan(z), np.isinf(z), z < 0], ["error", "collapsed", "failed"], "safe")
    return list(kinds.tolist())
