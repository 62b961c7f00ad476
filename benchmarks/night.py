"""What a night can bring: python -m benchmarks.night [outage] [long_outage] [queue] [hardware]

Runs are counted in the model itself.
"""

import statistics
import sys
import time
from functools import partial

from scipy.stats import spearmanr

from benchmarks.sleeping_farm import calls, finish, job, start, warm
from benchmarks.throwaway_farm import throwaway_farm
from quaybeta.spec.job import parse_job
from quaybeta.store import jobs as stored_jobs
from quaybeta.store.database import open_database
from tests.support.models import answer
from tests.support.servers import eventually

OTHER_PROCESSOR = {"OPENBLAS_CORETYPE": "Sandybridge"}
"""Kernels without fused multiply-add, which any x86-64 machine of the last ten years can run."""
RUN_SECONDS = 0.2
"""The 300 runs of the jobs in an outage then take less than half their max_time on four slots."""


def outage(farm, seconds):
    """Two jobs are under way when the licence server goes down, and two are submitted meanwhile."""
    start(farm, 4)
    methods = ["auto", "active_learning", "auto", "form"]
    calm = [job(3, RUN_SECONDS, method, seed=seed) for seed, method in enumerate(methods)]
    expected = [answer(finish(farm, each)[0]) for each in calm]
    jobs = [
        job(3, RUN_SECONDS, method, seed=seed, budget={"max_time": 35})
        for seed, method in enumerate(methods)
    ]
    ids = [farm.client.submit(each).id for each in jobs[:2]]
    eventually(lambda: len(calls(farm, *jobs)) >= 12)
    (farm.folder / "outage").touch()
    time.sleep(5)
    ids += [farm.client.submit(each).id for each in jobs[2:]]
    time.sleep(seconds - 5)
    reasons = {farm.client.job(job_id).waiting_for for job_id in ids}
    (farm.folder / "outage").unlink()
    ended = time.time()
    results = [farm.client.wait(job_id) for job_id in ids]
    right = sum(answer(result) == alone for result, alone in zip(results, expected, strict=True))
    made = calls(farm, *jobs)
    worked = [call for call in made if call.ending == "ok"]
    usual = len(calls(farm, *calm))
    print(f"an outage of {seconds} s: {right} of {len(jobs)} jobs give their undisturbed answer")
    print(f"  meanwhile they wait for: {reasons}")
    print(f"  {len(worked)} runs against {usual} without it: {len(worked) / usual:.2f} times")
    print(
        f"  with the {len(made) - len(worked)} calls that were refused at once: "
        f"{len(made) / usual:.2f} times"
    )
    print(
        f"  work went on {min(call.began for call in worked if call.began > ended) - ended:.0f} "
        "s after its end"
    )


def queue(farm):
    start(farm, 20)
    warm(farm, 20)
    jobs = [job(2, 2, "form", budget={"max_time": 60}) for _ in range(300)]
    ids = [farm.client.submit(each).id for each in jobs]
    farm.client.wait(ids[20])
    forecasts = farm.client.jobs(limit=300).jobs
    forecast_at = time.time()
    results = [farm.client.wait(job_id) for job_id in ids]
    ends = {result.id: result.finished_at.timestamp() for result in results}
    span = max(ends.values()) - results[0].created_at.timestamp()
    misses = [
        abs(early.expected_end.timestamp() - ends[early.id]) / (ends[early.id] - forecast_at)
        for early in forecasts
        if early.expected_end
    ]
    made = calls(farm, *jobs)
    print(
        "300 FORM jobs with max_time 60 on 20 slots: "
        f"{sum(r.status == 'converged' for r in results)} converge"
    )
    print(f"  {len(made)} runs in {span:.0f} s, {2 * len(made) / 20 / span:.0%} busy")
    print(f"  the longest time under way: {max(result.elapsed for result in results):.1f} s")
    print(
        "  rank correlation of age and end: "
        f"{spearmanr(range(300), list(ends.values())).statistic:.4f}"
    )
    print(
        f"  {len(misses)} expected ends, off by a median of {statistics.median(misses):.0%} of "
        "the time to go"
    )


def six_jobs(seed):
    """Ten lognormal variables, as skewed as soil."""
    variables = {
        f"x{i}": {"distribution": "lognormal", "mean": 10 + i, "std": 1 + i / 4} for i in range(10)
    }
    chain = [[f"x{i}", f"x{i + 1}", 0.3] for i in range(9)]
    kinds = [
        ("auto", []),
        ("auto", chain),
        ("active_learning", chain),
        ("dars", []),
        ("form", chain),
        ("directional", chain),
    ]
    for method, correlations in kinds:
        made = job(10, 0.01, method, seed=seed, correlations=correlations) | {
            "variables": variables
        }
        made["model"]["inputs"] |= {
            f"x{i}": f"(x{i} - {10 + i}) / {1.3 + i / 3}" for i in range(10)
        }
        yield made


def hardware(farm):
    """The jobs are run to their end, and then resumed by a coordinator with other BLAS kernels."""
    start(farm, 4)
    seed = int(time.time()) % 1_000_000
    jobs = list(six_jobs(seed))
    first = [finish(farm, each)[0] for each in jobs]
    runs = [len(calls(farm, each)) for each in jobs]
    farm.coordinator.terminate()
    farm.coordinator.wait()
    farm.start("coordinator", **OTHER_PROCESSOR)
    # The API resumes no job that has converged, but this way every stored run has to be found
    # again.
    with open_database(farm.environment["QUAYBETA_DATABASE_URL"], farm.folder).begin() as db:
        for result, each in zip(first, jobs, strict=True):
            stored_jobs.resume(db, result.id, parse_job(each))
    print(f"resumed with {OTHER_PROCESSOR}, seed {seed}:")
    for before, each, made in zip(first, jobs, runs, strict=True):
        after = farm.client.wait(before.id)
        name = each["method"] + ", correlated" * bool(each["correlations"])
        betas = " and ".join(f"{result.limit_states['z'].beta:.12f}" for result in (before, after))
        print(
            f"  {name}: {len(calls(farm, each)) - made} of {made} runs made again; beta {betas}",
            *after.warnings,
        )


def main():
    parts = {
        "outage": partial(outage, seconds=40),
        "long_outage": partial(outage, seconds=600),
        "queue": queue,
        "hardware": hardware,
    }
    for name in sys.argv[1:] or parts:
        with throwaway_farm() as farm:
            parts[name](farm)


if __name__ == "__main__":
    main()
