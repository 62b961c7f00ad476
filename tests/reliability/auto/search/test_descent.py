import math

import numpy as np
import pytest
from pytest import approx

from quaybeta.reliability.auto.search import descent
from tests.support.bench import COLLAPSE, ERROR, Bench, vector


def tangents(z, start, is_known=lambda tangent: False):
    bench = Bench(z, 2)
    return bench.run(descent.tangents(bench.problem.evaluate, vector(*start), 4.0, is_known, most=8))


def plane(x, y):
    return 30 - 6 * x - 8 * y


def test_the_first_tangent_of_a_plane_is_that_plane_and_the_second_settles():
    first, second = tangents(plane, (5, 5))
    assert first.point == approx([1.8, 2.4])
    assert first.gap == approx(-4)
    assert second.point == approx([1.8, 2.4])
    assert (first.settled, second.settled) == (False, True)


def test_it_settles_near_the_design_point_of_a_circle():
    # The circle around (6, 8) with a radius of 7 comes within 3 of the origin.
    last = tangents(lambda x, y: math.hypot(x - 6, y - 8) - 7, (6, 2))[-1]
    assert last.settled
    assert last.distance == approx(3, abs=0.05)


def test_it_ends_at_once_at_a_plane_that_is_far_off_or_known():
    assert len(tangents(lambda x, y: 12 - x, (0, 0))) == 1
    assert len(tangents(plane, (5, 5), is_known=lambda tangent: True)) == 1


@pytest.mark.parametrize("nothing", [ERROR, COLLAPSE])
def test_a_difference_without_a_value_is_taken_backwards(nothing):
    first = tangents(lambda x, y: nothing if x > 5 else plane(x, y), (5, 5))[0]
    assert first.point == approx([1.8, 2.4])


def test_a_step_that_ends_without_a_value_is_shortened():
    found = tangents(lambda x, y: ERROR if x > 2.9 else 3 - x, (0, 0))
    assert found[-1].settled
    assert np.array([each.point for each in found]) == approx(np.tile([3, 0], (len(found), 1)))


@pytest.mark.parametrize("value", [1.0, ERROR, COLLAPSE])
def test_there_is_no_tangent_without_a_slope(value):
    assert tangents(lambda x, y: value, (1, 1)) == []


def among_thirty(z, start, known_points):
    bench = Bench(z, 30)
    known = descent.Known(np.reshape(known_points, (-1, 30)), np.random.default_rng(1))
    found = bench.run(descent.tangents(bench.problem.evaluate, start, 4.0, lambda _: False, most=8, known=known))
    return found, bench


def test_with_many_variables_a_plane_is_confirmed_without_a_second_full_gradient():
    normal = np.ones(30) / math.sqrt(30)
    found, bench = among_thirty(lambda *u: 3 - normal @ u, 5 * np.eye(30)[0], [])
    assert found[-1].settled
    assert found[-1].point == approx(3 * normal)
    assert bench.sizes == [31, 6]


def test_a_bend_towards_a_known_way_to_fail_is_followed_without_a_second_full_gradient():
    # The parabola has its design point at (3, 0).
    axes = np.eye(30)
    found, bench = among_thirty(lambda x, y, *_: 3 - x - 0.05 * y**2, 6 * axes[1], [3 * axes[0]])
    assert found[-1].distance == approx(3, abs=0.03)
    assert max(bench.sizes[1:]) == 7


def test_a_gradient_that_has_turned_elsewhere_is_taken_in_full():
    axes = np.eye(30)
    found, bench = among_thirty(lambda x, y, w, *_: min(4 - x, 1 + w - 0.5 * x + 9 * y), 5 * axes[0] + axes[1], [])
    assert bench.sizes[:3] == [31, 6, 31]
    assert found[1].normal[:3] == approx(np.array([0.5, -9, -1]) / math.hypot(0.5, 9, 1))
