"""A small job beside another team's heavy use, against its time alone: python -m
benchmarks.neighbours [LOAD]...

Each load has a farm of its own. The times are means, from submitting the job to the end of
`Client.wait`.
"""

import random
import statistics
import sys
import time
from contextlib import contextmanager

import psutil

from benchmarks import sleeping_farm
from benchmarks.neighbours_pages import idle_streams, wall_pages
from benchmarks.throwaway_farm import throwaway_farm
from benchmarks.timing import timed
from quaybeta.client import Client
from tests.support.analysis import STANDARD

SLOTS = 8
WIDE = {f"x{i}": STANDARD for i in range(500)}
FORMULA = {"variables": WIDE, "derived": {"total": f"({' + '.join(WIDE)}) / sqrt(500)"}}
SMALL_JOBS = {"form": 25, "auto": 5}
"""Of ten variables with instant runs, so that all of their time is the service's.

Each with its repeats.
"""


@contextmanager
def running(client, jobs):
    ids = [client.submit(job).id for job in jobs]
    time.sleep(6)
    yield
    statuses = [client.job(job_id).status for job_id in ids]
    assert set(statuses) == {"running"}, f"the load has not lasted: {statuses}"


def huge_batch(farm, client, token):
    states = {f"z{i}": f"{5 + i / 100} - total" for i in range(50)}
    return running(
        client,
        [FORMULA | {"limit_states": states, "method": {"type": "monte_carlo", "batch": 100_000}}],
    )


def surrogates(farm, client, token):
    method = {"type": "active_learning", "batch": 100, "target_cov": 0.01, "max_points": 2000}
    # The ripple keeps the surrogates learning.
    rippled = {"z": "z + sin(9 * x0 + 7 * x1) * cos(8 * x2 - 6 * x3) / 2"}
    jobs = [
        sleeping_farm.job(30, 0, method, booked=False, seed=seed, limit_states=rippled)
        for seed in range(6)
    ]
    return running(client, jobs)


def formulas(farm, client, token):
    # The default method would end before the small jobs have been timed.
    method = {"type": "directional", "target_cov": 0.02}
    job = FORMULA | {"limit_states": {"z": "4 - total"}, "method": method}
    return running(client, [job | {"seed": seed} for seed in range(10)])


LOADS = {
    load.__name__: load for load in (huge_batch, wall_pages, surrogates, formulas, idle_streams)
}


def small_jobs(client):
    def seconds(method):
        # The service looks for news ten times a second. Jobs sent back to back would all meet it
        # in the same phase.
        time.sleep(random.uniform(0, 0.1))
        job = sleeping_farm.job(10, 0, method, booked=False)
        taken, result = timed(lambda: client.wait(client.submit(job).id))
        assert result.status == "converged"
        return taken

    return {
        method: statistics.fmean(seconds(method) for _ in range(n))
        for method, n in SMALL_JOBS.items()
    }


def main():
    for name in sys.argv[1:] or LOADS:
        with throwaway_farm() as farm:
            sleeping_farm.start(farm, SLOTS)
            sleeping_farm.warm(farm, SLOTS)
            heavy, light = (
                farm.command("token", "create", team).stdout.strip() for team in ("heavy", "light")
            )
            with Client(farm.url, heavy) as theirs, Client(farm.url, light) as ours:
                alone = small_jobs(ours)
                with LOADS[name](farm, theirs, heavy):
                    beside = small_jobs(ours)
                    coordinator = psutil.Process(farm.coordinator.pid)
                    memory = max(
                        each.memory_info().rss
                        for each in [coordinator, *coordinator.children(True)]
                    )
            print(f"{name}: the coordinator's largest process holds {memory / 1e6:.0f} MB")
            for method, seconds in alone.items():
                print(
                    f"  {method}: {beside[method]:.2f} s against {seconds:.2f} s, "
                    f"{beside[method] / seconds:.2f} times"
                )


if __name__ == "__main__":
    main()
