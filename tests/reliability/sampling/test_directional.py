import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import chi2, norm

from quaybeta.reliability.problem import NoValues, OutOfBudget
from quaybeta.reliability.sampling.directional import directional, group_size, is_scanned_finely, plan_ray
from quaybeta.spec.methods import Directional
from tests.support.analysis import crashing, hidden
from tests.support.sampling import Bench, constant, plane, replaced


@pytest.mark.parametrize(
    ("planned", "missing", "size"),
    [(0, 10, 48), (150, 5000, 84), (150, 50, 60), (1000, 5000, 132), (1990, 5000, 10)],
    ids=["the smallest", "half as many again", "those missing", "half the batch", "up to the limit"],
)
def test_a_group_holds_whole_rounds_of_the_twelve_replicates(planned, missing, size):
    assert group_size(Directional(batch=256, max_rays=2000), planned, missing) == size


def test_every_replicate_has_fine_scans_and_they_get_rarer():
    early = [number for number in range(512) if is_scanned_finely(number)]
    late = [number for number in range(512, 1024) if is_scanned_finely(number)]
    assert len({number % 12 for number in early}) == len({number % 12 for number in late}) == 12
    assert len(early) > 2 * len(late)


def test_a_ray_finds_its_roots_the_more_closely_the_more_it_weighs():
    assert plan_ray(np.ones(5), 4.0, 1.0, 1e-3, fine=False).p_rare == approx(2.5e-4)
    assert plan_ray(np.ones(5), 1e-6, 1.0, 1e-3, fine=False).p_rare == approx(1e-2)


def test_a_ray_that_points_away_from_the_known_failures_looks_further_out():
    towards, away = (plan_ray(np.ones(5), weight, 1.0, 1e-3, fine=False) for weight in (0.5, 3))
    assert chi2.sf(away.radii[-1] ** 2, 5) < 1e-12 < chi2.sf(towards.radii[-1] ** 2, 5)


def test_a_sphere_is_integrated_exactly_by_the_fewest_rays():
    bench = Bench(lambda u: 3.2 - np.linalg.norm(u, axis=1), 2)
    estimate = bench.solve(directional, Directional())
    assert (estimate.converged, estimate.pf) == (True, approx(math.exp(-5.12)))
    assert [report.progress for report in bench.reports] == [0.5, 1]


def test_the_rays_planned_stop_at_the_limit():
    bench = Bench(constant(1), 2)
    estimate = bench.solve(directional, Directional(max_rays=250))
    assert "Z stayed positive on all 250 rays" in estimate.warnings[0]


def test_no_more_rays_are_planned_than_are_missing():
    # Without a root, 512 rays are needed, which whole rounds of the replicates make 516.
    estimate = Bench(constant(-1), 2).solve(directional, Directional())
    assert "Z stayed negative on all 516 rays" in estimate.warnings[0]


def test_the_last_probes_of_the_first_rays_run_beside_the_origin_and_are_used_again():
    bench = Bench(plane(3), 2)
    bench.solve(directional, Directional())
    assert bench.rounds[0] == 1 + 48
    later = {point.tobytes() for point in bench.points[49:]}
    assert all(point.tobytes() in later for point in bench.batches[1])


@pytest.mark.parametrize(("budget", "first_round"), [(959, 1), (960, 49)])
def test_probes_run_ahead_only_on_a_budget_of_twenty_runs_for_each(budget, first_round):
    async def funded(problem):
        await problem.afford(1)
        return await directional(problem, Directional())

    bench = Bench(plane(3), 2, budget=budget)
    bench.solve(funded)
    assert bench.rounds[0] == first_round


def test_on_a_budget_each_ray_has_runs_set_aside_for_its_root_and_all_that_start_are_counted():
    bench = Bench(plane(3), 2, budget=21)
    with pytest.raises(OutOfBudget):
        bench.solve(directional, Directional())
    # After the origin, 20 runs are enough for four rays with two probes and three runs to spare.
    assert bench.rounds[:2] == [1, 8]
    scans = sum(len(batch) > 1 for batch in bench.batches)
    assert bench.reports[-1].progress == approx(scans / 96)


def test_a_ray_that_the_budget_could_not_finish_is_not_started():
    bench = Bench(plane(3), 2, budget=5)
    with pytest.raises(OutOfBudget):
        bench.solve(directional, Directional())
    assert bench.rounds == [1]


def test_a_model_without_a_value_at_the_origin_alone_is_sampled():
    z = replaced(plane(3), lambda u: np.linalg.norm(u, axis=1) < 0.01, np.nan)
    assert Bench(z, 2).solve(directional, Directional()).beta == approx(3, abs=0.1)


def test_a_model_without_a_value_around_the_origin_ends_the_method():
    z = replaced(plane(3), lambda u: np.linalg.norm(u, axis=1) < 1, np.nan)
    with pytest.raises(NoValues):
        Bench(z, 2).solve(directional, Directional())


@pytest.mark.parametrize(("target_cov", "converged"), [(0.2, True), (0.13, False)])
def test_what_errors_leave_unknown_must_lie_within_the_target(target_cov, converged):
    # Phi(-3) fails and Phi(-3.26) has no value, so pf is unknown by 17% either way.
    z = replaced(plane(3), lambda u: u[:, 0] < -3.26, np.nan)
    assert Bench(z, 1).solve(directional, Directional(target_cov=target_cov)).converged == converged


@pytest.mark.parametrize(
    ("formula", "dimension", "pf"),
    [
        ("3 - x1", 1, norm.sf(3)),
        ("3 - x1", 2, norm.sf(3)),
        ("6 - x1", 3, norm.sf(6)),
        ("3 - x1", 5, norm.sf(3)),
        ("3 - abs(x1)", 2, 2 * norm.sf(3)),
        ("x1", 2, 0.5),
        ("(x1 - 2) * (x1 - 2.6)", 2, norm.sf(2) - norm.sf(2.6)),  # safe again further out
        ("abs(hypot(x1, x2) - 2) - 0.3", 2, chi2.sf(1.7**2, 2) - chi2.sf(2.3**2, 2)),
        ("1 if x1 < 3 else -1", 2, norm.sf(3)),
    ],
)
def test_pf_agrees_with_closed_forms(formula, dimension, pf):
    found = hidden(formula, dimension, "directional")
    assert found.status == "converged"
    assert found.state.pf == pytest.approx(pf, rel=0.25)
    assert found.state.cov <= 0.1


def in_steps(z, step, offset=0.0):
    return lambda u: np.floor(z(u) / step) * step + offset


def stripes(u):
    return 2.5 - u[:, 0] - 1.5 * (np.sin(15 * u[:, 1]) > 0.5)


@pytest.mark.parametrize(
    ("z", "dimension", "pf"),
    [
        (in_steps(plane(3.5), 0.5), 8, norm.sf(3.5)),
        (in_steps(plane(3.5), 0.5, offset=-0.01), 2, norm.sf(3)),
        (in_steps(plane(3.5), 0.1), 2, norm.sf(3.5)),
        (lambda u: -0.01 - in_steps(plane(3.5), 0.5)(u), 2, norm.cdf(3.5)),
        (lambda u: (3 - u[:, 0]) ** 3, 2, norm.sf(3)),
        (lambda u: np.maximum(3 - u[:, 0], -0.001), 2, norm.sf(3)),
        (lambda u: np.minimum(3 + u[:, 0], in_steps(plane(3), 0.5)(u)), 2, 2 * norm.sf(3)),
    ],
    ids=["at 0", "below 0", "small steps", "mostly failing", "flat", "clipped", "one mode of two"],
)
def test_a_small_z_is_not_taken_for_a_near_root(z, dimension, pf):
    estimate = Bench(z, dimension).solve(directional, Directional())
    assert estimate.converged
    assert min(estimate.pf, 1 - estimate.pf) == approx(min(pf, 1 - pf), rel=0.15)
    assert "bracketed" in estimate.steps[0]


def test_stripes_that_are_thinner_than_a_scan_are_sampled():
    # The sine lies above 0.5 for a third of each period.
    estimate = Bench(stripes, 2).solve(directional, Directional(target_cov=0.05))
    assert estimate.converged
    assert estimate.pf == approx(norm.sf(1) / 3 + 2 * norm.sf(2.5) / 3, rel=0.12)
    assert "sampled" in estimate.steps[0]


@pytest.mark.parametrize("z", [plane(3), lambda u: np.exp(1 - u[:, 0] / 3) - 1], ids=["plane", "curved"])
def test_a_smooth_z_keeps_the_shortcut(z):
    assert Bench(z, 2).solve(directional, Directional()).steps == ()


def test_rays_that_are_searched_again_keep_within_the_limit():
    bench = Bench(stripes, 2)
    bench.solve(directional, Directional(max_rays=150))
    angles = np.arctan2(*bench.points[1:].T)
    assert len(np.unique(angles.round(8))) == 150


def test_a_biased_estimate_stands_with_a_warning_until_its_rays_are_searched_again():
    bench = Bench(in_steps(plane(3.5), 0.5), 2)
    bench.solve(directional, Directional())
    biased = [report for report in bench.reports if "biased" in "".join(report.warnings)]
    assert biased[0].steps
    assert bench.reports[-1].warnings == ()


def test_means_that_fail_give_a_negative_beta_and_the_same_signs():
    state = hidden("x1 - 3", 2, "directional").state
    assert (state.beta, state.alpha["x1"]) == pytest.approx((-3, 1), abs=0.05)


def test_a_model_that_only_stands_or_collapses():
    state = hidden("1", 2, "directional", spoil=lambda x, z: {"collapsed": x["x2"] > 3, "z": z}).state
    assert (state.beta, state.collapse_share) == pytest.approx((3, 1), abs=0.05)


def test_scattered_crashes_are_worked_around():
    found = hidden("3 - x1", 2, "directional", spoil=crashing(0.1))
    assert (found.status, found.state.beta) == ("converged", pytest.approx(3, abs=0.05))


def test_a_region_of_errors_is_counted_neither_as_safe_nor_as_failed():
    found = hidden("3 - x1", 2, "directional", spoil=lambda x, z: {"z": math.nan if x["x2"] > 2.5 else z})
    assert found.status == "unconverged"
    assert found.state.pf_bounds == pytest.approx((norm.sf(3), norm.sf(3) + norm.sf(2.5)), rel=0.3)
    assert "unknown" in found.state.warnings[0]


@pytest.mark.parametrize("formula", ["1 + x1**2", "-1 - x1**2"])
def test_impossible_or_certain_failure_ends_without_a_beta(formula):
    found = hidden(formula, 2, "directional")
    assert (found.status, found.state.beta) == ("unconverged", None)


def test_the_cap_on_rays_ends_the_sampling():
    found = hidden("4 - x1", 10, {"type": "directional", "max_rays": 300})
    assert found.status == "unconverged"
    assert "300 rays" in found.state.warnings[0]
