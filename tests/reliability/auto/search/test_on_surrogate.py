import numpy as np
from pytest import approx

from quaybeta.reliability.auto.outcomes import Kind
from quaybeta.reliability.auto.pool import Role
from quaybeta.reliability.auto.search import on_surrogate
from tests.support.auto import knowing, pool_at_origin, runs_of
from tests.support.bench import Bench


def after_a_check(z):
    bench = Bench(z, 2)
    pool = pool_at_origin(z, 2)
    pool.add(runs_of(z, 2.5 * np.random.default_rng(0).standard_normal((60, 2))), Role.CHECK)
    return knowing(pool, bench), bench


def test_a_mode_that_the_surrogate_foresees_is_found_without_runs():
    knowledge, bench = after_a_check(lambda x, y: 9 - x**2)
    assert len(knowledge.unexplained(Kind.SIGN))
    bench.run(on_surrogate.explain(knowledge, Kind.SIGN, 3, 4.2))
    assert not len(knowledge.unexplained(Kind.SIGN))
    assert knowledge.outcomes[Kind.SIGN].modes[1].design_point == approx([-3, 0], abs=0.1)
    assert not bench.batches


def test_a_jump_is_not_explained_away_by_the_surrogate():
    knowledge, bench = after_a_check(lambda x, y: -1 if x < -3 else 3 - x)
    before = list(knowledge.unexplained(Kind.SIGN))
    bench.run(on_surrogate.explain(knowledge, Kind.SIGN, 3, 4.2))
    assert list(knowledge.unexplained(Kind.SIGN)) == before != []


def test_a_mode_far_nearer_than_beta_is_left_for_the_model_to_find():
    knowledge, bench = after_a_check(lambda x, y: (3 - x) * (1.5 + x))
    bench.run(on_surrogate.explain(knowledge, Kind.SIGN, 3, 4.2))
    assert len(knowledge.outcomes[Kind.SIGN].modes) == 1
    assert len(knowledge.unexplained(Kind.SIGN))
