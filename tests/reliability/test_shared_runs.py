import numpy as np

from quaybeta.reliability.problem import Problem
from quaybeta.reliability.scheduler import Scheduler
from quaybeta.reliability.shared_runs import LAG, SharedRuns


class Readers:
    """Each runs one point in a round, offers it, and takes what the others have offered."""

    def __init__(self, rounds, outputs):
        self.scheduler = Scheduler()
        self.shared = SharedRuns(self.scheduler)
        self.taken = {name: [] for name in rounds}
        self.waiting = []
        for name, count in rounds.items():
            self.shared.add(name, self.scheduler.start_root(self._read(name, count)), outputs[name])

    async def _read(self, name, count):
        problem = Problem(name, 1, 1, seed=1, scheduler=self.scheduler)
        since = 0
        for number in range(1, count + 1):
            u = np.array([[float(number)]])
            await problem.start(problem.evaluate(u), runs=1)
            self.shared.offer(name, u)
            offered, since = await self.shared.offered_to(name, since)
            self.taken[name].append([int(each[0, 0]) for each in offered])

    def answer_all_but(self, slow=None):
        while True:
            self.waiting += self.scheduler.advance()
            ready = [request for request in self.waiting if request.limit_state != slow]
            if not ready:
                return
            self.waiting = [request for request in self.waiting if request.limit_state == slow]
            for request in ready:
                self.scheduler.answer(request, np.zeros(1))


def test_a_slow_run_holds_up_another_reader_only_once_that_is_the_lag_ahead():
    readers = Readers({"a": 9, "b": 9}, {"a": ["moment"], "b": ["moment", "force"]})
    readers.answer_all_but("b")
    assert readers.taken["a"] == [[]] * LAG

    readers.answer_all_but()
    assert readers.taken["a"] == readers.taken["b"] == [[]] * LAG + [[number] for number in range(1, 10 - LAG)]


def test_a_reader_of_other_outputs_is_neither_waited_for_nor_read():
    readers = Readers({"a": 9, "b": 9}, {"a": ["moment"], "b": ["force"]})
    readers.answer_all_but("b")
    assert readers.taken["a"] == [[]] * 9


def test_a_reader_that_has_ended_holds_up_nothing():
    readers = Readers({"a": 6, "b": 1}, {"a": ["moment"], "b": ["moment"]})
    readers.answer_all_but()
    assert readers.taken["a"] == [[]] * LAG + [[1]] + [[]] * (5 - LAG)
