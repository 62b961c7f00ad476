"""Lets methods wait for values side by side, with an outcome that no order of arrival can change.

A method is a coroutine. It can wait for the values of its own points, for a task that it started,
for more budget, or for other work to pass a given round, but never for "whichever comes first". So
each task sees the same values in the same order however the answers arrive, and replaying a job
against its stored runs repeats it.

The budget does not depend on that order either. Each task spends from an allowance of its own. One
that runs short waits until all others are finished or waiting too. What is really left of the
budget is then shared out again.
"""

import math
from collections import deque
from collections.abc import Callable, Coroutine, Generator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

from quaybeta.arrays import Array

T = TypeVar("T")
Case = tuple[tuple[str, float], ...]
"""Constants or variables that are held at other values."""


class Task(Generic[T]):
    """A running coroutine. The task that started it awaits it, once, for its result."""

    def __init__(
        self, coroutine: Coroutine[Any, Any, T], path: tuple[int, ...], rounds: int
    ) -> None:
        self.coroutine = coroutine
        self.path = path
        """Its place in the tree of tasks, which is the same in every replay."""
        self.rounds = rounds
        """The longest chain of waits that led here."""
        self.points = 0
        """Points asked for by this task and by those that it has awaited."""
        self.allowance = 0.0
        """The runs of the budget that are set aside for it."""
        self.children = 0
        self.done = False
        self.result: T | None = None
        self.error: Exception | None = None
        self.waiter: Task[Any] | None = None
        self.waits_for_child = False

    def __await__(self) -> Generator[Any, Any, T]:
        yield self
        if self.error:
            raise self.error
        return cast(T, self.result)


@dataclass(slots=True)
class Request:
    """The points of standard normal space, one in each row, at which a limit state is wanted."""

    limit_state: str
    u: Array
    task: Task[Any]
    case: Case = ()
    outputs: dict[str, Array] | None = None
    """Outputs of the model that are wanted too. Whoever answers fills in their values."""

    def __await__(self) -> Generator[Any, Any, Array]:
        return cast(Array, (yield self))


@dataclass(slots=True)
class AllowanceRequest:
    """A wait for an allowance of at least `runs`. Its answer is whether the budget had as many."""

    runs: int

    def __await__(self) -> Generator[Any, Any, bool]:
        return cast(bool, (yield self))


@dataclass(slots=True)
class RoundRequest:
    """A wait until these root tasks, and all that they started, have ended or are past `round`.

    Where two may wait for each other, that round must lie before the waiting task's own.
    """

    roots: list[Task[Any]]
    round: int

    def __await__(self) -> Generator[Any, Any, None]:
        yield self


class Scheduler:
    """Runs tasks until each waits.

    `runs_left` tells what remains of the budget, and is asked when no run is under way.
    """

    def __init__(self, runs_left: Callable[[], float] = lambda: math.inf) -> None:
        self._runs_left = runs_left
        self._ready: deque[tuple[Task[Any], Any]] = deque()
        self._short_of_runs: list[tuple[Task[Any], int]] = []
        self._ahead: list[tuple[Task[Any], RoundRequest]] = []
        self._open: set[Task[Any]] = set()
        self._unanswered = 0
        self._roots = 0
        self.current: Task[Any]

    def start_root(self, coroutine: Coroutine[Any, Any, T]) -> Task[T]:
        self._roots += 1
        task = self._add(Task(coroutine, (self._roots,), rounds=0))
        if math.isinf(self._runs_left()):
            task.allowance = math.inf
        return task

    def start(self, coroutine: Coroutine[Any, Any, T], runs: float) -> Task[T]:
        parent = self.current
        parent.children += 1
        path = (*parent.path, parent.children)
        task = self._add(Task(coroutine, path, parent.rounds))
        if math.isinf(parent.allowance):
            task.allowance = math.inf
        else:
            task.allowance = min(runs, parent.allowance)
            parent.allowance -= task.allowance
        return task

    def answer(self, request: Request, z: Array) -> None:
        self._unanswered -= 1
        self._ready.append((request.task, z))

    @property
    def idle(self) -> bool:
        """Whether `advance` has nothing to do until a request is answered."""
        can_share_budget = bool(self._short_of_runs) and self._unanswered == 0
        return not (self._ready or can_share_budget)

    def advance(self) -> list[Request]:
        """Run every task as far as it can go, and return the new requests."""
        requests: list[Request] = []
        while not self.idle:
            if not self._ready:
                self._share_budget()
            self.current, value = self._ready.popleft()
            match self._resume(self.current, value):
                case Request() as request:
                    self._unanswered += 1
                    requests.append(request)
                case AllowanceRequest(runs):
                    self._short_of_runs.append((self.current, runs))
                case RoundRequest() as wait:
                    self._ahead.append((self.current, wait))
                case Task() as child:
                    child.waiter = self.current
                    self.current.waits_for_child = True
                    self._join(child)
            if self._ahead and not self._ready:
                self._release_those_ahead()
        return requests

    def close(self) -> None:
        for task in self._open:
            task.coroutine.close()

    def _add(self, task: Task[T]) -> Task[T]:
        self._open.add(task)
        self._ready.append((task, None))
        return task

    def _resume(self, task: Task[Any], value: Any) -> object:
        try:
            return task.coroutine.send(value)
        except StopIteration as stop:
            task.result = stop.value
        except Exception as error:
            is_root = len(task.path) == 1
            if is_root:
                raise
            task.error = error
        task.done = True
        self._join(task)
        return None

    def _join(self, child: Task[Any]) -> None:
        """Resume the parent, once the child is done and the parent waits for it."""
        parent = child.waiter
        if child.done and parent is not None:
            self._open.discard(child)
            parent.waits_for_child = False
            parent.rounds = max(parent.rounds, child.rounds)
            parent.points += child.points
            parent.allowance += child.allowance
            self._ready.append((parent, None))

    def _release_those_ahead(self) -> None:
        """A task that waits for a child goes on no earlier than in that child's last round."""
        earliest: dict[int, float] = {}
        for task in self._open:
            if not (task.done or task.waits_for_child):
                root = task.path[0]
                earliest[root] = min(earliest.get(root, math.inf), task.rounds)

        still_ahead = []
        for task, wait in self._ahead:
            if all(earliest.get(root.path[0], math.inf) > wait.round for root in wait.roots):
                self._ready.append((task, None))
            else:
                still_ahead.append((task, wait))
        self._ahead = still_ahead

    def _share_budget(self) -> None:
        """Take back all allowances, and meet the requests in the order of the tasks' paths."""
        for task in self._open:
            task.allowance = 0
        left = self._runs_left()

        funded = []
        unfunded = []
        for task, runs in sorted(self._short_of_runs, key=lambda short: short[0].path):
            if runs <= left:
                task.allowance = runs
                left -= runs
                funded.append(task)
            else:
                unfunded.append((task, runs))

        if not funded:
            self._short_of_runs = []
            self._ready.extend((task, False) for task, _ in unfunded)
            return

        # The funded tasks may spend less than they get, so the others are not refused yet.
        self._short_of_runs = unfunded
        for task in funded:
            task.allowance += left // len(funded)
            self._ready.append((task, True))
