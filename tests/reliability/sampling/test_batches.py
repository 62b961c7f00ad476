"""Here the samples are the whole numbers in turn, so that every count can be worked out by hand."""

import numpy as np
import pytest
from pytest import approx

from quaybeta.reliability.problem import OutOfBudget
from quaybeta.reliability.sampling.batches import most_samples, sample
from tests.support.sampling import Bench, constant, replaced


def counting(number, size):
    return number * size + np.arange(size, dtype=float)[:, None], np.ones(size)


def every_tenth_fails(u):
    return np.round(u[:, 0]) % 10 - 0.5


def run(bench, target_cov=0.1, most=30_000):
    return bench.solve(sample, "test", counting, target_cov, 100, most)


@pytest.mark.parametrize("model", [True, False])
def test_sampling_stops_with_the_batch_that_reaches_the_target(model):
    bench = Bench(every_tenth_fails, 1, model=model)
    estimate = run(bench, target_cov=0.11)
    # A pf of 0.1 needs 0.9 / (0.1 * 0.11^2) = 743.8 samples.
    assert bench.points[:, 0].tolist() == list(range(800))
    assert (estimate.converged, estimate.pf, estimate.warnings) == (True, approx(0.1), ())
    assert bench.reports[0].progress == approx(100 / 743.8, rel=1e-3)


def test_the_limit_cuts_the_last_batch_short_and_leaves_the_result_unconverged():
    bench = Bench(every_tenth_fails, 1)
    estimate = run(bench, most=250)
    assert bench.points[:, 0].tolist() == list(range(250))
    assert not estimate.converged
    assert "limit of 250 samples" in estimate.warnings[0]


@pytest.mark.parametrize(("target_cov", "converged"), [(0.17, True), (0.16, False)])
def test_what_errors_leave_unknown_must_lie_within_the_target(target_cov, converged):
    # 10% fail and 4% have no value, so pf is 0.12, give or take a sixth of that.
    z = replaced(every_tenth_fails, lambda u: np.isin(np.round(u[:, 0]) % 100, [1, 2, 3, 4]), np.nan)
    estimate = run(Bench(z, 1), target_cov)
    assert estimate.converged == converged
    assert "unknown by 17%" in estimate.warnings[0]


@pytest.mark.parametrize(
    ("fields", "most_at_a_time"),
    [({}, 8100), ({"most_at_once": 150}, 300), ({"model": False}, 200)],
    ids=["a farm", "little memory", "a formula"],
)
def test_samples_that_are_surely_needed_run_ahead_within_bounds(fields, most_at_a_time):
    bench = Bench(constant(1), 1, **fields)
    run(bench, most=20_000)
    assert max(bench.rounds) == most_at_a_time


def test_a_budget_is_spent_to_the_last_run_and_every_run_is_counted():
    bench = Bench(constant(1), 1, budget=1050)
    with pytest.raises(OutOfBudget):
        run(bench)
    assert len(bench.points) == 1050
    assert bench.reports[-1].interval[1] == approx(1 - 0.025 ** (1 / 1050))


def test_running_ahead_leaves_a_budget_enough_to_repeat_errors():
    bench = Bench(constant(1), 1, budget=1050)
    with pytest.raises(OutOfBudget):
        run(bench)
    # A fifth batch in the second round would leave 350 runs, with 500 under way.
    assert bench.rounds[:2] == [200, 400]


def test_errors_that_the_budget_cannot_repeat_are_left_out_and_the_other_runs_count():
    z = replaced(every_tenth_fails, lambda u: u[:, 0] % 10 == 5, np.nan)
    bench = Bench(z, 1, budget=100)
    with pytest.raises(OutOfBudget):
        run(bench)
    assert bench.reports[-1].pf == approx(10 / 90)
    assert "leaves out 10 samples" in bench.reports[-1].warnings[0]


def test_the_limits_on_samples_are_those_of_the_manual():
    model = Bench(constant(1), 1).problem
    formula = Bench(constant(1), 1, model=False).problem
    assert most_samples(model, 77) == 77
    assert most_samples(model, None) == 1_000_000
    assert most_samples(formula, None) == 20_000_000
