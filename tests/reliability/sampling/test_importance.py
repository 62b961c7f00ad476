import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from quaybeta.reliability.problem import OutOfBudget
from quaybeta.reliability.sampling.best_so_far import BestSoFar
from quaybeta.reliability.sampling.importance import (
    around_design_points,
    cross_entropy,
    defensive,
    importance,
    wide_spread,
)
from quaybeta.reliability.sampling.limits import SampleCount
from quaybeta.reliability.sampling.mixture import Mixture
from quaybeta.spec.methods import Importance
from tests.support.sampling import Bench, constant, plane, replaced


def adapted(bench):
    return bench.solve(cross_entropy, SampleCount(math.inf), BestSoFar(bench.problem))


def test_design_points_share_the_samples_by_the_square_root_of_their_pf():
    shares = around_design_points(np.array([[1.2, 1.6], [0.0, -3.0]])).shares
    # From the table: Phi(-2) is 0.02275, and Phi(-3) is 0.001350.
    assert (shares[0] / shares[1]) ** 2 == approx(0.02275 / 0.001350, rel=1e-3)
    assert shares.sum() == approx(1)


def test_a_wide_density_reaches_four_standard_deviations_further_out():
    assert stats.chi(5, scale=wide_spread(5)).moment(2) == approx(5 + 4**2)
    assert wide_spread(1) == 3


def test_a_tenth_of_the_samples_looks_all_around_and_a_twentieth_is_standard_normal():
    h = defensive(Mixture(np.array([[3.0, 0, 0, 0], [0, 4.0, 0, 0]]), np.array([0.6, 0.4])), 1.2)
    assert h.shares == approx([0.51, 0.34, 0.1, 0.05])
    assert h.spreads == approx([1.2, 1.2, math.sqrt(5), 1])
    assert not h.centres[2:].any()


@pytest.mark.parametrize("sign", [1, -1])
def test_cross_entropy_ends_at_the_mean_of_the_rare_side(sign):
    bench = Bench(lambda u: sign * (3.5 - u[:, 0]), 2)
    density = adapted(bench)
    assert density.shares @ density.centres == approx([stats.truncnorm(3.5, np.inf).mean(), 0], abs=0.25)
    assert [len(batch) for batch in bench.batches] in ([220] * 2, [220] * 3, [220] * 4)


def test_each_level_is_fitted_to_the_lowest_fifteen_percent_of_the_one_before():
    bench = Bench(plane(5), 30)
    adapted(bench)
    first, second = (batch[:, 0] for batch in bench.batches[:2])
    # 85% of the second level is drawn around the elite.
    assert second.mean() == approx(0.85 * np.sort(first)[-75:].mean(), abs=0.15)


def test_where_z_is_flat_the_search_widens_up_to_a_limit():
    bench = Bench(constant(1), 12)
    adapted(bench)
    spreads = [batch.std() for batch in bench.batches]
    assert spreads[:4] == approx([1, 1.3, 1.69, 2.2], rel=0.05)
    assert spreads[-1] == approx(4, rel=0.05)


@pytest.mark.parametrize("sampling", ["design_points", "adaptive", "increased_variance"])
def test_each_density_gives_the_pf_of_a_plane(sampling):
    estimate = Bench(plane(3), 2, model=False).solve(importance, Importance(sampling=sampling, target_cov=0.02))
    assert estimate.converged
    assert estimate.pf == approx(stats.norm.sf(3), rel=0.06)
    assert len(estimate.steps) == (sampling == "design_points")


def test_increased_variance_draws_every_sample_with_the_spread_asked_for():
    bench = Bench(plane(3), 2, model=False)
    bench.solve(importance, Importance(sampling="increased_variance", spread=2))
    assert stats.kstest(bench.points.ravel(), stats.norm(0, 2).cdf).pvalue > 0.01


def test_forms_design_point_is_reported_where_the_samples_bear_it_out():
    estimate = Bench(plane(3), 2).solve(importance, Importance())
    assert estimate.u == approx([3, 0], abs=1e-4)
    assert "FORM gave beta 3.000" in estimate.steps[0]


def test_without_a_design_point_the_density_is_found_adaptively():
    only_collapses = replaced(constant(1), lambda u: u[:, 0] > 3, -np.inf)
    estimate = Bench(only_collapses, 2).solve(importance, Importance())
    assert estimate.pf == approx(stats.norm.sf(3), rel=0.3)
    assert "adaptively" in estimate.steps[0]


@pytest.mark.parametrize("samples", [0, 1, 2, 5, 10])
@pytest.mark.parametrize("seed", range(3))
def test_a_few_samples_do_not_replace_forms_beta(samples, seed):
    whole = Bench(plane(3.8), 20, seed=seed)
    whole.solve(importance, Importance())
    sizes = [len(batch) for batch in whole.batches]
    runs_of_form = sum(sizes[: sizes.index(64)])

    bench = Bench(plane(3.8), 20, seed=seed, budget=runs_of_form + samples)
    with pytest.raises(OutOfBudget):
        bench.solve(importance, Importance())
    standing = bench.reports[-1]
    assert standing.beta == approx(3.8, abs=0.01)
    assert "FORM gave beta 3.800" in standing.steps[0]
    assert "This is FORM's beta" in standing.warnings[0]


def test_a_budget_that_ends_while_the_density_is_adapted_leaves_the_best_level():
    bench = Bench(plane(3), 2, budget=225)
    with pytest.raises(OutOfBudget):
        bench.solve(importance, Importance(sampling="adaptive"))
    assert len(bench.points) == 225
    assert bench.reports[-1].beta == approx(3, abs=0.3)
