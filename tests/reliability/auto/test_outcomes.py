import numpy as np
import pytest
from pytest import approx

from quaybeta.reliability.auto.outcomes import Kind, Outcome, at_design_point, at_tangent
from quaybeta.reliability.auto.pool import Pool, Role
from tests.support.auto import pool_at_origin, runs_at, runs_of
from tests.support.bench import COLLAPSE, ERROR, vector

EACH_KIND = runs_at(np.zeros((6, 2)), [2, 0, -2, COLLAPSE, -COLLAPSE, ERROR])


def beyond_three():
    return Outcome(Kind.SIGN, modes=[at_design_point(vector(1, 0), 3)])


@pytest.mark.parametrize(
    ("outcome", "sides"),
    [
        (Outcome(Kind.SIGN), [-1, -1, 1, 0, 0, 0]),
        (Outcome(Kind.SIGN, sign=-1), [1, 1, -1, 0, 0, 0]),
        (Outcome(Kind.COLLAPSE), [-1, -1, -1, 1, 1, 0]),
        (Outcome(Kind.ERROR), [-1, -1, -1, -1, -1, 1]),
    ],
)
def test_a_run_tells_only_of_the_outcomes_that_it_could_show(outcome, sides):
    assert list(outcome.sides(EACH_KIND)) == sides


def test_an_error_counts_only_once_it_has_been_tried_again():
    pool = Pool(runs_at([[0, 0]], [ERROR]))
    pool.add(runs_at([[1, 0]], [ERROR]), Role.CHECK, tried_again=True)
    assert list(Outcome(Kind.ERROR).sides_in(pool)) == [0, 1]


def test_a_mode_explains_what_lies_beyond_its_plane_and_nothing_far_before_it():
    u = np.array([[3.1, 0], [2.99, 0], [8, -5], [2, 0], [0, 4], [-4, 0]])
    assert list(beyond_three().explains(u)) == [True, True, True, False, False, False]


def test_a_run_that_led_to_a_known_mode_explains_those_like_it_but_not_all():
    outcome = beyond_three()
    u = np.array([[2.6, 0], [0.5, 0]])
    assert not outcome.explains(u).any()
    outcome.allow(vector(2.5, 0))
    outcome.allow(vector(0, 0))
    assert list(outcome.explains(u)) == [True, False]


@pytest.mark.parametrize(
    ("normal", "distance", "is_known"),
    [((1, 0), 3, True), ((1, 0), 6, True), ((1, 0), 1.5, False), ((0.6, 0.8), 3, False)],
)
def test_a_plane_is_new_if_it_is_nearer_or_faces_another_way(normal, distance, is_known):
    assert beyond_three().knows(vector(*normal), distance) == is_known


def test_each_of_two_modes_is_fitted_to_its_own_failures():
    def z(x, y):
        return min(3 - x, 2.5 - y)

    pool = pool_at_origin(z, 2)
    pool.add(runs_of(z, np.random.default_rng(0).uniform(-2, 4.5, (400, 2))), Role.SAMPLE)
    modes = [at_tangent(vector(0.96, 0.28), 3.4), at_tangent(vector(0, 1), 3)]
    outcome = Outcome(Kind.SIGN, modes=modes)
    for _ in range(2):
        outcome.refit(pool, modes)
    assert modes[0].plane.centre == approx([3, 0], abs=0.25)
    assert modes[1].plane.centre == approx([0, 2.5], abs=0.25)
