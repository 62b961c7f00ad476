import numpy as np
from pytest import approx

from quaybeta.reliability.auto.search.pruning import pruned
from tests.support.bench import Bench, vector


def prune(region, u):
    async def meets(points):
        return np.array([region(point) for point in points])

    return Bench(None, len(u)).run(pruned(meets, u))


def test_a_band_in_one_variable_is_pruned_to_that_variable():
    assert prune(lambda u: 1.9 < u[1] < 4.5, vector(5, 4, -3)) == approx([0, 2, 0])


def test_a_corner_is_pruned_to_its_tip():
    found = prune(lambda u: u[0] > 0.99 and u[2] < -0.99, vector(5, 4, -2, 7))
    assert found == approx([1, 0, -1, 0])


def test_a_run_deep_in_a_mode_of_many_variables_cannot_be_pruned():
    assert prune(lambda u: u.sum() > 10, np.full(10, 2.0)) is None
