"""The runs that the limit states of a job have made, for those that read the same outputs.

What one limit state learns from another must not depend on which runs ended first. So time is
counted in rounds, as in conservative parallel simulation. A limit state in its round t takes what
the others had offered by their round t - LAG, and waits only for one that is not yet so far.
"""

import sys
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from quaybeta.arrays import Array
from quaybeta.reliability.scheduler import RoundRequest, Scheduler, Task

LAG = 2
"""In rounds. A slow run holds up another limit state only once that is so far ahead."""


@dataclass(frozen=True)
class _Offer:
    round: int
    u: Array


@dataclass
class _Reader:
    task: Task[Any]
    outputs: frozenset[str]
    only_takes: bool
    offers: list[_Offer] = field(default_factory=list)


class SharedRuns:
    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._readers: dict[str, _Reader] = {}

    def add(
        self, name: str, task: Task[Any], outputs: Collection[str], only_takes: bool = False
    ) -> None:
        """With the task that analyses it. A system only takes, so that nothing waits for it."""
        self._readers[name] = _Reader(task, frozenset(outputs), only_takes)

    def offer(self, name: str, u: Array) -> None:
        """A system analyses its members once more, and those runs have been offered already."""
        reader = self._readers[name]
        if self._scheduler.current is reader.task and len(u):
            reader.offers.append(_Offer(reader.task.rounds, u))

    async def offered_to(self, name: str, since: int) -> tuple[list[Array], int]:
        """The points that others offered after their round `since`, and up to which round."""
        own = self._readers[name].outputs
        others = [
            reader
            for other, reader in sorted(self._readers.items())
            if other != name and reader.outputs & own and not reader.only_takes
        ]
        until = self._scheduler.current.rounds - LAG
        if not others or until <= since:
            return [], since

        await RoundRequest([reader.task for reader in others], until)
        offers = [offer for reader in others for offer in reader.offers]
        return [offer.u for offer in offers if since < offer.round <= until], until

    async def until_ended(self, names: Collection[str]) -> None:
        """Only a system may wait so, for its members."""
        await RoundRequest([self._readers[name].task for name in names], sys.maxsize)
