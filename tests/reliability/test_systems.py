import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.systems import Systems
from quaybeta.spec.methods import Auto, Form, MonteCarlo, PointEstimate
from quaybeta.spec.systems import System
from tests.support.analysis import STANDARD, analyse
from tests.support.bench import ERROR, Bench, vector

SYSTEMS = {
    "any": System(series=["a", "b"]),
    "both": System(parallel=["a", "b"]),
    "nested": System(series=["both", "a"]),
}
SAMPLED = Estimate(method="sampled")


def on_bench(name, z_at_origin=-4.0):
    bench = Bench(lambda x, y: z_at_origin, 2, name=name)
    return bench, Systems(SYSTEMS, lambda member: replace(bench.problem, name=member))


def test_the_leaves_of_a_system_are_its_limit_states_once_each():
    assert on_bench("nested")[1].leaves("nested") == ["a", "b"]


def test_the_cut_sets_are_the_least_sets_of_members_that_fail_a_system():
    systems = {
        "ab": System(series=["a", "b"]),
        "ac": System(series=["a", "c"]),
        "both": System(parallel=["ab", "ac"]),
        "all": System(parallel=["both", "d"]),
    }
    assert Systems(systems, None).cut_sets("all") == [{"a", "d"}, {"b", "c", "d"}]


def test_form_does_not_begin_on_a_system_with_too_many_cut_sets():
    systems = {f"s{i}": System(series=[f"a{i}", f"b{i}"]) for i in range(6)}
    systems["z"] = System(parallel=list(systems))
    bench = Bench(lambda x: 1, 1)
    found = bench.run(Systems(systems, None).estimate(bench.problem, Form(), None))
    assert not found.converged
    assert "too many for FORM" in found.warnings[0]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("any", [1, -1, -2, math.nan, math.nan]),
        ("both", [3, 2, math.nan, 2, math.nan]),
        ("nested", [1, -1, -2, 2, math.nan]),
    ],
)
def test_a_member_without_a_value_leaves_the_system_unknown_unless_another_decides_it(name, expected):
    bench, systems = on_bench(name)
    bench.run(systems.scale(bench.problem))
    z = {"a": vector(4, -4, -8, 8, ERROR), "b": vector(12, 8, ERROR, ERROR, ERROR)}
    assert systems.value(name, z) == approx(expected, nan_ok=True)


@pytest.mark.parametrize("z_at_origin", [0, ERROR, -math.inf])
def test_a_member_without_a_size_at_the_origin_is_not_scaled(z_at_origin):
    bench, systems = on_bench("any", z_at_origin)
    bench.run(systems.scale(bench.problem))
    assert systems.value("any", {"a": vector(4), "b": vector(5)}) == approx([4])


def test_a_plain_limit_state_is_not_scaled():
    bench, systems = on_bench("a")
    bench.run(systems.scale(bench.problem))
    assert bench.batches == []
    assert systems.value("a", {"a": vector(4)}) == approx([4])


def member(pf, axis, bend=0.0, converged=True):
    beta = norm.isf(pf)
    alpha = np.eye(2)[axis]
    return Estimate(method="m", converged=converged, beta=beta, pf=pf, alpha=alpha, u=-(beta + bend) * alpha)


def estimate(name, settings, a, b):
    async def method(problem):
        return {"a": a, "b": b}.get(problem.name, SAMPLED)

    bench, systems = on_bench(name)
    return bench.run(systems.estimate(bench.problem, settings, method))


@pytest.mark.parametrize(("name", "pf"), [("any", 1 - 0.9 * 0.9), ("both", 0.1 * 0.1)])
def test_independent_members_are_combined_exactly(name, pf):
    found = estimate(name, PointEstimate(), member(0.1, 0), member(0.1, 1))
    assert found.converged
    assert (found.pf, found.beta) == approx((pf, norm.isf(pf)))
    assert found.u == approx(np.full(2, -norm.isf(pf) / math.sqrt(2)))
    assert any("far off for a parallel system" in warning for warning in found.warnings) == (name == "both")


def test_a_system_is_converged_only_if_its_members_are():
    found = estimate("any", Form(), member(0.1, 0), member(0.1, 1, converged=False))
    assert not found.converged
    assert found.warnings == ("Not converged among its members: b.",)


def test_a_member_without_a_design_point_leaves_the_system_without_a_beta():
    found = estimate("any", Form(), member(0.1, 0), Estimate(method="m", converged=True, beta=2))
    assert not found.converged
    assert found.warnings == ("A member has no design point.",)


@pytest.mark.parametrize(
    ("name", "settings", "second", "is_sampled"),
    [
        ("any", MonteCarlo(), member(0.1, 1), True),
        ("any", Auto(), member(0.1, 1, bend=0.14), False),
        ("any", Auto(), member(0.1, 1, bend=0.16), True),
        ("any", Auto(), replace(member(0.1, 1), u=None), True),
        ("any", Auto(), member(0.024, 1, bend=1), False),
        ("any", Auto(), member(0.026, 1, bend=1), True),
        ("any", Auto(), member(0.1, 1, converged=False), True),
        ("both", Auto(), member(0.1, 1), True),
    ],
)
def test_a_system_is_sampled_unless_its_planes_are_known_to_be_accurate(name, settings, second, is_sampled):
    assert (estimate(name, settings, member(0.1, 0), second) is SAMPLED) == is_sampled


def test_ditlevsens_bounds_on_three_independent_modes():
    job = {
        "variables": dict.fromkeys("abc", STANDARD),
        "limit_states": {
            "one": f"{norm.isf(0.1)} - a",
            "two": f"{norm.isf(0.3)} - b",
            "three": f"{norm.isf(0.2)} - c",
        },
        "systems": {"any": {"series": ["one", "two", "three"]}},
        "method": "form",
    }
    # By hand from Ditlevsen (1979), the likeliest mode first. Two modes fail together with the
    # product of their probabilities. The exact pf, 1 - 0.7 * 0.8 * 0.9 = 0.496, lies between.
    lower = 0.3 + (0.2 - 0.06) + (0.1 - 0.03 - 0.02)
    upper = 0.3 + (0.2 - 0.06) + (0.1 - 0.03)
    bounds = analyse(job).limit_states["any"].system_bounds
    assert bounds == approx((lower, upper), abs=1e-4)


@pytest.mark.parametrize("method", ["form", "auto", "directional", "active_learning", "monte_carlo"])
def test_nested_systems_of_limit_states_in_different_units(method):
    job = {
        "variables": dict.fromkeys("abc", STANDARD),
        "model": "m",
        "limit_states": {"one": "1e6 * (1 - p)", "two": "1 - q", "three": "1e-3 * (2 - c)"},
        "systems": {"both": {"parallel": ["one", "two"]}, "all": {"series": ["both", "three"]}},
        "method": method,
    }
    found = analyse(job, lambda x: {"p": x["a"], "q": x["b"]})
    both = norm.sf(1) ** 2
    assert found.status == "converged"
    assert [found.limit_states[name].pf for name in ("both", "all")] == approx(
        [both, 1 - (1 - both) * norm.cdf(2)], rel=0.25
    )


def test_a_series_system_that_the_budget_cuts_short_is_combined_from_its_members_so_far():
    job = {
        "variables": dict.fromkeys("abcdef", STANDARD),
        "model": "m",
        "limit_states": {"up": "3 - out", "down": "3.2 + out"},
        "systems": {"either": {"series": ["up", "down"]}},
    }

    def within(budget, order=None):
        return analyse(job | {"budget": {"max_runs": budget}}, lambda x: {"out": sum(x.values()) / 6**0.5}, order)

    enough = within(None).runs
    for budget in (60, 150, enough - 10, enough + 10):
        states = within(budget).limit_states
        assert states["either"].pf == approx(norm.sf(3) + norm.sf(3.2), rel=0.15)
        assert states["either"].converged == (states["up"].converged and states["down"].converged)
        assert within(budget, order=lambda keys: keys[-3:]).limit_states == states
