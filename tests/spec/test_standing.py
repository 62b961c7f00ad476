"""The betas come from a table of the normal distribution, as in `tests/support/results.py`."""

import pytest

from quaybeta.spec import standing
from quaybeta.spec.result import LimitStateResult
from tests.support.results import ALL_FAILED, FINAL, NONE_FAILED, OPEN, job_with


@pytest.mark.parametrize(
    ("interval", "words"),
    [
        ((0, 0.0227), "above 2.00"),
        ((0, 0.0228), "above 1.99"),
        ((0.99866, 1), "below -3.00"),
        ((0.99864, 1), "below -2.99"),
    ],
)
def test_a_one_sided_interval_is_a_bound_that_is_rounded_to_claim_less(interval, words):
    assert str(standing.bound(LimitStateResult(pf_interval=interval))) == words


@pytest.mark.parametrize("fields", [{}, {"pf_interval": (0, 1)}, {"pf_interval": (0, 0)}, {"pf_interval": (0, None)}])
def test_an_interval_that_says_nothing_is_no_estimate(fields):
    assert not standing.has_estimate(LimitStateResult(**fields))


def test_a_beta_needs_no_bound():
    assert standing.bound(LimitStateResult(beta=3, pf_interval=(0, 0.0227))) is None


@pytest.mark.parametrize(
    ("bounds", "words"),
    [((0.00136, 0.0062), "between 2.50 and 3.00"), ((0, 0.0062), "above 2.50"), ((0, 1), "unknown")],
)
def test_wide_bounds_are_a_range_of_beta(bounds, words):
    assert str(standing.range_from_errors(LimitStateResult(beta=2.7, pf_bounds=bounds))) == words


@pytest.mark.parametrize("bounds", [None, (0.0013, 0.0014), (0, 0), (1, 1)])
def test_narrow_bounds_are_no_range(bounds):
    assert standing.range_from_errors(LimitStateResult(beta=3, pf_bounds=bounds)) is None


@pytest.mark.parametrize(("other", "name"), [(ALL_FAILED, "b"), (NONE_FAILED, "b"), (OPEN, "a")])
def test_a_bound_can_be_the_lowest(other, name):
    assert standing.lowest(job_with("unconverged", a=FINAL, b=other)) == name


@pytest.mark.parametrize(("status", "passed"), [("converged", True), ("running", None), ("cancelled", None)])
def test_only_a_job_that_has_converged_is_shown_as_passed(status, passed):
    assert standing.verdict_on_job(job_with(status, a=FINAL)) is passed
