import numpy as np
import pytest
from pytest import approx
from scipy.special import expit, logit
from scipy.stats import norm

from quaybeta.reliability.auto.forecasting.forecast import Forecasts
from quaybeta.reliability.auto.outcomes import Kind, at_design_point
from quaybeta.reliability.auto.pool import Pool, Role
from tests.support.auto import knowing, runs_at
from tests.support.bench import COLLAPSE, ERROR, vector


class Constant:
    def __init__(self, chance):
        self.chance = chance

    def log_odds(self, u):
        return np.full(len(u), logit(self.chance))


@pytest.mark.parametrize(
    ("sign", "collapse_fails", "fails"),
    [(1, True, 1 - 0.8 * 0.7), (1, False, 0.2 * 0.7), (-1, True, 1 - 0.2 * 0.7), (-1, False, 0.8 * 0.7)],
)
def test_the_three_outcomes_are_combined_as_independent_events(sign, collapse_fails, fails):
    of = {Kind.SIGN: Constant(0.2), Kind.COLLAPSE: Constant(0.3), Kind.ERROR: Constant(0.1)}
    forecasts = Forecasts(of, sign, collapse_fails)
    chances = forecasts.at(np.zeros((1, 2)), safe_is_rare=False)
    assert expit(chances.rare) == approx([fails])
    assert chances.error == approx([0.1])
    assert chances.collapse == approx([0.9 * 0.3 * collapse_fails])
    assert expit(forecasts.at(np.zeros((1, 2)), safe_is_rare=True).rare) == approx([1 - fails])


def test_unexplained_runs_are_listed_by_kind_and_the_nearest_first():
    pool = Pool(runs_at([[0, 0]], [3]))
    runs = runs_at([[4, 0], [0, 5], [-4, 0], [5, 0], [6, 0], [0, 1]], [-1, -1, -1, COLLAPSE, ERROR, 1])
    pool.add(runs, Role.CHECK, tried_again=True)
    knowledge = knowing(pool)
    assert [list(knowledge.unexplained(kind)) for kind in (Kind.SIGN, Kind.COLLAPSE, Kind.ERROR)] == [[3, 2], [4], [5]]


@pytest.mark.parametrize(("collapse", "p"), [(COLLAPSE, norm.sf(3) + norm.sf(2)), (-COLLAPSE, norm.sf(3))])
def test_the_first_order_p_has_collapse_only_if_that_counts_as_failure(collapse, p):
    knowledge = knowing(Pool(runs_at([[0, 0], [0, 3]], [3, collapse])))
    knowledge.outcomes[Kind.COLLAPSE].modes.append(at_design_point(vector(0, 1), 2))
    assert knowledge.first_order_p() == approx(p)
