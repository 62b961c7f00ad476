"""Limit states that read the same output learn from each other's runs."""

import random

import numpy as np
import pytest
from scipy.stats import norm

from quaybeta.reliability.auto.exchange import Exchange
from quaybeta.reliability.auto.outcomes import Kind
from quaybeta.reliability.auto.pool import Role
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.shared_runs import LAG, SharedRuns
from tests.support.analysis import STANDARD, analyse
from tests.support.auto import assert_right, knowing, pool_at_origin, runs_of
from tests.support.bench import ERROR, Bench

TWO_CAPACITIES = {
    "variables": {f"x{i}": STANDARD for i in range(3)},
    "model": "hidden",
    "limit_states": {"low": "3 - load", "high": "3.4 - load"},
}


def two_ways(x):
    """The load jumps beyond any capacity where x1 passes 3, which takes several rounds to learn."""
    return {"load": x["x0"] + 20 * (x["x1"] > 3), "other": x["x2"]}


@pytest.fixture
def in_the_pool(monkeypatch):
    """The points that each limit state has run itself, and those that it has taken from others."""
    own, taken = {}, {}
    observe, add = Problem.observe, Exchange._add

    def observing(problem, u):
        own.setdefault(problem.name, set()).update(map(tuple, u))
        return observe(problem, u)

    def adding(exchange, runs, beta):
        taken.setdefault(exchange._problem.name, set()).update(map(tuple, runs.u))
        add(exchange, runs, beta)

    monkeypatch.setattr(Problem, "observe", observing)
    monkeypatch.setattr(Exchange, "_add", adding)
    return own, taken


def test_limit_states_on_one_output_take_each_others_runs_and_are_right(in_the_pool):
    own, taken = in_the_pool
    found = analyse(TWO_CAPACITIES | {"method": {"type": "auto", "target_cov": 0.03}}, two_ways)
    assert_right(found.limit_states["low"], 1 - norm.cdf(3) ** 2, target_cov=0.03)
    assert_right(found.limit_states["high"], 1 - norm.cdf(3.4) * norm.cdf(3), target_cov=0.03)
    assert set() < taken["high"] <= own["low"]
    assert set() < taken["low"] <= own["high"]


def test_a_limit_state_on_another_output_changes_nothing():
    alone = analyse(TWO_CAPACITIES | {"limit_states": {"low": "3 - load"}}, two_ways)
    together = analyse(TWO_CAPACITIES | {"limit_states": {"low": "3 - load", "else": "2 - other"}}, two_ways)
    assert together.limit_states["low"] == alone.limit_states["low"]


@pytest.mark.parametrize("budget", [None, 150, 260])
def test_neither_the_order_of_the_runs_nor_a_budget_makes_the_answer_vary(budget):
    job = TWO_CAPACITIES | {"systems": {"both": {"parallel": ["low", "high"]}}, "budget": {"max_runs": budget}}
    rng = random.Random(1)
    orders = [None, lambda keys: keys[-5:], lambda keys: rng.sample(keys, min(len(keys), 9))]
    first, *others = (analyse(job, two_ways, order) for order in orders)
    assert first.runs <= (budget or np.inf)
    for other in others:
        assert (other.limit_states, other.runs, other.rounds) == (first.limit_states, first.runs, first.rounds)


def test_the_order_of_the_limit_states_changes_nothing():
    backwards = dict(reversed(TWO_CAPACITIES["limit_states"].items()))
    found = analyse(TWO_CAPACITIES, two_ways)
    assert analyse(TWO_CAPACITIES | {"limit_states": backwards}, two_ways).limit_states == found.limit_states


def test_a_system_starts_from_the_runs_of_its_members(in_the_pool):
    own, taken = in_the_pool
    job = TWO_CAPACITIES | {
        "limit_states": {"a": "2 - load", "b": "2 - other"},
        "systems": {"both": {"parallel": ["a", "b"]}},
    }
    found = analyse(job, two_ways)
    assert_right(found.limit_states["both"], (1 - norm.cdf(2) * norm.cdf(3)) * norm.sf(2))
    assert taken["both"] & (own["a"] - own["b"])
    assert taken["both"] & (own["b"] - own["a"])


def after_an_offer(points, sampled_beta=None):
    """Z fails beyond x = 3, which is known, and below x = -2, which is not."""

    def z(x, y):
        return ERROR if y > 3 else min(3 - x, 2 + x)

    bench = Bench(z, 2)
    shared = bench.problem.shared = SharedRuns(bench.scheduler)
    pool = pool_at_origin(z, 2)
    pool.add(runs_of(z, np.array([[5.0, 0.0]])), Role.CHECK)
    knowledge = knowing(pool, bench)

    async def other():
        bench.scheduler.current.rounds = 1
        shared.offer("other", np.array(points, dtype=float))

    async def own():
        shared.add("z", bench.scheduler.current, ["out"])
        bench.scheduler.current.rounds = 1 + LAG
        await Exchange(bench.problem, knowledge).run(sampled_beta)
        return bench.scheduler.current

    shared.add("other", bench.scheduler.start_root(other()), ["out"])
    return knowledge, bench.run(own())


def test_only_new_runs_near_failure_and_within_its_own_check_are_taken_and_they_cost_nothing():
    near, twice, safe, too_far, error, known = [2.5, 0], [2.5, 0], [0.5, 1], [7, 0], [3, 3.5], [5, 0]
    knowledge, task = after_an_offer([near, twice, safe, too_far, error, known])
    assert knowledge.pool.runs.u[2:].tolist() == [near]
    assert (task.points, task.rounds) == (0, 1 + LAG)


@pytest.mark.parametrize(("sampled_beta", "followed_up"), [(None, [-2.1, -4]), (3, [-2.1])])
def test_a_failure_that_another_limit_state_has_met_is_followed_up(sampled_beta, followed_up):
    knowledge, _ = after_an_offer([[-4, 0], [-2.1, 0], [3.5, 0]], sampled_beta)
    assert knowledge.pool.runs.u[knowledge.unexplained(Kind.SIGN), 0].tolist() == followed_up
