"""Runs of the model, as a method sees them, and the formula that turns their outputs into Z."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from quaybeta.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class LimitStateFormula:
    outputs: tuple[str, ...]
    """The outputs of the model that it reads."""
    z: Callable[[Array, Array], Array]
    """Z from points and these outputs at them, each with a row for each point. It costs no runs."""


@dataclass(frozen=True)
class Runs:
    """Each array has a row for each run."""

    u: Array
    z: Array
    """Infinite for a collapse, and NaN for an error."""
    outputs: Array
    """A column for each output that the formula reads. Without a formula, the one column is Z."""
    margin: Array
    """The model's margin to collapse, or NaN if it gave none."""

    @classmethod
    def joined(cls, parts: Sequence["Runs"]) -> "Runs":
        return cls(
            np.vstack([part.u for part in parts]),
            np.concatenate([part.z for part in parts]),
            np.vstack([part.outputs for part in parts]),
            np.concatenate([part.margin for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.z)

    def __getitem__(self, rows: Indices | Mask) -> "Runs":
        return Runs(self.u[rows], self.z[rows], self.outputs[rows], self.margin[rows])

    @property
    def errors(self) -> Mask:
        return np.isnan(self.z)

    @property
    def collapsed(self) -> Mask:
        return np.isinf(self.z)
