import pytest
from pytest import approx

from quaybeta.reliability.auto.outcomes import Kind, Outcome, at_design_point
from quaybeta.reliability.auto.pool import Role
from quaybeta.reliability.auto.retries import Retries
from quaybeta.reliability.auto.search.follow_up import FollowUp
from tests.support.auto import pool_at_origin, runs_of
from tests.support.bench import COLLAPSE, ERROR, Bench, vector

NORMAL = vector(0.5, 0.5, 0.5, 0.5, 0, 0)
FAILED = vector(5, 1, 3, 1, -3, 2)
"""It lies 2 beyond the plane with that normal at a distance of 3, and 44 degrees off its design point."""


def plane(*u):
    return 3 - NORMAL @ u


def followed(z, kind, known=()):
    bench = Bench(z, 6)
    pool = pool_at_origin(z, 6)
    pool.add(runs_of(z, [FAILED]), Role.CHECK, tried_again=True)
    outcome = Outcome(kind, modes=list(known))
    mode = bench.run(FollowUp(bench.problem, pool, outcome, Retries(), matters_within=4.5).from_run(1))
    # Other work goes on side by side, and must not see this.
    assert (len(pool), outcome.modes) == (2, list(known))
    return mode, len(bench.points)


def test_a_gradual_value_leads_to_its_design_point_in_a_few_gradients():
    mode, runs = followed(lambda *u: min(1, plane(*u)), Kind.SIGN)
    assert mode.gradual
    assert mode.design_point == approx(3 * NORMAL, abs=1e-4)
    assert runs <= 5 * 7


def test_a_run_that_leads_to_a_known_mode_gives_no_new_one():
    mode, _ = followed(plane, Kind.SIGN, known=[at_design_point(NORMAL, 3)])
    assert mode is None


@pytest.mark.parametrize(("beyond", "kind"), [(-5, Kind.SIGN), (COLLAPSE, Kind.COLLAPSE), (ERROR, Kind.ERROR)])
def test_a_boundary_that_no_value_announces_is_located_from_sides(beyond, kind):
    mode, runs = followed(lambda *u: beyond if plane(*u) < 0 else 1, kind)
    assert not mode.gradual
    assert mode.plane.normal @ NORMAL > 0.88
    assert mode.plane.distance == approx(3, abs=0.6)
    assert runs < 100


@pytest.mark.parametrize("curvature", [0.5, 1.0])
def test_a_boundary_that_curves_away_is_not_lost_to_the_mode_that_governs_before_it(curvature):
    def z(a, b, c, *_):
        """The paraboloid holds FAILED, and has its design point at a = 2.5. A known plane is nearer in Z."""
        return min(3.5 + c, 6 * (2.5 - a + 2 * curvature * b**2))

    mode, _ = followed(z, Kind.SIGN, known=[at_design_point(vector(0, 0, -1, 0, 0, 0), 3.5)])
    assert mode.found.distance == approx(2.5, abs=0.2)
    assert mode.found.normal[0] > 0.95
