"""How `auto` begins. FORM takes several rounds, and other work goes on beside it.

after its round 1   the search on the margin to collapse
after its round 2   the check, for which FORM now has a fair idea of beta
after the check     the first follow-ups, against FORM's tangent plane so far
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from quaybeta.reliability.auto.convergence import USUAL_BETA
from quaybeta.reliability.auto.knowledge import Knowledge
from quaybeta.reliability.auto.outcomes import Kind, Mode
from quaybeta.reliability.auto.pool import Pool, Role
from quaybeta.reliability.auto.search import check
from quaybeta.reliability.auto.search.follow_up import FollowUp
from quaybeta.reliability.auto.search.waves import Search
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.first_order.form import design_points
from quaybeta.reliability.problem import NO_VALUES, NoValues, OutOfBudget, Problem
from quaybeta.reliability.runs import Runs
from quaybeta.reliability.scheduler import Task
from quaybeta.spec.methods import Form, Learning

_GUESSED_BETAS = (2.0, 4.5)
"""A search that has not ended may be far off, so its beta sets the check only within these."""
_NEAR_ZERO = 0.3
"""Of Z at the origin. A low beta is believed only if a run has come this near to failing."""
_ROUNDS_BEFORE_THE_CHECK = 2
_FORM_TOLERANCE = 0.05
"""On a model. Samples decide pf, and the last step leaves about a third of this in an alpha."""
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
        self._form_runs_in_pool = 1
        self._latest = Estimate(method="form")
        self._form_has_ended = False
        self._check_has_had_its_round = False
        self._checking: Task[Runs | None] | None = None
        self._on_margin: tuple[FollowUp, Task[Mode | None]] | None = None
        self._following_up: Task[None] | None = None
        self.knowledge: Knowledge
        self.search: Search

    async def run(self) -> Estimate:
        """Gives FORM's estimate, and leaves all else in `knowledge` and `search`."""
        form = await self._form()
        self._form_has_ended = True
        self._checking = self._checking or self._start_check(form)
        await (self._following_up or self._gather())

        self._add_form_runs()
        self.knowledge.add_form(form)
        if self.knowledge.pool.runs.errors.all():
            raise NoValues(NO_VALUES)
        return form

    async def _form(self) -> Estimate:
        problem = replace(self._problem, witness=self._witness, report=self._report)
        settings = Form()
        if problem.model_dimension:
            settings = Form(max_iterations=_MOST_FORM_ITERATIONS, tolerance=_FORM_TOLERANCE)
        try:
            return (await design_points(problem, settings)).estimate()
        except (_FormIsOfNoUse, NoValues):
            return self._latest

    def _report(self, estimate: Estimate) -> None:
        if estimate.u is not None:
            self._latest = replace(estimate, converged=False)
        self._problem.report(replace(estimate, progress=(estimate.progress or 0) / 3))
        if self._check_has_had_its_round and not self._following_up:
            self._start_following_up()

    def _witness(self, runs: Runs) -> None:
        problem = self._problem
        self._form_runs.append(runs)
        if len(self._form_runs) == 1:
            self._begin(runs)
        if not problem.model_dimension:
            return

        # A round that only tries errors again does not count.
        rounds = sum(not before.errors.any() for before in self._form_runs)
        rounds = max(rounds, len(self._form_runs) // 2)
        self._check_has_had_its_round = self._checking is not None
        if rounds >= _ROUNDS_BEFORE_THE_CHECK and not self._checking:
            self._checking = self._start_check(self._latest)

        most_runs = _MOST_FORM_GRADIENTS * (problem.dimension + 1) + _SPARE_FORM_RUNS
        if rounds > _MOST_FORM_ROUNDS or sum(map(len, self._form_runs)) > most_runs:
            raise _FormIsOfNoUse

    def _begin(self, first: Runs) -> None:
        """With the runs of FORM's first round, which has the origin first."""
        problem = self._problem
        knowledge = self.knowledge = Knowledge(problem, self._settings, Pool(first))
        self.search = Search(problem, knowledge, is_wide=self._settings.batch is not None)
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

    def _start_following_up(self) -> None:
        """If a run bears FORM's plane out. `knowledge` then belongs to that work until it ends."""
        self._add_form_runs()
        if tangent := self.knowledge.mode_of(self._latest):
            spare = max(self._problem.allowance - self._kept_for_form, 0)
            self._following_up = self._problem.start(self._follow_up(tangent), runs=spare)

    async def _follow_up(self, tangent: Mode) -> None:
        # Only before its first wait does this not depend on the order in which runs end.
        was_last_step = self._form_has_ended
        await self._gather()
        if was_last_step:
            return

        modes = self.knowledge.outcomes[Kind.SIGN].modes
        modes.append(tangent)
        beta = min(abs(mode.found.distance) for _, mode in self.knowledge.modes())
        # The later stages find the budget ended too, and then say what is unexplained.
        with suppress(OutOfBudget):
            await self.search.wave(beta)
        modes.remove(tangent)

    async def _gather(self) -> None:
        """Wait for the search on the margin and for the check, and add what they found."""
        knowledge = self.knowledge
        if self._on_margin:
            work, task = self._on_margin
            if mode := await task:
                knowledge.outcomes[Kind.COLLAPSE].modes.append(mode)
            knowledge.pool.take_from(work.pool, len(self._form_runs[0]))
        assert self._checking
        if checked := await self._checking:
            knowledge.pool.add(checked, Role.CHECK, tried_again=True)

    def _add_form_runs(self) -> None:
        for runs in self._form_runs[self._form_runs_in_pool :]:
            self.knowledge.pool.add(runs, Role.GRADIENT)
        self._form_runs_in_pool = len(self._form_runs)

    def _has_come_near_zero(self) -> bool:
        z = np.concatenate([runs.z for runs in self._form_runs])
        return bool(np.any(np.sign(z[0]) * z < _NEAR_ZERO * abs(z[0])))

    @property
    def _kept_for_form(self) -> int:
        return _FORM_RUNS_PER_VARIABLE * self._problem.dimension + _SPARE_FORM_RUNS

    def _spare(self, runs: int) -> int:
        """Work that gets no runs set aside waits until FORM has had its turn at the budget."""
        with_retries = _ROOM_FOR_RETRIES * runs
        if self._problem.allowance < with_retries + self._kept_for_form:
            return 0
        return with_retries
