import numpy as np
import pytest

from quaybeta.reliability.auto.knowledge import Knowledge
from quaybeta.reliability.auto.outcomes import Kind, at_design_point
from quaybeta.reliability.auto.search import flanks
from quaybeta.spec.methods import Auto
from tests.support.auto import pool_at_origin
from tests.support.bench import Bench


def on_flanks(n, normals, seed=0):
    knowledge = Knowledge(Bench(None, n).problem, Auto(), pool_at_origin(lambda *u: 1, n))
    knowledge.outcomes[Kind.SIGN].modes = [at_design_point(normal, 3.5) for normal in normals]
    return flanks.points(knowledge, np.random.default_rng(seed))


def test_every_run_lies_where_no_known_mode_fails():
    u = on_flanks(10, np.eye(10)[:2])
    assert len(u) > 20
    assert (u[:, :2] < 3.5).all()


@pytest.mark.parametrize("n", [10, 100])
@pytest.mark.parametrize("cosine", [0.5, 0.7, 0.9])
def test_about_one_run_in_ten_meets_a_mode_beside_the_known_one(n, cosine):
    u = np.vstack([on_flanks(n, np.eye(n)[:1], seed) for seed in range(10)])
    assert np.mean(cosine * u[:, 0] + np.sqrt(1 - cosine**2) * u[:, 1] > 3.5) > 0.04


def test_there_are_no_flanks_without_a_mode_or_with_one_variable():
    assert on_flanks(3, []).shape == (0, 3)
    assert on_flanks(1, np.eye(1)).shape == (0, 1)


def test_some_runs_have_every_variable_on_its_unfavourable_side():
    # The known mode has one strong variable, and the other a sum over its weak ones, with the same signs.
    signs = np.array([1, -1] * 10)
    normal = np.append(1, 0.01 * signs) / np.sqrt(1.002)
    u = on_flanks(21, [normal])
    assert (u[:2, 1:] @ signs / np.sqrt(20)).max() > 6
    assert (u @ normal < 3.5).all()
