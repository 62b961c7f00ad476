"""Most of these tests give the loop a surrogate that is known, so that they take no fits."""

import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import quad

from quaybeta.reliability.problem import NoValues
from quaybeta.reliability.surrogates import learning
from quaybeta.reliability.surrogates.kriging import KrigingFitter
from quaybeta.reliability.surrogates.learning import Learner, final_population_size, is_settled, radius_to_explore
from quaybeta.reliability.surrogates.methods import active_learning, dars
from quaybeta.reliability.surrogates.population import Population
from quaybeta.spec.methods import ActiveLearning, Dars
from tests.support.sampling import Bench, KnownSurrogate, constant, plane, replaced


@pytest.mark.parametrize(
    ("p_before", "misclassified", "settled"),
    [
        (2e-3, 1.19e-4, True),
        (2e-3, 1.21e-4, False),
        (2.29e-3, 0, True),
        (2.31e-3, 0, False),
        (1.69e-3, 0, False),
        (math.nan, 0, False),
    ],
)
def test_the_rule_for_stopping_bounds_what_is_misclassified_and_the_change_in_pf(p_before, misclassified, settled):
    # With a target of 0.1, 6% of pf may be misclassified, and pf may have changed by 15%.
    assert is_settled(2e-3, p_before, misclassified, 0.1) == settled


def test_the_runs_all_around_must_lie_half_a_deviation_beyond_beta():
    assert radius_to_explore(stats.norm.sf(4), explored=4.51) is None
    assert radius_to_explore(stats.norm.sf(4), explored=4.49) == approx(5.5)
    assert radius_to_explore(0, explored=4.5) == approx(10, abs=0.02)


def test_the_last_population_grows_until_its_cov_is_a_quarter_of_the_target():
    assert final_population_size(0.024, 0.1, group=1) is None
    assert final_population_size(0.075, 0.1, group=1) == approx(9 * 6000, abs=1)
    assert final_population_size(1.0, 0.1, group=1) == 25 * 6000
    assert final_population_size(1.0, 0.1, group=25) == 5 * 6000


def on_a_grid(problem, surrogate, size):
    """The midpoint rule along the first axis, as two equal samples so that its cov is 0."""
    x = np.arange(-8.995, 9, 0.01)
    u = np.outer(np.append(x, x), np.eye(problem.dimension)[0])
    return Population(u, 0.005 * stats.norm.pdf(u[:, 0]), group=len(x))


@pytest.fixture
def learn(monkeypatch):
    def learn(bench, surrogate, populate=on_a_grid, **settings):
        monkeypatch.setattr(KrigingFitter, "fit", lambda self, u, z: surrogate)
        learner = Learner(bench.problem, ActiveLearning(**settings), "test", populate)

        async def work():
            await learner.explore(4.5, inner=True)
            return await learner.learn()

        return bench.run(work())

    return learn


def test_the_first_runs_are_the_origin_and_two_spheres_and_later_ones_one_sphere():
    bench = Bench(plane(3), 4)
    learner = Learner(bench.problem, ActiveLearning(), "test", on_a_grid)

    async def work():
        await learner.explore(4.5, inner=True)
        await learner.explore(6.0, inner=False)

    bench.run(work())
    assert np.linalg.norm(bench.points, axis=1) == approx([0] + [4.5] * 8 + [2.25] * 6 + [6] * 8)


@pytest.mark.parametrize("sign", [1, -1])
def test_even_a_sure_surrogate_is_tested_by_one_batch(learn, sign):
    bench = Bench(lambda u: sign * (3 - u[:, 0]), 2)
    estimate = learn(bench, KnownSurrogate(plane(3)))
    assert (estimate.converged, estimate.beta) == (True, approx(sign * 3, abs=1e-3))
    assert estimate.alpha == approx([-sign, 0], abs=1e-3)
    assert bench.rounds[1:] == [6]
    assert [report.progress for report in bench.reports] == approx([0, 1 / 3])


def test_a_beta_beyond_the_first_runs_sends_the_model_further_out(learn):
    bench = Bench(plane(5), 2)
    assert learn(bench, KnownSurrogate(plane(5))).converged
    assert np.linalg.norm(bench.batches[-1], axis=1) == approx(np.full(10, 6.5), abs=1e-3)


def test_an_uncertain_surrogate_stops_unconverged_at_its_limit_and_says_how_uncertain(learn):
    bench = Bench(plane(3), 2)
    estimate = learn(bench, KnownSurrogate(plane(3), std=0.1), max_points=25)
    assert bench.rounds == [15, 6, 4]
    assert not estimate.converged
    assert "limit of 25 points" in estimate.warnings[0]

    wrong, _ = quad(lambda u: stats.norm.pdf(u) * stats.norm.sf(abs(u - 3) / 0.1), 2, 4, points=[3])
    assert bench.reports[0].cov == approx(wrong / stats.norm.sf(3), rel=0.01)


@pytest.mark.parametrize(("n", "most"), [(3, 236), (40, 600)])
def test_a_surrogate_that_sees_no_failure_but_is_unsure_goes_on_to_the_default_limit(learn, monkeypatch, n, most):
    monkeypatch.setattr(learning, "next_batch", lambda classes, count, *others: np.ones((count, n)))
    estimate = learn(Bench(plane(30), n), KnownSurrogate(constant(1.0), std=1.0), batch=200)
    assert f"limit of {most} points" in estimate.warnings[0]


def test_a_surrogate_that_is_sure_of_no_failure_looks_far_out_and_gives_no_beta(learn):
    bench = Bench(plane(30), 2)
    estimate = learn(bench, KnownSurrogate(plane(30)))
    assert math.isnan(estimate.beta)
    assert "no change of Z's sign" in estimate.warnings[0]
    assert np.linalg.norm(bench.points, axis=1).max() > 9


@pytest.mark.parametrize(("target_cov", "converged"), [(0.12, True), (0.08, False)])
def test_what_errors_leave_unknown_must_lie_within_the_target(learn, target_cov, converged):
    def three_points(problem, surrogate, size):
        # pf is 0.011, of which the point without a value makes up 9%.
        return Population(np.array([[0.0], [3.5], [-4.6]] * 2), np.array([0.988, 0.01, 0.002] * 2) / 2, group=3)

    bench = Bench(replaced(plane(3), lambda u: u[:, 0] < -4, np.nan), 1)
    estimate = learn(bench, KnownSurrogate(plane(3)), three_points, target_cov=target_cov)
    assert estimate.converged == converged
    assert "unknown by 9%" in estimate.warnings[0]


def test_a_pf_that_a_finer_population_does_not_settle_is_not_converged(learn):
    sizes = []

    def two_points(problem, surrogate, size):
        sizes.append(size)
        return Population(np.array([[0.0], [3.5]]), np.array([0.99, 0.01]))

    estimate = learn(Bench(plane(3), 1), KnownSurrogate(plane(3)), two_points)
    assert sizes[-1] > sizes[0]
    assert not estimate.converged
    assert "could not be integrated" in estimate.warnings[0]


@pytest.mark.parametrize("true_beta", [2, 4])
@pytest.mark.parametrize(("method", "settings"), [(active_learning, ActiveLearning()), (dars, Dars())])
def test_the_model_overrules_a_surrogate_that_is_sure_and_wrong(monkeypatch, method, settings, true_beta):
    monkeypatch.setattr(KrigingFitter, "fit", lambda self, u, z: KnownSurrogate(plane(3)))
    estimate = Bench(plane(true_beta), 2).solve(method, settings)
    assert estimate.converged
    assert re.search(r"gave beta (2\.9|3\.0)", estimate.steps[0])
    assert estimate.pf == approx(stats.norm.sf(true_beta), rel=2 * settings.target_cov)


def test_a_model_without_any_value_ends_the_method():
    with pytest.raises(NoValues):
        Bench(constant(math.nan), 2).solve(active_learning, ActiveLearning())


def test_a_model_that_only_stands_or_fails_gets_no_surrogate():
    estimate = Bench(lambda u: np.sign(3 - u[:, 0]), 2).solve(active_learning, ActiveLearning())
    assert math.isnan(estimate.beta)
    assert "too few values" in estimate.warnings[0]


@pytest.mark.parametrize(("method", "settings"), [(active_learning, ActiveLearning()), (dars, Dars())])
def test_with_real_fits_both_methods_find_both_tails_of_a_parabola(method, settings):
    estimate = Bench(lambda u: 9 - u[:, 0] ** 2, 2).solve(method, settings)
    assert estimate.converged
    assert estimate.pf == approx(2 * stats.norm.sf(3), rel=0.06)
