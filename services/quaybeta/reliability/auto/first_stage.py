"""How `auto` begins: FORM, the search on the margin to collapse and the check, side by side."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from quaybeta.reliability.auto.convergence import USUAL_BETA
from quaybeta.reliability.auto.knowledge import Knowledge
from quaybeta.reliability.auto.outcomes import Kind, Mode
from quaybeta.reliability.auto.pool import Pool, Role
from quaybeta.reliability.auto.search import check
from quaybeta.reliability.auto.search.follow_up import FollowUp
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.first_order.form import design_points
from quaybeta.reliability.problem import NO_VALUES, NoValues, Problem
from quaybeta.reliability.runs import Runs
from quaybeta.reliability.scheduler import Task
from quaybeta.spec.methods import Form, Learning

_GUESSED_BETAS = (2.0, 4.5)
"""A search that has not ended may be far off, so its beta sets the check only within these."""
_NEAR_ZERO = 0.3
"""Of Z at the origin. A low beta is believed only if a run has come this near to failing."""
_ROUNDS_BEFORE_THE_CHECK = 3
"""FORM has a fair idea of beta by then, and the check runs beside the rest of it."""
_MOST_FORM_ITERATIONS = 8
_MOST_FORM_ROUNDS = 10
_MOST_FORM_GRADIENTS = 7
"""A FORM that needs more has met something that the later stages deal with in fewer runs."""
_SPARE_FORM_RUNS = 40
"""For measuring noise, beside the gradients."""
_FORM_RUNS_PER_VARIABLE = 8
"""Are kept for FORM when there is a budget, before the check gets any."""
_ROOM_FOR_RETRIES = 4
"""Times the runs of the work's first round."""
_COLLAPSE_MATTERS_WITHIN = 1.5
"""Beyond beta."""


class _FormIsOfNoUse(Exception):
    """Z is flat, or the search takes too long. The check and the follow-ups do better then."""


class FirstStage:
    def __init__(self, problem: Problem, settings: Learning) -> None:
        self._problem = problem
        self._settings = settings
        self._form_runs: list[Runs] = []
        self._latest = Estimate(method="form")
        self._checking: Task[Runs | None] | None = None
        self._on_margin: tuple[FollowUp, Task[Mode | None]] | None = None
        self.knowledge: Knowledge

    async def run(self) -> Estimate:
        """Gives FORM's estimate, and leaves all else in `knowledge`."""
        form = await self._form()
        knowledge = self.knowledge
        for runs in self._form_runs[1:]:
            knowledge.pool.add(runs, Role.GRADIENT)
        knowledge.add_form(form)
        checking = self._checking or self._start_check(form)

        if self._on_margin:
            work, task = self._on_margin
            if mode := await task:
                knowledge.outcomes[Kind.COLLAPSE].modes.append(mode)
            knowledge.pool.take_from(work.pool, len(self._form_runs[0]))
        if checked := await checking:
            knowledge.pool.add(checked, Role.CHECK, tried_again=True)
        if knowledge.pool.runs.errors.all():
            raise NoValues(NO_VALUES)
        return form

    async def _form(self) -> Estimate:
        problem = replace(self._problem, witness=self._witness, report=self._report)
        settings = Form()
        if problem.model_dimension:
            settings = Form(max_iterations=_MOST_FORM_ITERATIONS)
        try:
            return (await design_points(problem, settings)).estimate()
        except (_FormIsOfNoUse, NoValues):
            return self._latest

    def _report(self, estimate: Estimate) -> None:
        if estimate.u is not None:
            self._latest = replace(estimate, converged=False)
        self._problem.report(replace(estimate, progress=(estimate.progress or 0) / 3))

    def _witness(self, runs: Runs) -> None:
        self._form_runs.append(runs)
        if len(self._form_runs) == 1:
            self._begin(runs)
        if not self._problem.model_dimension:
            return
        # A round that only tries errors again does not count.
        rounds = sum(not before.errors.any() for before in self._form_runs)
        rounds = max(rounds, len(self._form_runs) // 2)
        if rounds >= _ROUNDS_BEFORE_THE_CHECK and not self._checking:
            self._checking = self._start_check(self._latest)

        most_runs = _MOST_FORM_GRADIENTS * (self._problem.dimension + 1) + _SPARE_FORM_RUNS
        if rounds > _MOST_FORM_ROUNDS or sum(map(len, self._form_runs)) > most_runs:
            raise _FormIsOfNoUse

    def _begin(self, first: Runs) -> None:
        """With the runs of FORM's first round, which has the origin first."""
        problem = self._problem
        knowledge = self.knowledge = Knowledge(problem, self._settings, Pool(first))
        if math.isfinite(first.margin[0]):
            collapse = knowledge.outcomes[Kind.COLLAPSE]
            within = _GUESSED_BETAS[1] + _COLLAPSE_MATTERS_WITHIN
            work = FollowUp(problem, knowledge.pool, collapse, knowledge.retries, within)
            task = problem.start(work.from_origin(), runs=self._spare(problem.dimension))
            self._on_margin = (work, task)

        is_flat = len(np.unique(first.z[~first.errors])) == 1
        if is_flat and not first.errors.any():
            raise _FormIsOfNoUse

    def _start_check(self, form: Estimate) -> Task[Runs | None]:
        beta = abs(form.beta)
        if math.isnan(beta):
            beta = USUAL_BETA
        elif not form.converged:
            beta = float(np.clip(beta, *_GUESSED_BETAS))
            if not self._has_come_near_zero():
                beta = max(beta, USUAL_BETA)
        needed = check.needed_reach(float(ndtr(-min(beta, check.FURTHEST_REACH))))
        shells = self.knowledge.check.next_shells(needed)
        work = self.knowledge.run_check(shells)
        return self._problem.start(work, runs=self._spare(sum(map(len, shells))))

    def _has_come_near_zero(self) -> bool:
        z = np.concatenate([runs.z for runs in self._form_runs])
        return bool(np.any(np.sign(z[0]) * z < _NEAR_ZERO * abs(z[0])))

    def _spare(self, runs: int) -> int:
        """Work that gets no runs set aside waits until FORM has had its turn at the budget."""
        kept = _FORM_RUNS_PER_VARIABLE * self._problem.dimension
        with_retries = _ROOM_FOR_RETRIES * runs
        if self._problem.allowance < with_retries + kept:
            return 0
        return with_retries
