import numpy as np
import pytest
from pytest import approx

from quaybeta.reliability.auto.retries import Retries
from tests.support.analysis import chance
from tests.support.bench import COLLAPSE, ERROR, Bench

POINTS = np.random.default_rng(0).standard_normal((200, 2))


def tried(z, u, retries=None, hopeless=None, **fields):
    bench = Bench(z, 2, **fields)
    runs = bench.run((retries or Retries()).run(bench.problem, np.array(u, dtype=float), hopeless))
    return runs, bench


def crashing(share):
    return lambda x, y: ERROR if chance([x, y]) < share else 3 - x


def test_runs_that_work_are_made_once():
    runs, bench = tried(lambda x, y: COLLAPSE if x > 1 else 3 - x, POINTS)
    assert bench.sizes == [200]
    assert np.array_equal(runs.collapsed, POINTS[:, 0] > 1)


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6])
def test_chance_crashes_are_replaced_by_the_value_beside_them(share):
    runs, bench = tried(crashing(share), POINTS)
    assert np.array_equal(runs.u, POINTS)
    assert runs.errors.sum() <= 1
    assert runs.z[~runs.errors] == approx(3 - POINTS[~runs.errors, 0], abs=0.01)
    assert runs.outputs[:, 0] == approx(runs.z, nan_ok=True)
    # A value takes 1 / (1 - share) tries on average. Trying several at once may double that.
    assert len(bench.points) < 2.2 * 200 / (1 - share)


def test_the_share_of_crashes_is_learnt():
    retries = Retries()
    tried(crashing(0.4), POINTS, retries)
    assert retries.crash_rate == approx(0.4, abs=0.12)


@pytest.mark.parametrize("radius", [0.01, 0.2])
def test_a_pocket_of_errors_gets_the_mean_of_its_two_sides(radius):
    runs, _ = tried(lambda x, y: ERROR if np.hypot(x - 1, y - 2) < radius else 3 - x + 5 * y, [[1, 2], [0, 0]])
    assert runs.z == approx([12, 3])
    assert runs.outputs[:, 0] == approx([12, 3])


def test_a_pocket_amid_collapses_is_a_collapse():
    runs, _ = tried(lambda x, y: ERROR if abs(x) < 0.01 else COLLAPSE, [[0, 0]])
    assert list(runs.z) == [COLLAPSE]


def test_errors_between_standing_and_collapsing_stay_errors():
    def z(x, y):
        if abs(x) < 0.01:
            return ERROR
        return COLLAPSE if x > 0 else 1

    runs, _ = tried(z, [[0, 0]])
    assert runs.errors.all()


def test_a_region_of_errors_stays_one_up_to_its_edge_and_costs_few_tries():
    retries = Retries()
    runs, bench = tried(lambda x, y: ERROR if x > 1 else 3 - x, [[0.99, 0], [1.01, 0], [4, 0]], retries)
    assert list(runs.errors) == [False, True, True]
    assert len(bench.points) <= 3 + 2 * 8
    assert retries.crash_rate == 0


def test_few_hopeless_errors_are_tried_again():
    points = [[x, 0] for x in range(100)]
    runs, bench = tried(lambda x, y: ERROR, points, hopeless=np.full(100, True))
    assert runs.errors.all()
    assert len(bench.points) < 120


def test_all_hopeless_errors_are_tried_again_if_some_turn_out_to_be_chance():
    points = [[x, 0] for x in range(20)]
    runs, _ = tried(lambda x, y: ERROR if y == 0 else 3 - x, points, hopeless=np.full(20, True))
    assert runs.z == approx(3 - np.arange(20), abs=0.01)


def test_a_plain_formula_is_not_tried_again():
    runs, bench = tried(lambda x, y: ERROR, [[0, 0]], model_dimension=0)
    assert runs.errors.all()
    assert bench.sizes == [1]


def test_hopeless_errors_get_all_their_tries_in_one_round():
    runs, bench = tried(lambda x, y: ERROR, [[0, 0], [1, 0]], hopeless=np.full(2, True))
    assert runs.errors.all()
    assert bench.sizes == [2, 2 * 5]
