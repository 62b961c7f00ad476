"""The methods with their default settings: python -m benchmarks.methods PROBLEMS [PART ...]

PROBLEMS is a file of problems with verified answers and the recorded costs of other libraries.
Its parts are form, sampling, auto and intervals. Or it is the word `new`, for problems that no
method was tuned on, with the parts form and auto.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from statistics import mean, median

from threadpoolctl import threadpool_limits

from benchmarks.new_problems import new_problems
from benchmarks.problems import Problem, load

SEEDS = range(1, 6)
CONDITIONS = {
    "clean": "15 of 16",
    "0.1% noise": "90%",
    "1% noise": "85%",
    "5% crash": "90%",
    "3 digits": "90%",
}
OPENTURNS_TUNINGS = [(0.001, 0.001), (0.1, 0.02), (0.3, 0.02), (0.3, 0.1), (0.6, 0.1)]
"""Its difference step and tolerance. The best pair counts, for each condition by itself."""
INTERVAL_PROBLEMS = {
    "monte_carlo": ["R-S", "RP53"],
    "directional": ["RP22", "RP24", "RP33", "RP60"],
    "importance": ["RP8", "four-branch"],
    "subset": ["RP22"],
    "active_learning": ["RP22", "RP53"],
    "dars": ["RP22"],
}


def each(pool, function, cases):
    return list(pool.map(function, *zip(*cases, strict=True)))


def form(pool, problems):
    problems = [p for p in problems if p.form_beta is not None]
    wrong = []
    for condition, wanted in CONDITIONS.items():
        cases = [(p, seed) for p in problems for seed in (SEEDS if "%" in condition else [1])]

        def right(betas, cases=cases):
            return [
                b is not None and abs(b - p.form_beta) <= 0.05
                for b, (p, _) in zip(betas, cases, strict=True)
            ]

        found = each(pool, Problem.ours, [(p, "form", seed, condition) for p, seed in cases])
        ours = right([f.state.beta if f.state.converged else None for f in found])
        wrong += [f.state.converged and not good for f, good in zip(found, ours, strict=True)]
        theirs = max(
            sum(right(each(pool, Problem.openturns_form, [(*c, condition, *t) for c in cases])))
            for t in OPENTURNS_TUNINGS
        )
        print(
            f"FORM right, {condition}: {sum(ours)} of {len(cases)} (wanted: {wanted}); "
            f"OpenTURNS at best {theirs}"
        )
        if condition == "clean" and problems[0].peers:
            for cost, most in (("runs", 0.7), ("rounds", 1)):
                ratio = median(
                    getattr(f, cost) / p.peers["deltares_form"][cost]
                    for f, p in zip(found, problems, strict=True)
                )
                print(
                    f"FORM {cost}, median ratio to Deltares: {ratio:.2f} (wanted: at most {most})"
                )
    print(
        f"FORM converged but wrong: {sum(wrong)} of {len(wrong)}, {mean(wrong):.1%} (wanted: "
        "at most 2%)"
    )


def close(found, problem):
    return abs((found.state.pf or 0) / problem.pf - 1) <= 0.3


def score(found, problems):
    good = sum(f.state.converged and close(f, p) for f, p in zip(found, problems, strict=True))
    wrong = sum(f.state.converged and not close(f, p) for f, p in zip(found, problems, strict=True))
    return f"{good} of {len(found)} converged within 30%, {wrong} converged further off"


def sampling(pool, problems):
    rays, dars = (
        each(pool, Problem.ours, [(p, method) for p in problems])
        for method in ("directional", "dars")
    )
    ratio = median(
        f.runs / p.peers["deltares_directional"]["runs"]
        for f, p in zip(rays, problems, strict=True)
    )
    print(
        f"directional runs, median ratio to Deltares: {ratio:.2f} (wanted: at most 0.5); "
        f"{score(rays, problems)}"
    )
    theirs = median(each(pool, Problem.openturns_directional_runs, [(p, 2000) for p in problems]))
    print(
        f"directional runs, median {median(f.runs for f in rays):.0f}; OpenTURNS, "
        f"with at most 2000 rays, {theirs:.0f}"
    )
    ratio = median(d.runs / f.runs for d, f in zip(dars, rays, strict=True))
    print(
        f"DARS runs, median ratio to our directional: {ratio:.2f} (wanted: at most 0.2); "
        f"{score(dars, problems)}"
    )
    eight = [p for p in problems if "pystra_kriging" in p.peers for _ in SEEDS]
    found = each(
        pool,
        Problem.ours,
        [(p, "active_learning", i % len(SEEDS) + 1) for i, p in enumerate(eight)],
    )
    runs = median(f.runs for f in found)
    rounds = median(f.rounds for f in found)
    print(
        f"active learning, median {runs:.0f} runs in {rounds:.0f} rounds (wanted: 50 in 8); "
        f"{score(found, eight)}"
    )


def auto(pool, problems):
    cases = [(p, "auto", seed) for p in problems for seed in SEEDS]
    found = each(pool, Problem.ours, cases)
    print(f"auto: {score(found, [case[0] for case in cases])} (wanted: 98%, and none)")
    print(f"auto: median {median(f.runs for f in found):.0f} runs")


def intervals(pool, problems):
    for method, names in INTERVAL_PROBLEMS.items():
        for problem in (p for p in problems if p.name in names):
            found = each(pool, Problem.ours, [(problem, method, seed) for seed in range(200)])
            covered = mean(
                f.state.pf_interval[0] <= problem.pf <= f.state.pf_interval[1] for f in found
            )
            print(
                f"{method} on {problem.name}: {covered:.1%} of 200 intervals cover pf (wanted: "
                "at least 90%)"
            )


def main():
    path, *names = sys.argv[1:] or sys.exit(__doc__)
    parts = {part.__name__: part for part in (form, sampling, auto, intervals)}
    if path == "new":
        problems = new_problems()
        names = names or ["form", "auto"]
    else:
        problems = load(path)
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        for name in names or parts:
            parts[name](pool, problems)


if __name__ == "__main__":
    main()
