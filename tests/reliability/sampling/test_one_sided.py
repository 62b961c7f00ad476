"""What every sampling method says when no run fails, or all do."""

import pytest
from pytest import approx
from scipy.stats import norm

from quaybeta.reliability.sampling.one_sided import largest_unseen, one_sided
from tests.support.analysis import STANDARD, analyse, hidden

METHODS = {
    "monte_carlo": {"type": "monte_carlo", "max_samples": 2000},
    "directional": {"type": "directional", "max_rays": 100},
    "subset": {"type": "subset", "batch": 20},
    "design_points": {"type": "importance", "max_samples": 2000},
    "adaptive": {"type": "importance", "sampling": "adaptive", "max_samples": 2000},
    "increased_variance": {"type": "importance", "sampling": "increased_variance", "max_samples": 2000},
}


def test_the_bound_is_the_probability_at_which_all_samples_miss_once_in_forty_times():
    assert (1 - largest_unseen(500)) ** 500 == approx(1 / 40)
    assert (1 - largest_unseen(500, largest_weight=20) / 20) ** 500 == approx(1 / 40)
    assert largest_unseen(5, largest_weight=20) == largest_unseen(5, errors=5) == 1


def test_the_warning_gives_the_bound_on_pf_and_on_beta():
    # Phi(-3) is 0.00135.
    none, every = (one_sided("test", all_fail, 0.00135001, "Seen.") for all_fail in (False, True))
    assert none.warnings == ("Seen. With 95% confidence, pf is below 0.0014, and beta is above 3.00.",)
    assert "within 0.0014 of 1, and beta is below -3.00" in every.warnings[0]
    assert "too little to bound" in one_sided("test", False, 1, "Seen.").warnings[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [None, 300])
@pytest.mark.parametrize("z", [1, -1])
def test_a_z_of_one_sign_gives_a_bound_on_the_right_side(method, budget, z):
    job = {"variables": {"x1": STANDARD, "x2": STANDARD}, "limit_states": {"z": f"{z} + 0 * x1 * x2"}}
    state = analyse(job | {"method": METHODS[method], "budget": {"max_runs": budget}}).state
    low, high = state.pf_interval
    said = " ".join(state.warnings).lower()
    assert (state.converged, state.beta) == (False, None)
    if z > 0:
        assert 0 == low < high < 0.5
        assert "pf is below" in said
    else:
        assert 0.5 < low < high == 1
        assert "of 1, and beta is below" in said
        assert "no failure" not in said
        assert "not one of" not in said


@pytest.mark.parametrize("method", METHODS)
def test_the_bound_holds_where_failure_is_just_out_of_sight(method):
    # A small square near the origin fails, and Z gives no hint of it.
    pf = (norm.cdf(0.55) - norm.cdf(0.5)) ** 2
    formula = "-1 if max(abs(x1 - 0.525), abs(x2 - 0.525)) < 0.025 else 1"
    job = {"variables": {"x1": STANDARD, "x2": STANDARD}, "limit_states": {"z": formula}}
    states = [analyse(job | {"method": METHODS[method], "seed": seed}).state for seed in range(4)]
    bounds = [state.pf_interval[1] for state in states if state.beta is None]
    assert min(bounds) > pf


def test_the_bound_replaces_the_last_guess_of_a_form_that_found_no_failure():
    state = hidden("1 + x1**2", 2, "importance", budget={"max_runs": 420}).state
    assert state.beta is None
    assert 0 == state.pf_interval[0] < state.pf_interval[1] < 0.5


def test_on_a_line_two_rays_bound_pf_by_their_reach_and_say_what_that_assumes():
    state = hidden("1 + x1**2", 1, "directional").state
    assert state.pf_interval == (0, 1e-10)
    assert "assumes that Z keeps its sign" in state.warnings[0]


@pytest.mark.parametrize("method", ["bus", "weighting"])
@pytest.mark.parametrize(("z", "end"), [(1, 0), (-1, 1)])
def test_updating_gives_such_a_bound_too(method, z, end):
    evidence = {"readings": [{"of": "x1", "value": 0.5, "std": 1}], "method": method, "samples": 200}
    job = {"variables": {"x1": STANDARD}, "limit_states": {"z": f"{z} + 0 * x1"}, "evidence": evidence}
    state = analyse(job | {"method": {"type": "monte_carlo", "max_samples": 10}}).state
    assert state.beta is None
    assert state.pf_interval[end] == end
    assert 0 < state.pf_interval[1] - state.pf_interval[0] < 0.1
