import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import betainc
from scipy.stats import norm

from quaybeta.reliability.auto.first_stage import FirstStage
from quaybeta.reliability.auto.search import check
from quaybeta.spec.methods import Auto
from tests.support.bench import Bench


def problem_of(n, **fields):
    """As a method has it, from within a task."""

    async def nothing():
        pass

    bench = Bench(None, n, **fields)
    bench.run(nothing())
    return bench.problem


def first_check(problem, needed=4.0):
    return np.vstack(check.Check(problem).next_shells(needed))


def directions(count, n, seed):
    u = np.random.default_rng(seed).standard_normal((count, n))
    return u / np.linalg.norm(u, axis=1, keepdims=True)


@pytest.mark.parametrize("count", [3, 4, 12])
def test_the_reach_of_a_regular_polygon(count):
    # A direction lies at most pi / count from a corner, and any angle up to that is as likely.
    angles = 2 * np.pi * np.arange(count) / count
    corners = 5 * np.column_stack([np.cos(angles), np.sin(angles)])
    assert check.reach(problem_of(2), corners) == approx(5 * math.cos(check.CERTAINTY * np.pi / count), rel=0.02)


@pytest.mark.parametrize("n", [20, 60, 200])
def test_the_reach_of_random_runs_on_a_sphere_follows_from_the_area_of_a_cap(n):
    radius = 3 * math.sqrt(n)

    def chance_to_miss(b):
        cap = betainc((n - 1) / 2, 0.5, 1 - (b / radius) ** 2) / 2
        return (1 - cap) ** 100

    b = brentq(lambda b: chance_to_miss(b) - (1 - check.CERTAINTY), 0, radius)
    assert check.reach(problem_of(n), radius * directions(100, n, seed=n)) == approx(b, rel=0.07)


def test_no_runs_reach_nowhere():
    assert check.reach(problem_of(3), np.empty((0, 3))) == 0


@pytest.mark.parametrize("p", [0.5, 1e-2, 1e-4, 1e-9])
def test_what_lies_beyond_the_needed_reach_is_a_small_part_of_pf(p):
    assert 0.01 < norm.sf(check.needed_reach(p)) / p < 0.3


def test_the_same_number_of_runs_reaches_far_enough_with_any_number_of_variables():
    problems = [problem_of(n) for n in (15, 40, 100, 500)]
    checks = [first_check(problem, needed=4) for problem in problems]
    reaches = [check.reach(problem, u) for problem, u in zip(problems, checks, strict=True)]
    assert len({len(u) for u in checks}) == 1
    assert min(reaches) > 4
    assert reaches[-1] == approx(reaches[-2], rel=0.07)


@pytest.mark.parametrize("n", [2, 3, 5, 12, 100])
def test_ways_to_fail_at_the_stated_reach_are_met_however_many_variables_they_sum_over(n):
    met = {1: [], min(n, 4): [], n: []}
    for seed in range(40):
        problem = problem_of(n, seed=seed)
        u = first_check(problem)
        reach = check.reach(problem, u)
        for k, outcomes in met.items():
            outcomes.append(u[:, :k].sum(axis=1).max() / math.sqrt(k) > reach)
    # If 99% are met, more than three of 40 are missed less than once in 1,000 times.
    assert min(sum(outcomes) for outcomes in met.values()) >= 37


def test_like_variables_move_together_so_that_their_sum_goes_further():
    def furthest_sum(families):
        checks = [first_check(problem_of(20, seed=seed, families=families)) for seed in range(10)]
        return np.mean([u[:, :10].sum(axis=1).max() for u in checks])

    assert furthest_sum(np.repeat([0, 1], 10)) > 1.15 * furthest_sum(np.arange(20))


@pytest.mark.parametrize("n", [1, 2, 10])
def test_a_check_that_goes_on_repeats_no_run_and_reaches_further(n):
    problem = problem_of(n)
    ladder = check.Check(problem)
    u = np.empty((0, n))
    for needed in (3, 3, 6):
        before = check.reach(problem, u)
        u = np.vstack([u, *ladder.next_shells(needed)])
        assert check.reach(problem, u) > before
    assert len(np.unique(u, axis=0)) == len(u)


def test_the_runs_of_the_check_do_not_depend_on_the_design_point():
    def checked(z):
        bench = Bench(z, 6)
        stage = FirstStage(bench.problem, Auto())
        bench.run(stage.run())
        return stage.knowledge.checked

    along_an_axis = checked(lambda *u: 3 - u[0])
    assert len(along_an_axis) > 20
    assert np.array_equal(along_an_axis, checked(lambda *u: 3 + sum(u[2:]) / 2))


@pytest.mark.parametrize("alike_by", ["families", "distributions"])
@pytest.mark.parametrize("summed", [40, 12])
def test_a_sum_of_like_lognormal_strengths_is_met_though_wide_runs_raise_it(alike_by, summed):
    # With a sigma of 0.3, it fails from where each strength is 2.5 / sqrt(summed) standard deviations down.
    def meets(u):
        return (np.exp(0.3 * u[:, :summed]).mean(axis=1) < np.exp(-0.3 * 2.5 / math.sqrt(summed))).any()

    assert meets(first_check(problem_of(41, **{alike_by: np.append(np.zeros(40, dtype=int), 1)})))
