"""Directional sampling where Z is not smooth: python -m benchmarks.stairs [SEEDS [NAME ...]]

Each limit state is run as a model. For each, this prints the mean of pf over the true pf, the range
of that ratio over the seeds, how many 95% intervals hold the true pf, and the mean runs and rounds.
The smooth limit states show what the checks for stairs cost where there are none.
"""

import math
import sys
from collections.abc import Callable
from statistics import mean
from typing import NamedTuple

from scipy.integrate import quad
from scipy.stats import norm

import quaybeta


class Case(NamedTuple):
    variables: dict
    z: Callable[[list[float]], float]
    pf: float


def standard(n):
    return {f"x{i:02}": {"distribution": "normal", "mean": 0, "std": 1} for i in range(n)}


def margin(u):
    """It is standard normal."""
    return sum(u) / math.sqrt(len(u))


def factor(u):
    """A safety factor, which is 1 at a beta of 3.5 and 1.05 at a beta of 3."""
    return 1.35 - 0.1 * margin(u)


def in_steps(value, step):
    return math.floor(value / step) * step


def lognormal(average, cov):
    return {"distribution": "lognormal", "mean": average, "cov": cov}


WALL = {
    **{f"phi{i}": lognormal(30, 0.1) for i in range(3)},
    "q": {"distribution": "gumbel", "mean": 20, "cov": 0.25},
    "dw": {"distribution": "normal", "mean": 1, "std": 0.25},
    "bed": {"distribution": "normal", "mean": 10, "std": 0.25},
    "fy": lognormal(1, 0.07),
    **{f"E{i}": lognormal(20, 0.3) for i in range(9)},
}
PF_OF_THE_WALL = 8.27e-5
"""By importance sampling with 300,000 samples, to a cov of 0.005. The others are closed forms."""


def wall(x):
    q, dw, bed, fy = x[3:7]
    ka = mean(math.tan(math.radians(45 - phi / 2)) ** 2 for phi in x[:3])
    stiffness = math.prod((20 / E) ** (0.03 / (i + 1)) for i, E in enumerate(x[7:]))
    moment = (ka * (5 * bed + q) + 5 * dw) * bed**2 / 8 * stiffness
    return in_steps(599 * fy / moment, 0.05) - 0.999


def stripes(u):
    """A third of each period of the sine lies above 0.5."""
    if math.sin(15 * u[1]) > 0.5:
        return 1 - u[0]
    return 2.5 - u[0]


def jump(u):
    """From just above 0 to far below it."""
    if margin(u) > 3:
        return -5.0
    return 3.01 - margin(u)


def parabola_pf():
    return quad(lambda x: norm.pdf(x) * norm.sf(3 + 0.2 * x * x), -10, 10)[0]


EITHER = 1 - norm.cdf(3) ** 2
CASES = {
    "stair-at-0": Case(standard(8), lambda u: in_steps(factor(u), 0.05) - 1, norm.sf(3.5)),
    "stair-below-0": Case(standard(8), lambda u: in_steps(factor(u), 0.05) - 1.001, norm.sf(3)),
    "steps-of-0.01": Case(standard(8), lambda u: in_steps(factor(u), 0.01) - 1, norm.sf(3.5)),
    "safety-factor-in-stairs": Case(WALL, wall, PF_OF_THE_WALL),
    "stairs-of-2-variables": Case(
        standard(2), lambda u: in_steps(factor(u), 0.05) - 1, norm.sf(3.5)
    ),
    "two-decimals": Case(standard(3), lambda u: round(factor(u), 2) - 1, norm.sf(3.55)),
    "flat-near-0": Case(standard(5), lambda u: (3 - margin(u)) ** 3, norm.sf(3)),
    "clipped-below-0": Case(standard(5), lambda u: max(3 - margin(u), -0.001), norm.sf(3)),
    "jump": Case(standard(5), jump, norm.sf(3)),
    "one-of-two-modes": Case(standard(4), lambda u: min(3 - u[0], in_steps(3 - u[1], 0.5)), EITHER),
    "stripes": Case(standard(2), stripes, norm.sf(1) / 3 + 2 * norm.sf(2.5) / 3),
    "smooth-plane-2": Case(standard(2), lambda u: 3 - margin(u), norm.sf(3)),
    "smooth-plane-8": Case(standard(8), lambda u: factor(u) - 1, norm.sf(3.5)),
    "smooth-parabola": Case(standard(3), lambda u: 3 - u[0] + 0.2 * u[1] ** 2, parabola_pf()),
    "smooth-exponential": Case(
        standard(16), lambda u: math.exp(0.9) - math.exp(0.3 * margin(u)), norm.sf(3)
    ),
    "smooth-two-modes": Case(standard(4), lambda u: min(3 - u[0], 6 - 2 * u[1]), EITHER),
}


def solve(case, seed):
    job = {
        "variables": case.variables,
        "limit_states": {"z": "z"},
        "method": "directional",
        "seed": seed,
    }
    return quaybeta.run(job, lambda x: {"z": case.z([x[name] for name in case.variables])})


def main():
    seeds = 10
    if len(sys.argv) > 1:
        seeds = int(sys.argv[1])
    for name in sys.argv[2:] or CASES:
        case = CASES[name]
        results = [solve(case, seed) for seed in range(1, seeds + 1)]
        states = [result.limit_states["z"] for result in results]
        ratios = [state.pf / case.pf for state in states]
        held = sum(state.pf_interval[0] <= case.pf <= state.pf_interval[1] for state in states)
        print(
            f"{name:24} pf over true {mean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}), "
            f"converged {sum(state.converged for state in states)}, held {held} of {seeds}, "
            f"runs {mean(result.model_runs for result in results):.0f}, "
            f"rounds {mean(result.rounds for result in results):.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
