import pytest

from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.sampling.best_so_far import BestSoFar
from tests.support.sampling import Bench, constant

EARLIER = Estimate(method="test", beta=3.09, pf=1e-3)


def holding(estimate, worth):
    so_far = BestSoFar(Bench(constant(1), 1).problem)
    so_far.hold(estimate, worth)
    return so_far


def later(low, high):
    return Estimate(method="test", beta=2.0, interval=(low, high))


def bound(high):
    return Estimate(method="test", interval=(0, high), warnings=("None failed.",))


@pytest.mark.parametrize(
    ("estimate", "worth", "beta"),
    [(later(1e-4, 0.1), 9, 3.09), (later(1e-4, 0.1), 10, 2), (later(2e-3, 0.1), 1, 2), (later(0, 1e-5), 1, 3.09)],
    ids=["worth less", "worth as much", "surely more failure", "less failure by few samples"],
)
def test_an_earlier_estimate_stands_until_a_later_one_says_more(estimate, worth, beta):
    assert holding(EARLIER, 10).best(estimate, worth).beta == beta


def test_a_stage_that_has_taken_over_stays_although_its_worth_falls_again():
    so_far = holding(EARLIER, 10)
    so_far.best(later(1e-4, 0.1), 12)
    assert so_far.best(later(1e-4, 0.1), 5).beta == 2


def test_a_bound_is_added_to_an_estimate_without_an_interval():
    best = holding(EARLIER, 10).best(bound(0.2), 0)
    assert (best.beta, best.interval, best.warnings) == (3.09, (0, 0.2), ("None failed.",))


def test_a_bound_does_not_replace_failures_that_were_sampled():
    assert holding(later(1e-4, 0.1), 1).best(bound(0.01), 0).interval == (1e-4, 0.1)


@pytest.mark.parametrize(("first", "second"), [(0.1, 0.3), (0.3, 0.1)])
def test_of_two_bounds_the_tighter_stands(first, second):
    assert holding(bound(first), 0).best(bound(second), 0).interval == (0, 0.1)
