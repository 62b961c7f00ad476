import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit, logit

from quaybeta.reliability.auto.forecasting import odds


@pytest.mark.parametrize("score", [-6, -1.5, 0, 0.3, 6])
def test_the_odds_of_a_score_are_those_of_the_normal_distribution(score):
    ratio = math.erfc(-score / math.sqrt(2)) / math.erfc(score / math.sqrt(2))
    assert odds.of_score(np.array([score])) == approx([math.log(ratio)])


def test_a_score_keeps_its_digits_where_its_chance_underflows():
    # Mills' ratio: Phi(-x) = phi(x) / x (1 - 1 / x^2 + ...).
    log_tail = -(100**2) / 2 - math.log(100 * math.sqrt(2 * math.pi)) - 1e-4
    assert odds.of_score(np.array([-100.0, 100.0])) == approx([log_tail, -log_tail], abs=1e-6)


def test_an_infinite_score_is_certain_and_has_finite_odds():
    found = odds.of_score(np.array([-np.inf, np.inf]))
    assert np.isfinite(found).all()
    assert list(expit(found)) == [0, 1]


@pytest.mark.parametrize(
    "chances", [(0.3,), (0.5, 0.5), (0.1, 0.2, 0.7), (1e-7, 2e-7), (1e-9, 2e-9), (1e-200, 3e-200), (1 - 1e-12,) * 2]
)
def test_the_odds_of_a_union_are_those_of_exact_fractions(chances):
    none = math.prod(1 - Fraction(chance) for chance in chances)
    parts = [logit(np.array([chance])) for chance in chances]
    assert odds.of_any(parts, 1) == approx([math.log((1 - none) / none)], abs=1e-6)


def test_a_union_of_nothing_never_happens_and_adds_nothing_to_another():
    never = odds.of_any([], 3)
    other = np.array([-500.0, 0.0, 40.0])
    assert list(expit(never)) == [0, 0, 0]
    assert odds.of_any([never, other], 3) == approx(other)
