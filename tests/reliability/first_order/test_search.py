import numpy as np
import pytest
from pytest import approx

from quaybeta.reliability.first_order.search import DesignPointSearch, collapse_in_the_way
from tests.support.bench import COLLAPSE, ERROR, Bench, plane, vector


def search(z, *start, iterations=40, report=None, **settings):
    bench = Bench(z, len(start), **settings)
    at = bench.linearise(*start)
    return bench, bench.run(DesignPointSearch(bench.evaluator, 0.02, report).run(at, iterations))


def visited(bench):
    """In one dimension: the points at which a gradient was asked for with the value."""
    return [batch[0, 0] for batch in bench.batches if len(batch) == 2]


def test_no_step_is_longer_than_six_standard_deviations():
    bench, found = search(lambda x: 2 * (20 - x), 1)
    assert visited(bench) == approx([1, 7, 13, 19, 20], abs=1e-4)
    assert found.converged
    assert found.slope == approx(2)


def test_each_guess_is_reported_with_a_progress_that_stays_below_one():
    reports = []
    search(lambda x: 2 * (20 - x), 1, report=lambda guess, done: reports.append((guess.distance, done)))
    distances, progress = zip(*reports, strict=True)
    assert distances == approx([20] * 5)
    assert progress == approx([1 / 4, 2 / 4, 3 / 4, 4 / 5, 5 / 6])


def test_the_search_does_not_go_beyond_36_standard_deviations():
    bench, found = search(lambda x: 50 - x, 1)
    assert "within 36 standard deviations" in found.why_unconverged
    assert found.u is None
    assert bench.points.max() == approx(31)


def test_a_search_that_runs_out_of_iterations_keeps_its_guess():
    _, found = search(lambda x: 20 - x, 1, iterations=2)
    assert "did not converge in 2 iterations" in found.why_unconverged
    assert found.distance == approx(20)


def test_a_failed_step_is_shortened_and_the_next_ones_grow_back():
    def z(x):
        return 1000 if np.isclose(x, [7, 5.2, 3.7], atol=0.1).any() else 20 - x

    # The step from 1 to 7 fails, and so do 70% and 45% of it. 20% of it is 1.2. The next step may
    # be half as long again, and each after that twice as long as the one before.
    bench, _ = search(z, 1)
    assert visited(bench) == approx([1, 7, 2.2 + 1.8, 7.6, 13.6, 19.6], abs=1e-4)
    assert bench.points[-1] == approx([20])


def test_the_line_search_takes_the_share_that_lowers_the_merit_most():
    bench, found = search(lambda x: min(6 - x, 12 - 3 * x), 0)
    _, trial, shortened, gradient, _ = bench.batches
    assert trial[0] == approx([6])
    assert shortened[:, 0] == approx([4.2, 2.7, 1.2])
    assert gradient[0] == approx([4.2])
    assert found.distance == approx(4)


def test_a_step_that_another_branch_cuts_off_is_followed_by_one_into_the_corner():
    bench, found = search(lambda x, y: max(3 - x, 1 + 2 * x - 4 * y), 0, 0)
    assert found.converged and found.corner
    assert found.u == approx([3, 1.75])
    assert bench.sizes == [3, 3, 3, 2]
    assert bench.evaluator.prefers_central


@pytest.mark.parametrize(("bulge", "at_once"), [(0.008, True), (0.012, False)])
def test_a_corner_must_lie_within_half_the_tolerance_of_the_surface(bulge, at_once):
    def z(x, y):
        return max(3 - x + bulge * (y > 1.7), 1 + 2 * x - 4 * y)

    bench, _ = search(z, 0, 0)
    assert (bench.sizes[3] == 2) == at_once


def test_a_search_that_finds_no_step_restarts_twice_beside_its_point_and_then_gives_up():
    bench, found = search(lambda x: 5 - 0.1 * x if x < 1.09 else ERROR, 1, model_dimension=0)
    assert "found no step" in found.why_unconverged
    start, *restarts = dict.fromkeys(batch[0, 0] for batch in bench.batches if batch[0, 0] < 1.09)
    moves = np.abs(np.diff([start, *restarts]))
    assert len(moves) == 2
    assert (moves > 0.01).all()
    assert (moves <= [0.05, 0.1]).all()


def test_a_search_that_meets_a_collapse_ends_there():
    _, found = search(lambda x: COLLAPSE if x > 3 else 5 - x, 0)
    assert found.collapse and not found.converged
    assert 3 < found.distance < 3.4
    assert found.normal == approx([-1])


@pytest.mark.parametrize(
    ("collapse", "target", "z", "in_the_way"),
    [(3.39, 5, 2, True), (3.41, 5, 2, False), (3.1, 3.31, 2, True), (3.1, 3.29, 2, False), (3.1, 5, 0.01, False)],
)
def test_a_collapse_is_in_the_way_if_it_is_near_and_clearly_before_the_surface(collapse, target, z, in_the_way):
    bench = Bench(lambda x: COLLAPSE, 1)
    bench.see([collapse])
    found = collapse_in_the_way(bench.evaluator, plane((3,), z, (-1,)), vector(target), 0.02)
    assert (found is not None) == in_the_way


@pytest.mark.parametrize(("y", "why"), [(0.03, None), (0.3, "no design point")])
def test_the_end_of_another_optimiser_is_held_to_the_same_test(y, why):
    bench = Bench(lambda x, y: 2 * (3 - x), 2)
    at = bench.linearise(2.99, y)
    found = bench.run(DesignPointSearch(bench.evaluator, 0.02).judge(at, "no design point"))
    assert found.why_unconverged == why
    assert found.u == approx([3, 0], abs=1e-6)
