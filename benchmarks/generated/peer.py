"""OpenTURNS' methods on a fixed problem, each held to the runs that Quaybeta used on it.

Where the two cannot be treated alike, OpenTURNS has the advantage.

- An answer within 30% is right even if its cov is too large to call it converged.
- It may finish a ray or a level with a quarter more runs than the budget.
- The sample size of a method with levels is chosen from the true pf. If it then needs too many
  levels, it starts again with fewer samples, and the lost runs do not count.
- A collapse is a Z of -1, where Z is scaled to a size of 1 at the medians.
- It has no means to handle an error. So such a run is made again a hair's breadth away, and a place
  that keeps raising counts as failure, as it does in the true pf. It need give no bounds for that.
"""

import math
import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import openturns as ot
from scipy.special import ndtri

from benchmarks.generated.score import blank_row, interval_holds, is_close, verdict
from benchmarks.generated.summary import figures, table
from benchmarks.generated.variables import Variables

GRACE = 1.25
FAILED = -1.0
ATTEMPTS = 6
HAIR = 1e-7
CONVERGED_COV = 0.1
"""The default of both programs."""
FINE = {"step": 0.01, "tolerance": 0.02}
COARSE = {"step": 0.3, "tolerance": 0.1}
"""FORM's difference step and tolerance, for a smooth model and for a rough one."""
FEWEST_SAMPLES = 20
BUDGET_SHARES = (1, 0.7, 0.5)


class Answer(NamedTuple):
    pf: float
    converged: bool
    interval: tuple[float, float] | None = None


class Budgeted:
    """A case as an event in standard normal space. A point that is asked again costs no run."""

    def __init__(self, case, budget):
        self.case = case
        self.budget = budget
        self.runs = 0
        self._variables = Variables(case.job["variables"], case.job["correlations"])
        self.dimension = self._variables.dimension
        self._known = {}
        self._scale = abs(self._z(np.zeros(self.dimension)))
        if not 0 < self._scale < math.inf:
            self._scale = 1
        self.function = ot.PythonFunction(self.dimension, 1, lambda u: [self._scaled(u)])

    def event(self):
        vector = ot.RandomVector(ot.Normal(self.dimension))
        return ot.ThresholdEvent(ot.CompositeRandomVector(self.function, vector), ot.Less(), 0)

    def is_spent(self):
        return self.runs >= self.budget

    def forget_runs(self):
        self.runs = 0
        self._known = {}

    def _scaled(self, u):
        z = self._z(np.array(u))
        if z == -math.inf:
            return FAILED
        return z / self._scale

    def _z(self, u):
        key = u.tobytes()
        if key not in self._known:
            self._known[key] = self._run(u)
        return self._known[key]

    def _run(self, u):
        for attempt in range(ATTEMPTS):
            if self.runs >= GRACE * self.budget:
                raise RuntimeError("the budget of runs is spent")
            self.runs += 1
            x = self._variables.physical([u + attempt * HAIR])[0].tolist()
            try:
                outputs = self.case.function(dict(zip(self._variables.names, x, strict=True)))
            except (ArithmeticError, RuntimeError, ValueError):
                continue
            if outputs.get("collapsed"):
                break
            return outputs["z"]
        return -math.inf


def _analytical(kind, problem, step, tolerance, optimiser=ot.AbdoRackwitz):
    steps = [step] * problem.dimension
    evaluation = problem.function.getEvaluation()
    problem.function.setGradient(ot.NonCenteredFiniteDifferenceGradient(steps, evaluation))
    problem.function.setHessian(ot.CenteredFiniteDifferenceHessian(steps, evaluation))
    solver = optimiser()
    for error in ("Absolute", "Relative", "Residual", "Constraint"):
        getattr(solver, f"setMaximum{error}Error")(tolerance)
    solver.setMaximumIterationNumber(problem.budget)
    solver.setMaximumCallsNumber(10 * problem.budget)
    solver.setStartingPoint([0] * problem.dimension)
    algorithm = kind(solver, problem.event())
    algorithm.run()
    return algorithm.getResult()


def form(problem, **tuning):
    return Answer(_analytical(ot.FORM, problem, **tuning).getEventProbability(), converged=True)


def sorm(problem, **tuning):
    result = _analytical(ot.SORM, problem, **tuning)
    return Answer(result.getEventProbabilityHohenbichler(), converged=True)


def _sampled(algorithm):
    algorithm.run()
    result = algorithm.getResult()
    pf = result.getProbabilityEstimate()
    half = result.getConfidenceLength(0.95) / 2
    converged = 0 < result.getCoefficientOfVariation() <= CONVERGED_COV
    return Answer(pf, converged, (pf - half, pf + half))


def _until_spent(algorithm, problem):
    algorithm.setMaximumCoefficientOfVariation(0)
    algorithm.setMaximumOuterSampling(problem.budget)
    # OpenTURNS keeps no reference to its callback, and crashes if that is freed before it ends.
    is_spent = problem.is_spent
    algorithm.setStopCallback(is_spent)
    return _sampled(algorithm)


def form_importance(problem, **tuning):
    found = _analytical(ot.FORM, problem, **tuning)
    return _until_spent(ot.PostAnalyticalImportanceSampling(found), problem)


def monte_carlo(problem):
    algorithm = ot.ProbabilitySimulationAlgorithm(problem.event(), ot.MonteCarloExperiment())
    return _until_spent(algorithm, problem)


def directional(problem):
    """Its default steps of 1 and tolerance of 1e-5 would leave the budget few rays."""
    furthest = max(8, math.sqrt(problem.dimension) + 5)
    roots = ot.MediumSafe(ot.Brent(0.02, 0.005, 1e-4), furthest, furthest / 3)
    return _until_spent(
        ot.DirectionalSampling(problem.event(), roots, ot.RandomDirection()), problem
    )


def _in_levels(problem, kind, quantile, share):
    levels = math.ceil(math.log(problem.case.pf) / math.log(quantile))
    # Subset simulation needs a whole number of chains.
    samples = 10 * int(share * problem.budget / levels / 10)
    algorithm = kind(problem.event())
    algorithm.setMaximumOuterSampling(max(samples, FEWEST_SAMPLES))
    algorithm.setBlockSize(1)
    algorithm.setMaximumCoefficientOfVariation(0)
    return _sampled(algorithm)


def levelled(problem, kind, quantile):
    """`quantile` is the method's default share of a level's samples that seeds the next."""
    *larger_shares, smallest_share = BUDGET_SHARES
    for share in larger_shares:
        try:
            return _in_levels(problem, kind, quantile, share)
        except (RuntimeError, TypeError):
            if not problem.is_spent():
                raise
            problem.forget_runs()
    return _in_levels(problem, kind, quantile, smallest_share)


METHODS = {
    "form": partial(form, **FINE),
    "form_coarse": partial(form, **COARSE),
    "form_cobyla": partial(form, optimiser=ot.Cobyla, **FINE),
    "sorm": partial(sorm, **FINE),
    "form_importance": partial(form_importance, **FINE),
    "form_coarse_importance": partial(form_importance, **COARSE),
    "monte_carlo": monte_carlo,
    "directional": directional,
    "subset": partial(levelled, kind=ot.SubsetSampling, quantile=0.1),
    "nais": partial(levelled, kind=ot.NAIS, quantile=0.25),
    "cross_entropy": partial(
        levelled, kind=ot.StandardSpaceCrossEntropyImportanceSampling, quantile=0.25
    ),
}


def score_peer(case, seed, budget):
    """A row for each method."""
    ot.Log.Show(ot.Log.NONE)
    case = replace(case, pf_unknown=0.0)
    return [_row(case, method, seed, budget) for method in METHODS]


def _row(case, method, seed, budget):
    ot.RandomGenerator.SetSeed(seed)
    row = blank_row(case, method, seed) | {"tags": [method], "budget": budget}
    start = time.process_time()
    problem = Budgeted(case, budget)
    try:
        row |= _judged(case, METHODS[method](problem))
    except (RuntimeError, TypeError) as error:
        # These are how OpenTURNS reports a search that failed, and passes on a spent budget.
        row |= {"verdict": "unconverged", "reason": str(error)}
    return row | {"runs": problem.runs, "cpu": time.process_time() - start}


def _judged(case, answer):
    converged = answer.converged or is_close(answer.pf, case.pf)
    judged = {
        "verdict": verdict(case, converged, answer.pf, answer.interval),
        "pf": answer.pf,
        "interval": answer.interval,
        "covered": interval_holds(answer.interval, case.pf),
    }
    if 0 < answer.pf < 1:
        judged["beta"] = float(-ndtri(answer.pf))
    return judged


def _miss(row):
    if not row["pf"]:
        return math.inf
    return abs(row["pf"] / row["true_pf"] - 1)


def peer_summary(rows):
    """The best method has most right answers, and then fewest wrong ones."""
    by_method = {method: [row for row in rows if row["method"] == method] for method in METHODS}
    nearest = {}
    for row in sorted(rows, key=_miss):
        nearest.setdefault(row["name"], row)

    def rank(method):
        found = figures(by_method[method])
        return found["right"], -found["WRONG"]

    best = max(METHODS, key=rank)
    found = figures(by_method[best])
    lines = [""]
    for name in dict.fromkeys(row["name"] for row in rows):
        row = nearest[name]
        lines.append(
            f"{name:30} budget {row['budget']:5}  nearest: {row['method']}, {row['verdict']}"
        )
    lines += [
        "",
        table(by_method, columns=("jobs", "WRONG", "right", "loose", "unconverged", "runs")),
        "",
        f"The best method is {best}: {found['right']} right and {found['WRONG']} wrong, "
        f"of {found['jobs']}.",
        "With the method that came nearest on each problem, which takes knowing the answer: "
        f"{figures(list(nearest.values()))['right']} right.",
    ]
    return "\n".join(lines)
