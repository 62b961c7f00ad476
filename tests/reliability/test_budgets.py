"""Every limit holds for every sampling and updating method, and leaves the best estimate so far."""

import math

import pytest
from pytest import approx
from scipy.stats import norm

from quaybeta.reliability.updating.likelihood import Likelihood
from tests.support.analysis import crashing, hidden

SAMPLING = {
    "monte_carlo": {"type": "monte_carlo"},
    "subset": {"type": "subset", "batch": 20},
    "design_points": {"type": "importance"},
    "adaptive": {"type": "importance", "sampling": "adaptive"},
    "increased_variance": {"type": "importance", "sampling": "increased_variance"},
    "directional": {"type": "directional"},
}
PLANE = "1.5 - 0.6 * x1 - 0.8 * x2"
READING = {"readings": [{"of": "z", "value": 1.0, "std": 1.0}], "target_cov": 0.01}
PF_AFTER_THE_READING = norm(1.25, math.sqrt(0.5)).cdf(0)
"""The prior of Z and the reading have the same variance, so the posterior lies halfway."""


def sampled(name, limit=None, budget=None, spoil=None):
    method = SAMPLING[name] | {"target_cov": 0.01} | (limit or {})
    return hidden(PLANE, 2, method, budget={"max_runs": budget}, spoil=spoil)


def assert_cut_short_around(found, pf, why):
    low, high = found.state.pf_interval
    assert found.status == "unconverged"
    assert low <= pf <= high
    assert why in " ".join(found.state.warnings)


@pytest.mark.parametrize("name", SAMPLING)
@pytest.mark.parametrize("budget", [1, 7, 30, 250, 700])
@pytest.mark.parametrize("spoil", [None, crashing(0.05)], ids=["clean", "crashing"])
def test_the_budget_holds_and_leaves_an_estimate(name, budget, spoil):
    if name == "directional":
        budget = min(budget, 400)
    found = sampled(name, budget=budget, spoil=spoil)
    assert (found.status, found.runs <= budget) == ("unconverged", True)
    if budget >= 250:
        assert_cut_short_around(found, norm.sf(1.5), f"budget of {budget} runs")
        assert found.state.beta == approx(1.5, abs=0.3)
        assert bool(found.state.steps) == (name == "design_points")


@pytest.mark.parametrize("name", [name for name in SAMPLING if name != "directional"])
@pytest.mark.parametrize("most", [10, 20, 250, 700])
def test_max_samples_holds_and_leaves_an_estimate(name, most):
    found = sampled(name, {"max_samples": most})
    assert found.runs <= most
    if name == "design_points" and most <= 20:
        assert found.status == "unconverged"
        assert found.state.beta == approx(1.5, abs=0.3)
    else:
        assert_cut_short_around(found, norm.sf(1.5), f"limit of {most} samples")


@pytest.mark.parametrize("most", [16, 50, 130])
def test_max_rays_holds(most):
    found = sampled("directional", {"max_rays": most})
    angles = {round(math.atan2(x["x1"], x["x2"]), 8) for x in found.inputs if any(x.values())}
    assert len(angles) == most
    assert_cut_short_around(found, norm.sf(1.5), f"limit of {most} rays")


@pytest.mark.parametrize("most", [10, 250, 700, 1500, 4000])
def test_max_samples_holds_for_bus(most, monkeypatch):
    async def stay(self, start, covariance):
        return start

    # The prior beta and the search for the most likely values are not limited by max_samples.
    monkeypatch.setattr(Likelihood, "most_likely", stay)
    runs_of_form = hidden(PLANE, 2, "form").runs
    found = hidden(PLANE, 2, "form", evidence=READING | {"samples": 200, "max_samples": most})
    assert found.runs - runs_of_form <= most
    assert_cut_short_around(found, PF_AFTER_THE_READING, f"limit of {most} samples")


@pytest.mark.parametrize("method", [{"method": "bus", "samples": 200}, {"method": "weighting"}], ids=str)
@pytest.mark.parametrize("budget", [30, 1500])
def test_the_budget_holds_for_updating(method, budget):
    found = hidden(PLANE, 2, "form", evidence=READING | method, budget={"max_runs": budget})
    assert (found.status, found.runs <= budget) == ("unconverged", True)
    if budget > 30:
        assert found.state.method == method["method"]
        assert found.state.beta == approx(norm.isf(PF_AFTER_THE_READING), abs=0.2)
        assert f"budget of {budget} runs" in found.state.warnings[-1]
