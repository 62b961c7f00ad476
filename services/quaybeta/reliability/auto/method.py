"""The default method: find every way to fail that matters, then let the model confirm their pf.

    1. FORM finds a first way to fail, and so does the model's margin    first_stage.py
       to collapse, if it gives one.
    2. Runs all around, which owe nothing to these, check for others.    search/check.py
    3. Each failure, collapse or error that no known mode explains is    search/waves.py
       followed up until its own mode is known.                          search/follow_up.py
       The flanks of the known modes are looked at too.                  search/flanks.py
    4. All runs so far give a forecast of where the structure fails.     forecasting/forecaster.py
    5. The model is run where the forecast is in doubt, and corrects     sampling/sampler.py
       it.                                                               sampling/correction.py
    6. Back to 3, until nothing is unexplained, the check reaches far    convergence.py
       enough for the pf that was found, and pf is known to the target.

A mode is one way for Z to change sign, for the structure to collapse or for the model to give
errors. All stages share one pool of runs, and the modes that explain them: `knowledge.py`. Limit
states that read the same output add to each other's pools: `exchange.py`.
"""

import math
from collections.abc import Awaitable, Callable
from dataclasses import replace

import numpy as np

from quaybeta.reliability.auto.convergence import USUAL_BETA, Convergence
from quaybeta.reliability.auto.exchange import Exchange
from quaybeta.reliability.auto.first_stage import FirstStage
from quaybeta.reliability.auto.knowledge import Knowledge
from quaybeta.reliability.auto.outcomes import Mode
from quaybeta.reliability.auto.pool import Pool, Role
from quaybeta.reliability.auto.sampling.sampler import Sampler
from quaybeta.reliability.auto.search import flanks
from quaybeta.reliability.auto.search.waves import Search
from quaybeta.reliability.auto.summary import Summary
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.problem import OutOfBudget, Problem
from quaybeta.reliability.runs import Runs
from quaybeta.spec.methods import Auto, Learning

_FORMULA_COV = 0.02
"""A formula's values are free, so it is sampled at least this finely."""
_MINOR_SHARE = 0.02
"""Of pf. Where a mode this large was overlooked, there may be more like it."""
_NOTABLE_SHARE = 0.05
"""Of pf. Samples that knew nothing of a mode this large no longer count."""
_BESIDE = 0.7
_RUNS_THAT_SEE_BESIDE = 300
"""A round this large has seen a mode whose normal has that cosine with a known one, and stays."""
_MOST_FLANK_ROUNDS = 16
"""The flanks are looked at again until they show nothing new, but no more often than this."""
_FOLLOW_UPS_IF_HIDDEN = 4
"""Where errors hide so much that pf cannot converge, more would be wasted."""
_FURTHER_IF_NOTHING_FOUND = 1.4
"""The factor on the check's reach."""


async def auto(problem: Problem, settings: Auto) -> Estimate:
    first_stage = FirstStage(problem, settings)
    form = await first_stage.run()
    confirmation = Confirmation(problem, settings, first_stage.knowledge, first_stage.search, form)
    return await confirmation.run()


class Confirmation:
    """Steps 3 to 6. `first` is the estimate of the method that came before."""

    def __init__(
        self,
        problem: Problem,
        settings: Learning,
        knowledge: Knowledge,
        search: Search,
        first: Estimate,
    ) -> None:
        self._problem = problem
        self._knowledge = knowledge
        self._first = first
        self._target_cov = settings.target_cov
        if not problem.model_dimension:
            self._target_cov = min(settings.target_cov, _FORMULA_COV)
        self._search = search
        self._sampler = Sampler(problem, knowledge, self._target_cov, settings.batch)
        self._convergence = Convergence(problem, knowledge, self._sampler, self._target_cov)
        self._summary = Summary(problem, knowledge, self._sampler, first)
        self._exchange = Exchange(problem, knowledge)
        self._can_check = True
        self._flanks_are_seen = False
        self._flank_rounds = 0

    async def run(self) -> Estimate:
        self._knowledge.refit_rough_modes()
        while True:
            await self._follow_up_all()
            if self._check_is_due():
                await self._check_further()
            elif self._knowledge.is_one_sided:
                return self._conclude(self._summary.bound())
            elif not (await self._sample() or self._knowledge.is_one_sided):
                return self._conclude(self._final())

    async def _follow_up_all(self) -> None:
        knowledge = self._knowledge
        goes_on = True
        while goes_on:
            self._report()
            await self._exchange_runs()
            has_seen_enough = self._search.follow_ups >= _FOLLOW_UPS_IF_HIDDEN
            if has_seen_enough and self._convergence.errors_hide_pf:
                return
            known = [mode for _, mode in knowledge.modes()]
            goes_on = await self._search.wave(self._convergence.beta)
            for _, mode in knowledge.modes():
                if mode not in known:
                    self._take_note_of(mode, known)

    def _report(self) -> None:
        self._problem.report(self._summary.provisional(self._target_cov))

    async def _exchange_runs(self) -> None:
        size = len(self._knowledge.pool)
        await self._exchange.run(self._convergence.beta if self._sampler.rounds else None)
        if len(self._knowledge.pool) > size:
            self._report()

    def _take_note_of(self, new: Mode, known: list[Mode]) -> None:
        p = new.p
        least_p = min(self._convergence.p_rare, self._knowledge.first_order_p())
        if p > _MINOR_SHARE * least_p and self._flank_rounds < _MOST_FLANK_ROUNDS:
            self._flanks_are_seen = False
        if p > _NOTABLE_SHARE * least_p:
            is_beside = any(new.plane.normal @ old.plane.normal > _BESIDE for old in known)
            self._sampler.tally.keep_only(_RUNS_THAT_SEE_BESIDE if is_beside else math.inf)

    async def _sample(self) -> bool:
        """A round of samples, with the flanks of any new mode. False if there is no need of it."""
        problem = self._problem
        knowledge = self._knowledge
        is_enough = self._convergence.is_sampled_enough()
        self._flanks_are_seen |= self._convergence.errors_hide_pf and is_enough
        if is_enough and self._flanks_are_seen:
            return False

        on_flanks = None
        if not self._flanks_are_seen:
            u = flanks.points(knowledge, problem.rng("flanks", self._sampler.rounds))
            u = problem.choose_table(f"flanks {knowledge.pool.state}", u)
            on_flanks = problem.start(replace(knowledge.retries).run(problem, u), runs=len(u))
            self._flanks_are_seen = True
            self._flank_rounds += 1
        goes_on = is_enough or await self._sampler.round(self._convergence.beta)
        if on_flanks:
            knowledge.pool.add(await on_flanks, Role.PROBE, tried_again=True)
        return goes_on

    def _check_is_due(self) -> bool:
        """A rough first beta may be far too high, so the check waits for a sampled one."""
        is_known = self._sampler.tally.rounds or self._first.converged
        is_short = self._summary.reach < self._convergence.needed_reach
        return self._can_check and is_short and bool(is_known or self._knowledge.is_one_sided)

    async def _check_further(self) -> None:
        knowledge = self._knowledge
        reach = self._convergence.needed_reach
        if knowledge.is_one_sided:
            reach = min(reach, _FURTHER_IF_NOTHING_FOUND * max(self._summary.reach, USUAL_BETA))
        runs = await knowledge.run_check(knowledge.check.next_shells(reach))
        if runs:
            knowledge.pool.add(runs, Role.CHECK, tried_again=True)
        self._can_check = runs is not None

    def _final(self) -> Estimate:
        objections = self._convergence.objections(
            self._summary.reach,
            self._search.follow_ups,
            modes_keep_coming=self._flank_rounds >= _MOST_FLANK_ROUNDS,
        )
        return self._summary.final(self._target_cov, objections)

    def _conclude(self, estimate: Estimate) -> Estimate:
        if not self._can_check:
            self._problem.report(replace(estimate, converged=False))
            raise OutOfBudget
        return estimate


async def confirmed(
    problem: Problem, settings: Learning, method: Callable[[Problem], Awaitable[Estimate]]
) -> Estimate:
    """The estimate of another method, which must pass steps 2 to 6 before it counts as converged.

    It stands if they bear it out. Otherwise theirs takes its place.
    """
    seen: list[Runs] = []
    first = await method(replace(problem, witness=seen.append))
    if not first.converged:
        return first

    pool = Pool(seen[0][np.arange(0)])
    pool.add(Runs.joined(seen), Role.PROBE)
    knowledge = Knowledge(problem, settings, pool)
    knowledge.add_form(first)
    search = Search(problem, knowledge, is_wide=settings.batch is not None)
    second = await Confirmation(problem, settings, knowledge, search, first).run()

    low, high = second.interval or (0, 0)
    if second.converged and low <= first.pf <= high:
        return replace(first, steps=second.steps, checked=second.checked)
    return second
