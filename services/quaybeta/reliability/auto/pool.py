"""All runs that `auto` has made for one limit state. Every stage adds to them and reads them."""

from enum import IntEnum

import numpy as np

from quaybeta.arrays import Indices, Mask
from quaybeta.reliability.runs import Runs


class Role(IntEnum):
    """Why a run was made."""

    GRADIENT = 0
    """By a search for a design point. Such runs lie in tight clusters."""
    CHECK = 1
    PROBE = 2
    """To locate the boundary of a way to fail."""
    SAMPLE = 3


class Pool:
    def __init__(self, first: Runs) -> None:
        self.runs = first
        self.roles: Indices = np.full(len(first), Role.GRADIENT)
        self.followed: Mask = np.zeros(len(first), dtype=bool)
        """The runs that need no more following up, whatever they show."""
        self.tried_again: Mask = np.zeros(len(first), dtype=bool)
        """The runs whose error, if they have one, is no chance crash."""

    def __len__(self) -> int:
        return len(self.runs)

    def add(self, runs: Runs, role: Role, *, tried_again: bool = False) -> None:
        self.runs = Runs.joined([self.runs, runs])
        self.roles = np.append(self.roles, np.full(len(runs), role))
        self.followed = np.append(self.followed, np.zeros(len(runs), dtype=bool))
        self.tried_again = np.append(self.tried_again, np.full(len(runs), tried_again))

    def copy(self) -> "Pool":
        """For work that goes on side by side, and must not see what other work adds."""
        copy = Pool(self.runs)
        copy.roles = self.roles
        copy.followed = self.followed.copy()
        copy.tried_again = self.tried_again
        return copy

    def take_from(self, other: "Pool", first_row: int) -> None:
        """Add what a copy has gathered since it had `first_row` runs."""
        rows = np.arange(first_row, len(other))
        self.runs = Runs.joined([self.runs, other.runs[rows]])
        self.roles = np.append(self.roles, other.roles[rows])
        self.followed = np.append(self.followed, other.followed[rows])
        self.tried_again = np.append(self.tried_again, other.tried_again[rows])

    @property
    def state(self) -> str:
        """Names a recorded choice, which holds only while the runs behind it are the same."""
        return f"after {len(self)} runs, {self.runs.errors.sum()} errors"
