"""Fills the free slots, and only those, so that priorities, fair shares and cancelling stay in our hands.

The next slot goes to the team that has the fewest. Within a team it goes to the highest priority, and among
equals to the job that has the fewest: a short job gets its share beside a long one at once.
"""

import itertools
import math
from collections import Counter

from quaybeta.coordinator.backlog import Backlog, Demand, PendingRun
from quaybeta.coordinator.farm import Farm, Member
from quaybeta.coordinator.leases import Leases

_BATCH_SECONDS = 0.1
_LARGEST_BATCH = 500


class _Load:
    """The slots in use, counted in each of the ways that matter."""

    def __init__(self, leases: Leases) -> None:
        held = leases.open.values()
        self.worker = Counter(lease.worker for lease in held)
        self.model = Counter(lease.batch.model for lease in held)
        self.team = Counter(lease.team for lease in held)
        self.job = Counter(lease.job_id for lease in held)
        self.suspect = any(lease.runs[0].suspect for lease in held)

    def add(self, demand: Demand, member: Member, runs: list[PendingRun]) -> None:
        self.worker[member.id] += 1
        self.model[demand.model] += 1
        self.team[demand.team] += 1
        self.job[demand.job_id] += 1
        self.suspect |= runs[0].suspect


class Dispatcher:
    def __init__(self, farm: Farm, backlog: Backlog, leases: Leases) -> None:
        self._farm, self._backlog, self._leases = farm, backlog, leases
        self._turns = itertools.count(1)
        self._team_turn: Counter[str] = Counter()

    def fill_slots(self) -> None:
        load = _Load(self._leases)
        free = sum(member.beat.slots - load.worker[member.id] for member in self._farm.members.values())
        demands = [demand for demand in self._backlog.demands.values() if demand.queued] if free > 0 else []
        while demands and free > 0:
            demand = min(
                demands,
                key=lambda d: (load.team[d.team], self._team_turn[d.team], -d.priority, load.job[d.job_id], d.turn),
            )
            if chosen := self._choose(demand, load):
                member, runs = chosen
                self._leases.grant(demand, member, runs)
                load.add(demand, member, runs)
                free -= 1
                member.turn = demand.turn = self._team_turn[demand.team] = next(self._turns)
            else:
                demands.remove(demand)

    def obstacles(self) -> dict[str, str]:
        """What each job is waiting for that has runs to do and none under way."""
        load = _Load(self._leases)
        waiting = (d for d in self._backlog.demands.values() if d.queued and not load.job[d.job_id])
        return {demand.job_id: self._obstacle(demand, load) for demand in waiting}

    def _obstacle(self, demand: Demand, load: _Load) -> str:
        if not self._farm.reachable:
            return "the broker, which cannot be reached"
        if not any(map(self._farm.responsive, self._farm.able(demand.model, demand.version))):
            return no_worker(demand.model)
        if self._seats_taken(demand, load):
            return f"a licence seat of the model '{demand.model}'"
        return "a free slot"

    def _seats_taken(self, demand: Demand, load: _Load) -> bool:
        return load.model[demand.model] >= (self._farm.seats(demand.model) or math.inf)

    def _choose(self, demand: Demand, load: _Load) -> tuple[Member, list[PendingRun]] | None:
        if not demand.queued or self._seats_taken(demand, load):
            return None
        able = self._farm.able(demand.model, demand.version)
        free = [m for m in able if load.worker[m.id] < m.beat.slots and self._farm.responsive(m)]
        free.sort(key=lambda member: (load.worker[member.id] / member.beat.slots, member.turn))
        if not free:
            return None
        for run in demand.retries:
            # Suspects go out one by one, so that a run that kills its worker takes no innocent one with it.
            if run.suspect and load.suspect:
                continue
            fewest = min(run.failed_on.count(member.id) for member in able)
            if member := next((m for m in free if run.failed_on.count(m.id) == fewest), None):
                return member, [run]
        runs = demand.take(_batch_size(demand, slots=sum(member.beat.slots for member in able)))
        return (free[0], runs) if runs else None


def no_worker(model: str) -> str:
    return f"a worker that offers the model '{model}'"


def _batch_size(demand: Demand, slots: int) -> int:
    """Cheap runs travel together. A batch is left smaller when its time could be shared among the slots."""
    if demand.seconds_per_run is None:
        return 1
    fitting = _BATCH_SECONDS / max(demand.seconds_per_run, 1e-9)
    share = max(math.ceil(len(demand.fresh) / slots), fitting / 20)
    return max(1, int(min(fitting, share, _LARGEST_BATCH)))
