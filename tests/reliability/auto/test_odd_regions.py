"""Regions that no plane can hold, and margins that mislead. Each pf is a closed form."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import quaybeta
from tests.support.analysis import STANDARD, hidden
from tests.support.auto import assert_right


def run(dimension, outputs, seed=1, **more):
    """`outputs` gives those of the model from the list of its standard normal variables."""
    names = [f"x{i}" for i in range(dimension)]
    job = {
        "seed": seed,
        "variables": {name: {"distribution": "normal", "mean": 0, "std": 1} for name in names},
        "limit_states": {"g": "z"},
    }
    result = quaybeta.run(job | more, lambda x: outputs([x[name] for name in names], x))
    return result.limit_states["g"]


def either(first, second):
    return first + second - first * second


@pytest.mark.parametrize("dimension", [1, 2, 3, 10])
@pytest.mark.parametrize("in_band", [{"collapsed": True}, {"z": -8}])
def test_a_band_of_failure_near_the_medians_is_found(dimension, in_band):
    found = run(dimension, lambda x, _: in_band if -1.3 < x[-1] < -0.7 else {"z": 3.8 - x[0]}, seed=2)
    assert found.converged
    assert found.pf == approx(either(norm.cdf(-0.7) - norm.cdf(-1.3), norm.sf(3.8)), rel=0.3)


def test_a_band_across_all_variables_is_not_dropped_once_runs_have_met_it():
    def outputs(x, _):
        return {"collapsed": 2.4 < sum(x[1:]) / 3 < 3.0, "z": 3.8 - x[0]}

    found = run(10, outputs, budget={"max_runs": 1500})
    assert not found.converged
    assert found.pf > 5 * norm.sf(3.8)


@pytest.mark.parametrize("seed", [3, 5])
def test_a_margin_that_covers_one_way_to_collapse_does_not_hide_another(seed):
    def outputs(x, _):
        return {"collapsed": x[1] > 4 or x[2] > 3, "collapse_margin": 4 - x[1], "z": 3.6 - x[0]}

    found = run(6, outputs, seed)
    assert found.converged
    assert found.pf == approx(1 - norm.cdf(4) * norm.cdf(3) * norm.cdf(3.6), rel=0.3)


def test_a_z_that_only_touches_zero_gets_a_bound_and_no_beta():
    found = run(2, lambda x, _: {"z": max(3 - x[0], 0)})
    assert not found.converged
    assert found.beta is None
    assert found.pf_interval[0] == 0


def test_a_study_checks_each_of_its_values():
    def outputs(x, inputs):
        margin = 2.5 + 2 * abs(inputs["c"] - 1) - x[1]
        return {"collapsed": margin < 0, "z": 3.5 - x[0]}

    model = {"inputs": {name: name for name in ("x0", "x1", "c")}}
    found = run(2, outputs, constants={"c": 0}, model=model, study={"constant": "c", "values": [0, 1, 2]})
    assert found.study[1].beta == approx(norm.isf(either(norm.sf(2.5), norm.sf(3.5))), abs=0.1)


def test_the_years_do_not_converge_when_a_further_way_to_fail_governs_them():
    # The second way is new each year, so over 50 years it has a beta of 2.27 by itself.
    normal = {"distribution": "normal", "mean": 0, "std": 1}
    job = {
        "variables": {"a": normal, "b": normal | {"autocorrelation": 0}},
        "limit_states": {"g": "min(3 - a, 3.5 - b)"},
        "years": {"last": 50},
    }
    found = quaybeta.run(job).limit_states["g"]
    assert not found.converged
    assert any("another grows differently" in warning for warning in found.warnings)


def test_a_hidden_sum_of_lognormal_strengths_is_found_whatever_their_names():
    names = [f"{letter}_strength" for letter in "abcdefghijklmnopqrst"]
    sigma = math.sqrt(math.log(1 + 0.4**2))
    sums = np.random.default_rng(0).lognormal(-(sigma**2) / 2, sigma, (400_000, 20)).sum(axis=1)
    needed = np.quantile(sums, 2e-3)

    strength = {"distribution": "lognormal", "mean": 1, "cov": 0.4}
    variables = {"load": STANDARD} | dict.fromkeys(names, strength)
    found = hidden(f"min(3.6 - load, 5 * ({' + '.join(names)} - {needed}))", variables, "auto")
    assert_right(found.state, 2e-3 + norm.sf(3.6))


@pytest.mark.parametrize(("yearly_beta", "converged"), [(4.2, False), (4.4, False), (5.2, True)])
def test_the_years_are_not_converged_if_a_second_way_to_fail_changes_the_lifetime_pf(yearly_beta, converged):
    # Over 50 years the yearly load adds 138%, 56% and 1% to the lasting way's pf.
    variables = {"lasting": STANDARD, "yearly": STANDARD | {"autocorrelation": 0}}
    found = hidden(f"min(3.3 - lasting, 4 * ({yearly_beta} - yearly))", variables, "auto", years={"last": 50}).state
    assert found.beta == approx(3.3, abs=0.06)
    assert found.converged == converged
