"""What a method sees of a job: one limit state in independent standard normal space."""

import base64
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from quaybeta.arrays import Array, Indices
from quaybeta.messages import COLLAPSE_MARGIN
from quaybeta.reliability.choices import Choices
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.runs import LimitStateFormula, Runs
from quaybeta.reliability.scheduler import AllowanceRequest, Case, Request, Scheduler, Task
from quaybeta.reliability.shared_runs import SharedRuns
from quaybeta.reliability.streams import Stream, stream_number

T = TypeVar("T")

NO_VALUES = "The limit state has no value at or near the medians of the variables."

_LARGEST_DRIFT = 1e-4
"""In standard deviations. A replay further than this from its record has taken another course."""
_PERTURBATION = 1e-6
"""In standard deviations. It changes a solver's inputs, but not Z by anything that matters."""
_PERTURBATION_GROWTH = 4
"""With each try, in case the solver rounds its inputs."""


class OutOfBudget(Exception):
    """The budget cannot pay for these points. If uncaught, the last reported estimate stands."""


class NoValues(Exception):
    """The limit state has no value where the method needs one, so there is no estimate at all."""


@dataclass
class Problem:
    """The limit state Z(u), for which failure is Z < 0.

    A collapsed run gives -inf, or +inf if the job counts it as safe. An error gives NaN, which says
    nothing about failure.
    """

    name: str
    dimension: int
    model_dimension: int
    """How many leading coordinates reach the model. 0 for a formula, which is free and exact."""
    seed: int
    scheduler: Scheduler
    report: Callable[[Estimate], None] = field(default=lambda estimate: None)
    """Publishes a provisional estimate, which is plotted, and stands if the job is stopped."""
    start_point: Array | None = None
    """Where a search for the design point should begin."""
    case: Case = ()
    least_step: float = 0.0
    """The shortest finite difference, for a model that is known to iterate to a tolerance."""
    most_at_once: int = 1_000_000
    """The most points that a method may hold in one batch, which bounds the job's memory."""
    choices: Choices = field(default_factory=Choices)
    formula: LimitStateFormula | None = None
    """How Z follows from the model's outputs, where that is known."""
    families: Indices | None = None
    """A number for each coordinate. Like variables, such as the phi of each layer, share one."""
    distributions: Indices | None = None
    """As `families`, for the variables that have the same type of distribution."""
    shared: SharedRuns | None = None
    """The runs of the job's other limit states, at the job's own constants."""
    witness: Callable[[Runs], None] | None = None
    """Is shown the runs behind each `evaluate`, so that a later stage can start from them."""

    async def evaluate(self, u: Array) -> Array:
        """Z at each row of `u`, as one parallel batch."""
        if self.witness is None or not len(u):
            await self._pay_for(u)
            return await self._ask(u, outputs=None)
        runs = await self.observe(u)
        self.witness(runs)
        return runs.z.copy()

    async def observe(self, u: Array) -> Runs:
        """As `evaluate`, with the outputs of the model."""
        await self._pay_for(u)
        return await self.recall(u)

    async def recall(self, u: Array) -> Runs:
        """As `observe`, at points that the job has run already. It takes no budget and no round."""
        names = self.formula.outputs if self.formula else ()
        outputs = {name: np.full(len(u), np.nan) for name in (*names, COLLAPSE_MARGIN)}
        z = await self._ask(u, outputs)

        table = z[:, None]
        if self.formula:
            table = np.array([outputs[name] for name in names]).reshape(len(names), len(u)).T
        return Runs(u, z, table, outputs[COLLAPSE_MARGIN])

    async def _pay_for(self, u: Array) -> None:
        task = self.scheduler.current
        if not len(u):
            return
        if not await self.afford(len(u)):
            raise OutOfBudget

        task.allowance -= len(u)
        task.points += len(u)
        task.rounds += 1

    async def _ask(self, u: Array, outputs: dict[str, Array] | None) -> Array:
        if not len(u):
            return np.empty(0)
        return await Request(self.name, u, self.scheduler.current, self.case, outputs)

    async def evaluate_near(self, u: Array, tries: int = 2) -> Array:
        """As `evaluate`, but a point that ends in an error is tried again, slightly perturbed.

        Solvers often fail at one exact input and not beside it. Where a whole region fails, NaN
        remains.
        """
        z = await self.evaluate(u)
        for attempt in range(1, tries + 1):
            failed = np.isnan(z)
            if not failed.any():
                break
            size = _PERTURBATION * _PERTURBATION_GROWTH**attempt
            direction = np.cos(attempt + np.arange(self.dimension))
            z[failed] = await self.evaluate(u[failed] + size * direction)
        return z

    def start(self, work: Coroutine[Any, Any, T], runs: float) -> Task[T]:
        """Let `work` advance by itself with `runs` set aside. It must share no changing state."""
        return self.scheduler.start(work, runs)

    @property
    def allowance(self) -> float:
        """How many runs can be set aside right now. Infinite without a budget."""
        return self.scheduler.current.allowance

    async def afford(self, runs: int) -> bool:
        """Whether the budget has `runs` more. A short allowance waits for all other work first."""
        return self.allowance >= runs or await AllowanceRequest(runs)

    def choose(self, question: str, make: Callable[[], T]) -> T:
        """What to try next, where rounding could change that. A replay gets the same `Choices`."""
        if not self.model_dimension:
            return make()
        asker = f"{self.scheduler.current.path} {self.name!a} {self.case!a}"
        return self.choices.choose(f"{asker} {question}", make)

    def choose_table(self, question: str, table: Array) -> Array:
        """`table`, or the one that an earlier run of the job had. Both are rounded to 7 digits."""
        digits = table.astype("<f4").tobytes()
        recorded = self.choose(question, lambda: base64.b64encode(digits).decode())
        numbers = np.frombuffer(base64.b64decode(recorded), "<f4")
        return numbers.reshape(-1, table.shape[1]).astype(float)

    def as_before(self, question: str, numbers: Array) -> Array:
        """`numbers` as an earlier run of the job had them, if they differ only by rounding.

        In a search, such differences would grow from step to step.
        """
        if not self.model_dimension or not np.isfinite(numbers).all():
            return numbers
        recorded = np.array(self.choose(question, numbers.tolist))
        same_shape = recorded.shape == numbers.shape
        if same_shape and np.allclose(recorded, numbers, rtol=0, atol=_LARGEST_DRIFT):
            return recorded
        return numbers

    def rng(self, stream: Stream | str, *parts: int) -> np.random.Generator:
        """Random numbers that are the same for every limit state of a job, so that they share runs.

        `parts` divide a stream further, for example by the number of a batch.
        """
        return np.random.default_rng([self.seed, stream_number(stream), *parts])
