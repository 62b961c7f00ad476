import numpy as np
import pytest
from pytest import approx

from quaybeta.analysis.result_builder import ResultBuilder
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.space import Space
from quaybeta.spec.job import parse_job


@pytest.fixture
def builder():
    variables = {"x": {"distribution": "normal", "mean": 10, "std": 2}}
    job = parse_job({"variables": variables, "limit_states": {"z": "x"}, "target_beta": 3})
    return ResultBuilder(job, Space(job))


@pytest.mark.parametrize(("beta", "converged", "meets"), [(3, True, True), (2.99, True, False), (4, False, None)])
def test_only_a_converged_beta_is_held_against_the_target(builder, beta, converged, meets):
    builder.conclude(Estimate(method="form", beta=beta, converged=converged), 1)
    assert builder.result().meets_target is meets


def test_an_estimate_that_is_cut_short_is_never_converged(builder):
    builder.report(Estimate(method="form", beta=4, converged=True), 1)
    builder.cut_short("No budget.")
    result = builder.result()
    assert (result.beta, result.converged) == (4, False)
    assert result.warnings == ["No budget. This is the best estimate when it stopped."]


def test_no_best_estimate_is_claimed_where_there_is_none(builder):
    builder.cut_short("No budget.")
    assert builder.result().warnings == ["No budget."]


def test_the_steps_so_far_stay_until_there_are_newer_ones(builder):
    builder.report(Estimate(method="form", beta=4, steps=("Searched.",)), 1)
    builder.report(Estimate(method="auto", steps=("Searched.", "Sampled.")), 2)
    assert (builder.result().beta, builder.result().steps) == (4, ["Searched.", "Sampled."])
    builder.report(Estimate(method="auto", beta=3), 3)
    assert (builder.result().beta, builder.result().steps) == (3, ["Searched.", "Sampled."])


@pytest.mark.parametrize(("beta", "meets"), [(np.nan, None), (np.inf, None), (-np.inf, False)])
def test_a_result_without_a_beta_never_meets_the_target(builder, beta, meets):
    builder.conclude(Estimate(method="auto", beta=beta, converged=True), 1)
    assert builder.result().meets_target is meets


@pytest.mark.parametrize(("interval", "warned"), [((1.3e-3, 1.4e-3), True), ((1.2e-3, 1.3e-3), False)])
def test_a_target_within_the_confidence_interval_is_pointed_out(builder, interval, warned):
    # A beta of 3 is a pf of 1.35e-3.
    builder.conclude(Estimate(method="subset", beta=3, converged=True, interval=interval), 1)
    assert ("within the 95% interval" in " ".join(builder.result().warnings)) is warned


def test_a_second_method_without_a_beta_leaves_that_of_the_first(builder):
    builder.report(Estimate(method="form", beta=2.5), 10)
    builder.report(Estimate(method="subset"), 20)
    assert builder.result().beta == 2.5


def test_a_long_history_is_thinned_evenly_and_ends_with_the_latest(builder):
    for count in range(1000):
        builder.report(Estimate(method="subset", beta=3), count)
    counts = [point.evaluations for point in builder.result().history]
    assert 50 < len(counts) <= 120
    assert (counts[0], counts[-1]) == (0, 999)
    assert len(set(np.diff(counts[:-1]))) == 1


def test_a_further_design_point_is_given_in_the_units_of_the_job(builder):
    builder.conclude(Estimate(method="form", beta=-2, further=(np.array([2.5]),)), 1)
    [further] = builder.result().further_design_points
    assert (further.beta, further.design_point) == (-2.5, {"x": approx(15)})


@pytest.mark.parametrize("steps", [("Searched.",), ("Searched.", "Looked around.")])
def test_what_was_checked_is_the_last_step_once(builder, steps):
    builder.conclude(Estimate(method="auto", beta=3, steps=steps, checked="Looked around."), 1)
    result = builder.result()
    assert (result.checked, result.steps) == ("Looked around.", ["Searched.", "Looked around."])
