import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from quaybeta.reliability.problem import NoValues
from quaybeta.reliability.sampling import subset as module
from quaybeta.reliability.sampling.subset import (
    SubsetRepeat,
    conclude,
    conditional_sample,
    next_level,
    next_sigma,
    repeats_needed,
    simulate,
    subset,
    summarise,
)
from quaybeta.spec.methods import Subset
from tests.support.sampling import Bench, constant, plane, replaced


def repeats(values, unknown=0.0, failures=((3.0, 4.0),)):
    return [SubsetRepeat(value, unknown, value / 4, np.array(failures), 1000) for value in values]


def test_a_threshold_leaves_a_seed_for_each_chain_below_it():
    level = next_level(np.array([5, 1, math.nan, 4, -2, 3]), chains=2)
    assert (level.threshold, level.seeds.tolist()) == (3, [1, 4])


@pytest.mark.parametrize("z", [[-1, -2, -3, 4], [2, 2, 2, 2]], ids=["enough fail", "flat"])
def test_the_levels_end_at_failure_or_where_z_is_flat(z):
    assert next_level(np.array(z, dtype=float), chains=2) is None


def test_a_candidate_mixes_the_point_and_the_noise_so_that_the_variance_stays_one():
    # 0.8^2 + 0.6^2 = 1
    assert conditional_sample(np.array([2.0, 0.0]), np.array([-1.0, 3.0]), 0.6) == approx([1.0, 1.8])


def test_the_step_follows_the_acceptance():
    assert next_sigma(0.6, 0.44) == approx(0.51)
    assert math.log(next_sigma(0.6, 0.7) / next_sigma(0.6, 0.2)) == approx(0.5)
    assert next_sigma(0.9, 1.0) < 1


def stairs(u):
    """It collapses beyond 2, and its first threshold is the step just before that."""
    return np.where(u[:, 0] >= 2, -np.inf, 1.5 - np.floor(u[:, 0]))


def test_with_equal_values_a_level_has_the_probability_of_the_seeds_that_it_really_has():
    bench = Bench(stairs, 2)
    found = bench.solve(simulate, 0, 50, 1.0)
    share = np.mean(bench.batches[0][:, 0] >= 2)
    assert 0 < share < 0.05
    assert (found.p_rare, found.collapsed) == approx((share, share))
    assert found.samples == len(bench.points) == 500 + 450
    assert (found.failures[:, 0] >= 2).all()


def test_errors_within_a_level_count_by_that_levels_probability():
    bench = Bench(replaced(stairs, lambda u: u[:, 1] > 1, np.nan), 2)
    found = bench.solve(simulate, 0, 50, 1.0)
    at_first = np.mean(bench.batches[0][:, 1] > 1)
    # Each point that ends in an error is tried three times.
    in_chains = sum(batch[0, 1] > 1 for batch in bench.batches if len(batch) == 1) / 3
    assert found.unknown == approx(at_first + found.p_rare * in_chains / 500)


def test_the_step_is_adapted_to_the_share_of_candidates_that_stayed_in_the_level(monkeypatch):
    seen = []
    monkeypatch.setattr(module, "next_sigma", lambda sigma, acceptance: seen.append(acceptance))
    bench = Bench(stairs, 2)
    bench.solve(simulate, 0, 50, 1.0)
    assert seen == approx([np.mean(bench.points[500:, 0] >= 2)])


def test_one_large_simulation_gives_the_pf_and_the_failures_of_a_plane():
    found = Bench(plane(2.8), 2).solve(simulate, 0, 400, 1.0)
    assert found.p_rare == approx(stats.norm.sf(2.8), rel=0.3)
    assert found.failures.mean(axis=0) == approx([stats.truncnorm(2.8, np.inf).mean(), 0], abs=0.2)


def test_the_repeats_needed_follow_from_their_scatter():
    # 1, 2 and 3 have a mean of 2 and a standard deviation of 1, and (0.5 / 0.1)^2 is 25.
    assert repeats_needed(repeats([1e-4, 2e-4, 3e-4]), 0.1) == approx(25)
    assert repeats_needed(repeats([1e-4, 1e-4]), 0.1) == 6
    assert repeats_needed(repeats([1e-4]), 0.1) == 3
    assert repeats_needed(repeats([0.0]), 0.1) == 2


def test_the_estimate_is_the_mean_of_the_repeats_and_half_of_what_is_unknown():
    estimate = summarise(repeats([1e-4, 2e-4, 3e-4], unknown=4e-5), 1.0)
    assert estimate.pf == approx(2.2e-4)
    assert estimate.bounds == approx((2e-4, 2.4e-4))
    assert estimate.cov == approx(stats.sem([1, 2, 3]) / 2)
    assert estimate.alpha == approx([-0.6, -0.8])
    assert estimate.collapse_share == approx(0.25)


def test_one_repeat_has_no_known_error():
    assert summarise(repeats([1e-4]), 1.0).cov == math.inf


def test_a_failure_found_long_ago_still_gives_the_design_point():
    done = repeats([1e-4]) + repeats([0.0] * 25, failures=np.empty((0, 2)))
    assert summarise(done, 1.0).alpha == approx([-0.6, -0.8])


@pytest.mark.parametrize(("unknown", "converged"), [(1.9e-5, True), (2.1e-5, False)])
def test_what_errors_leave_unknown_must_lie_within_the_target(unknown, converged):
    estimate = conclude(repeats([1e-4] * 6, unknown), 1.0, 0.1, 9000)
    assert estimate.converged == converged
    assert "no value" in estimate.warnings[0]


def test_five_repeats_are_too_few_however_well_they_agree():
    estimate = conclude(repeats([1e-4] * 5), 1.0, 0.1, 5000)
    assert not estimate.converged
    assert "limit of 5000 samples" in estimate.warnings[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_independent_repeats_reach_the_target_on_either_side(sign):
    bench = Bench(lambda u: sign * (1.8 - u[:, 0]), 2)
    estimate = bench.solve(subset, Subset(batch=20))
    assert (estimate.converged, estimate.beta) == (True, approx(sign * 1.8, abs=0.12))
    assert bench.reports[1].progress == approx(1 / 3)

    # The sign is found from the first level of the first repeat, which is not run again.
    first_levels = [batch.tobytes() for batch in bench.batches if len(batch) > 1]
    assert len(set(first_levels)) == len(first_levels) == len(bench.reports) - 1


def test_a_z_that_never_falls_gives_no_beta():
    estimate = Bench(constant(1), 2).solve(subset, Subset(batch=20))
    assert math.isnan(estimate.beta)
    assert not estimate.converged
    assert "reached no failure" in estimate.warnings[0]


def test_a_limit_within_the_first_repeat_gives_the_pf_of_its_last_whole_level():
    # Three levels take 2,800 samples, and reach a probability of 0.01. A twentieth of that fails.
    bench = Bench(plane(3.3), 2)
    estimate = bench.solve(subset, Subset(max_samples=3000))
    assert len(bench.points) == 2800
    assert (estimate.converged, estimate.beta) == (False, approx(3.3, abs=0.25))


def test_a_z_of_exactly_zero_is_safe_also_where_most_samples_fail():
    estimate = Bench(lambda u: np.minimum(u[:, 0] - 1, 0), 2).solve(subset, Subset(batch=20))
    assert estimate.beta == approx(-1, abs=0.1)


def test_a_z_without_any_value_ends_the_method():
    with pytest.raises(NoValues):
        Bench(constant(math.nan), 2).solve(subset, Subset(batch=20))
