"""The work beside FORM. Z is strongly curved, so FORM takes many rounds, and a plane hides behind it."""

import numpy as np
import pytest
from pytest import approx

from quaybeta.reliability.auto.first_stage import FirstStage
from quaybeta.reliability.auto.outcomes import Kind
from quaybeta.spec.methods import Auto
from tests.support.analysis import hidden
from tests.support.bench import Bench


def z(x, y, v, w):
    return min(3.5 - x + 0.4 * (y - 1) ** 2, 5 * (3 + w))


def test_a_failure_is_followed_up_while_form_goes_on():
    bench = Bench(z, 4)
    stage = FirstStage(bench.problem, Auto())

    async def run():
        return await stage.run(), bench.scheduler.current.rounds

    form, rounds = bench.run(run())
    first, second = stage.knowledge.outcomes[Kind.SIGN].modes
    assert first.design_point == approx(form.u, abs=0.01)
    assert second.design_point == approx([0, 0, 0, -3], abs=1e-3)
    # Only the check would otherwise share its round.
    assert rounds < len(bench.batches) - 1
    assert len(stage.knowledge.pool) == len(bench.points)


def test_its_influence_factors_are_those_of_the_exact_design_point():
    # On x = 3.5 + 0.4 (y - 1)^2, the distance to the origin is least where 0.8 x (y - 1) + y = 0.
    y = np.linspace(0, 1, 100_001)
    x = 3.5 + 0.4 * (y - 1) ** 2
    nearest = np.argmin(np.hypot(x, y))
    exact = -np.array([x[nearest], y[nearest]]) / np.hypot(x, y).min()
    found = hidden("3.5 - x1 + 0.4 * (x2 - 1)**2", 2, "auto").state
    assert list(found.alpha.values()) == approx(exact, abs=0.02)


@pytest.mark.parametrize("budget", [None, 90, 110, 130, 400])
def test_neither_the_order_of_the_runs_nor_a_budget_makes_the_answer_vary(budget):
    formula = "min(3.5 - x1 + 0.4 * (x2 - 1)**2, 5 * (3 + x4))"
    orders = [None, lambda keys: keys[-3:], lambda keys: keys[:3]]
    first, *others = (hidden(formula, 4, "auto", order=order, budget={"max_runs": budget}) for order in orders)
    assert first.runs <= (budget or np.inf)
    assert all((other.state, other.runs) == (first.state, first.runs) for other in others)
