import numpy as np
import pytest
from pytest import approx

from quaybeta.reliability.first_order import last_step
from tests.support.bench import COLLAPSE, ERROR, Bench, plane, vector


def end_of_step(z, y=0.12, last_length=1.0, H=(1, 1), unmeasured=0.0):
    """From (3, y) on the plane 3 - x, where the angle is about y / 3, to (3, 0)."""
    bench = Bench(z, 2)
    at = plane((3, y), 0, (-1, 0), unmeasured=unmeasured)
    before = plane((3, y + last_length), 0, (-1, 0))
    return bench, bench.run(last_step.design_point(bench.evaluator, at, before, vector(0, -y), np.diag(H), 0.02))


def test_one_run_ends_a_short_step_and_places_the_surface():
    bench, found = end_of_step(lambda x, y: 3.0003 - x)
    assert found.converged
    assert found.u == approx([3.0003, 0])
    assert bench.sizes == [1]


@pytest.mark.parametrize(("last_length", "ends"), [(0.5, True), (0.46, False)])
def test_the_angle_that_the_last_step_left_must_shrink_to_half_the_tolerance(last_length, ends):
    # 0.04 * 0.12 / 0.01 = 0.48.
    bench, found = end_of_step(lambda x, y: 3 - x, last_length=last_length)
    assert (found is not None) == ends
    assert len(bench.batches) == ends


@pytest.mark.parametrize(("kappa", "ends"), [(0.08, True), (-0.08, True), (0.09, False), (-0.09, False)])
def test_a_curvature_along_the_step_may_turn_the_normal_by_half_the_tolerance(kappa, ends):
    # Over 0.12, a curvature of 0.083 turns it by 0.01.
    _, found = end_of_step(lambda x, y: 3 - x + kappa * (y - 0.12) ** 2 / 2)
    assert (found is not None) == ends


def test_a_curvature_that_the_step_has_allowed_for_does_not_count():
    # H = 1 + beta kappa.
    _, found = end_of_step(lambda x, y: 3 - x + 0.3 * (y - 0.12) ** 2 / 2, H=(1, 1.9))
    assert found is not None


@pytest.mark.parametrize("value", [ERROR, COLLAPSE, 0.5])
def test_an_end_that_is_not_on_the_surface_is_no_design_point(value):
    assert end_of_step(lambda x, y: value)[1] is None


@pytest.mark.parametrize("unmeasured", [0.019, 0.05])
def test_a_gradient_that_is_not_known_well_ends_no_search(unmeasured):
    assert end_of_step(lambda x, y: 3 - x, unmeasured=unmeasured)[1] is None
