"""How long a finished run may wait to be stored and followed up, for the sake of fewer and fuller turns."""

from quaybeta.coordinator.backlog import Backlog
from quaybeta.coordinator.farm import Farm
from quaybeta.coordinator.lease import Lease
from quaybeta.coordinator.leases import Leases

WITH_RESERVE = 0.2
"""Seconds, while neither the slot nor the method waits for it."""
_SHARE_OF_A_RUN = 0.01
"""Of the run's own time, if they do."""
_LONGEST = 0.25


class Patience:
    def __init__(self, farm: Farm, backlog: Backlog, leases: Leases) -> None:
        self._farm = farm
        self._backlog = backlog
        self._leases = leases

    def after(self, lease: Lease, seconds: float) -> float:
        """For a lease that took this long, and has just ended or is the next on its worker to do so."""
        member = self._farm.members.get(lease.worker)
        others = self._leases.of_worker(lease.worker)
        has_reserve = member is not None and len(others) - (lease.batch.id in others) >= member.beat.slots
        demand = self._backlog.demands.get(lease.job_id)
        if has_reserve and demand and demand.fresh:
            return min(WITH_RESERVE, seconds / 2)
        return min(_SHARE_OF_A_RUN * seconds, _LONGEST)

    def with_any(self) -> float:
        """For whichever lease ends next."""
        least = _LONGEST if self._leases.open else 0.0
        for lease in self._leases.open.values():
            least = min(least, self.after(lease, lease.expected_seconds or 0.0))
            if not least:
                break
        return least
