"""All that a job asks about one limit state: beta, the evidence, and then the years or a study."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from quaybeta.analysis.partial_factors import partial_factors
from quaybeta.analysis.posterior import BayesianUpdating
from quaybeta.analysis.remarks import Remarks
from quaybeta.analysis.result_builder import ResultBuilder
from quaybeta.analysis.study import answer_study
from quaybeta.analysis.years import FIRST_YEAR, answer_years
from quaybeta.reliability import methods
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.scheduler import Case
from quaybeta.reliability.space import Space
from quaybeta.reliability.sweep import Sweep
from quaybeta.reliability.systems import Systems
from quaybeta.spec.job import Job
from quaybeta.spec.methods import limit_of_search
from quaybeta.spec.questions import YEAR

_SHARE_OF_THE_FIRST_BETA = 0.3
"""A guess of the part of the work that is done when the years or a study begin."""


class LimitStateAnalysis:
    """What an `Estimate` has no place for, such as the partial factors, goes to `result`."""

    def __init__(
        self,
        job: Job,
        space: Space,
        result: ResultBuilder,
        systems_at: Callable[[Case], Systems],
        updating: BayesianUpdating | None,
    ) -> None:
        self._job = job
        self._space = space
        self._result = result
        self._systems_at = systems_at
        self._updating = updating
        self._remarks = Remarks()

    async def answer(self, problem: Problem) -> Estimate:
        """The estimate is converged only if all the parts of the answer are."""
        job = self._job
        if self._updating:
            estimate = await self._with_evidence(problem, self._updating)
        else:
            estimate = await self._without_evidence(problem)

        if job.years or job.study:
            problem.report(replace(estimate, progress=_SHARE_OF_THE_FIRST_BETA))

        if job.years:
            ageing = None
            if self._depends_on_the_year(problem):
                ageing = self._sweep(problem, YEAR, FIRST_YEAR, estimate)
            await answer_years(
                job, self._space, problem, estimate, ageing, self._result, self._remarks
            )

        if job.study:
            constant = job.study.constant
            sweep = self._sweep(problem, constant, job.constants[constant], estimate)
            await answer_study(job.study, job.target, sweep, self._result, self._remarks)

        return self._remarks.added_to(estimate)

    async def _without_evidence(self, problem: Problem) -> Estimate:
        estimate = await self._prior_beta(problem)
        if estimate.converged and estimate.alpha is not None:
            factors = partial_factors(self._job, self._space, estimate.alpha)
            self._result.add(partial_factors=factors)
        if estimate.converged and estimate.checked is None:
            on_a_model = problem.model_dimension > 0
            checked = limit_of_search(self._job.method, estimate.method, on_a_model)
            estimate = replace(estimate, checked=checked)
        return estimate

    async def _with_evidence(self, problem: Problem, updating: BayesianUpdating) -> Estimate:
        def report_as_prior(estimate: Estimate) -> None:
            problem.report(replace(estimate, warnings=("This is still the prior beta.",)))

        prior = await self._prior_beta(replace(problem, report=report_as_prior))
        self._result.add(prior_beta=prior.beta)
        if not prior.converged:
            self._remarks.not_converged.append("The prior beta did not converge.")

        await self._systems_at(()).scale(problem)
        estimate, samples = await updating.estimate(problem)
        self._result.posterior, warnings = await updating.describe(samples)
        return replace(estimate, warnings=(*estimate.warnings, *warnings))

    async def _prior_beta(self, problem: Problem) -> Estimate:
        settings = self._job.method
        method = partial(methods.estimate, settings=settings)
        return await self._systems_at(problem.case).estimate(problem, settings, method)

    async def _beta(self, problem: Problem) -> Estimate:
        """The posterior one if the job has evidence, and otherwise the prior one."""
        if not self._updating:
            return await self._prior_beta(problem)
        await self._systems_at(problem.case).scale(problem)
        estimate, _ = await self._updating.estimate(problem)
        return estimate

    def _depends_on_the_year(self, problem: Problem) -> bool:
        limit_states = self._systems_at(()).leaves(problem.name)
        return any(YEAR in self._job.names_behind(name) for name in limit_states)

    def _sweep(self, problem: Problem, name: str, own_value: float, first: Estimate) -> Sweep:
        """Over the constant `name`. `first` is the estimate at the job's own value of it."""

        def problem_at(value: float) -> Problem:
            case: Case = ()
            if value != own_value:
                case = ((name, value),)
            return replace(problem, case=case, report=lambda _: None)

        # FORM can stand in for the method on a single limit state, where that saves model runs.
        form = None
        is_single = problem.name in self._job.limit_states
        if problem.model_dimension and is_single and not self._updating:
            form = self._job.method.form_for_sweeps()

        is_checked = self._job.method.checks_sweeps
        return Sweep(problem_at, self._beta, own_value, first, form, is_checked)
