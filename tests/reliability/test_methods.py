"""What every method must do, and the kinds of fault that other reliability tools are known for."""

import math
import random

import pytest
from scipy.stats import norm

from quaybeta.spec.errors import InvalidInput
from quaybeta.spec.job import parse_job
from quaybeta.spec.reader import read_file
from tests.support.analysis import STANDARD, analyse, crashing, hidden, noisy, rounded
from tests.support.deployment import EXAMPLES

SAMPLING = [
    "auto",
    "directional",
    "dars",
    "active_learning",
    "subset",
    "monte_carlo",
    "importance",
    {"type": "monte_carlo", "sampling": "latin_hypercube"},
    {"type": "monte_carlo", "sampling": "sobol"},
    {"type": "importance", "sampling": "adaptive"},
    {"type": "importance", "sampling": "increased_variance"},
]
SEARCHES = ["form", "sorm", {"type": "form", "algorithm": "abdo_rackwitz"}, {"type": "form", "algorithm": "cobyla"}]
EVERY = [*SAMPLING, *SEARCHES, "point_estimate"]
FOOTING = read_file(EXAMPLES / "footing.yaml").data
# Problems 89 and 75 of TNO's reliability problem repository
TWO_BRANCHES, SADDLE = "min(-x1**2 - x2 + 8, -x1/5 - x2 + 6)", "3 - x1 * x2"


def every(methods):
    return pytest.mark.parametrize("method", methods, ids=lambda m: m if isinstance(m, str) else "-".join(m.values()))


@every(EVERY)
@pytest.mark.parametrize("beta", [2, -1.5])
def test_a_plane_on_either_side_of_the_means(method, beta):
    found = hidden(f"{beta} - 0.6 * x1 + 0.8 * x2", 2, method)
    assert (found.status, found.state.beta) == ("converged", pytest.approx(beta, abs=0.12))
    assert list(found.state.alpha.values()) == pytest.approx([-0.6, 0.8], abs=0.2)
    assert found.state.history
    if method in SAMPLING:
        assert found.state.pf_interval[0] < found.state.pf < found.state.pf_interval[1]
        assert found.state.pf_bounds == pytest.approx((found.state.pf,) * 2)


@every([*(m for m in EVERY if m != "subset"), {"type": "subset", "batch": "20"}])
def test_a_replay_in_another_order_gives_the_same_answer_from_the_same_runs(method):
    rng = random.Random(1)
    a, b = (
        hidden("1.5 - x1 + 0.1 * x2**2", 2, method, order=order, spoil=crashing(0.02) if method in SAMPLING else None)
        for order in (None, lambda keys: rng.sample(keys, (len(keys) + 1) // 2))
    )
    assert (a.limit_states, sorted(map(str, a.inputs))) == (b.limit_states, sorted(map(str, b.inputs)))


@every(EVERY)
def test_a_budget_is_never_passed_and_what_it_cuts_short_is_not_converged(method):
    found = hidden("3 - x1 + 0.1 * x2**2 - 0.2 * x2", 2, method, budget={"max_runs": 8})
    assert (found.status, found.runs <= 8) == ("unconverged", True)


@every(EVERY)
def test_a_model_that_only_crashes_fails_the_job(method):
    assert hidden("3 - x1", 2, method, spoil=crashing(1)).status == "failed"


@every(EVERY)
@pytest.mark.parametrize("formula", ["1 + x1**2 + 0 * x2", "-1 - x1**2 + 0 * x2"])
def test_impossible_or_certain_failure_ends_and_is_not_converged(method, formula):
    job = {"variables": {"x1": STANDARD, "x2": STANDARD}, "limit_states": {"z": formula}, "method": method}
    found = analyse(job | {"budget": {"max_runs": 100_000}})
    assert (found.status, bool(found.state.warnings)) == ("unconverged", True)


@every(["auto", "dars", "active_learning", "importance", "sorm"])
@pytest.mark.parametrize("spoil", [noisy(0.01), crashing(0.05), rounded(3)], ids=["noise", "crashes", "digits"])
def test_a_rough_model(method, spoil):
    # Problem 22 of TNO's repository: pf 4.207e-3
    found = hidden("2.5 - (x1 + x2)/sqrt(2) + 0.1*(x1 - x2)**2", 2, method, spoil=spoil)
    assert (found.status, found.state.pf) == ("converged", pytest.approx(4.207e-3, rel=0.25))


@every(["auto", "monte_carlo", "importance", "subset", "active_learning", "dars"])
def test_a_region_of_errors_is_never_dropped_without_a_word(method):
    method = {"type": method} | ({"max_samples": 20_000} if method in ("subset", "importance") else {})
    found = hidden("2 - x1", 2, method, spoil=lambda x, z: {"z": math.nan if x["x2"] > 1.5 else z})
    assert found.status == "unconverged"
    assert found.state.pf_bounds[1] > 2 * found.state.pf_bounds[0]
    assert any("no value" in warning for warning in found.state.warnings)


@every(["auto", "importance", "subset", "monte_carlo"])
def test_collapse_before_z_reaches_zero_counts(method):
    found = hidden("5 - x1", 2, method, spoil=lambda x, z: {"collapsed": x["x1"] > 2, "z": z})
    assert (found.status, found.state.beta) == ("converged", pytest.approx(2, abs=0.12))


@every(["auto", "directional", "importance", "active_learning", "dars"])
@pytest.mark.parametrize(("formula", "pf"), [(TWO_BRANCHES, 5.471e-3), (SADDLE, 9.819e-3)])
def test_a_design_point_that_is_not_the_nearest_or_no_gradient_at_the_means(method, formula, pf):
    found = hidden(formula, 2, method)
    assert (found.status, found.state.pf) == ("converged", pytest.approx(pf, rel=0.25))


@every(["auto", "active_learning", "dars", "directional", "importance", "subset"])
def test_beta_6(method):
    job = {
        "variables": dict.fromkeys(("x1", "x2", "x3", "x4"), STANDARD),
        "limit_states": {"z": "12 - x1 - x2 - x3 - x4"},
    }
    found = analyse(job | {"method": method}) if method == "subset" else hidden("12 - x1 - x2 - x3 - x4", 4, method)
    assert (found.status, found.state.beta) == ("converged", pytest.approx(6, abs=0.06))


def test_a_hundred_dimensions_in_which_the_means_fail():
    # Problem 63 of TNO's repository: pf 3.79e-4, though FORM's beta is -4.5
    formula = "0.1 * (" + " + ".join(f"x{i}**2" for i in range(2, 101)) + ") - x1 - 4.5"
    found = analyse(
        {
            "variables": {f"x{i}": STANDARD for i in range(1, 101)},
            "limit_states": {"z": formula},
            "method": "directional",
        }
    )
    assert (found.status, found.state.pf) == ("converged", pytest.approx(3.79e-4, rel=0.3))


@every(["auto", "active_learning", "directional", "importance"])
def test_pa_gives_the_same_answer_as_gpa(method):
    def in_unit(unit):
        variables = {
            "R": {"distribution": "lognormal", "mean": 3 * unit, "cov": 0.1},
            "S": {"distribution": "gumbel", "mean": unit, "cov": 0.3},
        }
        return hidden("R - S", variables, method).state.beta

    assert in_unit(1e9) == pytest.approx(in_unit(1), abs=0.01)


def test_few_digits_do_not_make_form_blame_the_wrong_variable():
    found = hidden("1000 - 3 * x1 - 4 * x2", 2, "form", spoil=lambda x, z: {"z": float(f"{z:.3g}") - 985})
    assert list(found.state.alpha.values()) == pytest.approx([-0.6, -0.8], abs=0.08)


@every(["auto", "directional", "active_learning", {"type": "importance", "sampling": "increased_variance"}])
def test_the_model_never_gets_a_value_outside_the_support(method):
    variables = {
        "a": {"distribution": "uniform", "lower": 0, "upper": 1},
        "b": {"distribution": "normal", "mean": 1, "std": 1, "truncate": {"lower": 0.5}},
    }
    found = hidden("4.5 - a - b", variables, method)
    assert all(0 <= x["a"] <= 1 and x["b"] >= 0.5 for x in found.inputs)


@pytest.mark.parametrize(
    ("method", "dimension", "seeds"), [("directional", 2, 60), ("monte_carlo", 2, 100), ("importance", 3, 60)]
)
def test_intervals_cover_the_truth_about_as_often_as_they_claim(method, dimension, seeds):
    names = [f"x{i}" for i in range(dimension)]
    job = {
        "variables": dict.fromkeys(names, STANDARD),
        "limit_states": {"z": f"2 - ({'+'.join(names)}) / {dimension}**0.5"},
    }
    job["method"] = {"type": method} | ({} if method == "directional" else {"batch": 200})
    intervals = [analyse(job | {"seed": seed}).state.pf_interval for seed in range(seeds)]
    assert sum(low <= norm.sf(2) <= high for low, high in intervals) >= 0.88 * seeds


@pytest.mark.parametrize(
    ("method", "changes"),
    [
        (
            "form",
            {
                "tolerance": 1e-4,
                "max_iterations": 1,
                "design_points": 3,
                "algorithm": "cobyla",
                "start": {"point": {"x1": 1}},
            },
        ),
        ("sorm", {"formula": "breitung"}),
        ("directional", {"target_cov": 0.02, "batch": 2, "max_rays": 20}),
        ("monte_carlo", {"target_cov": 0.3, "batch": 77, "max_samples": 50, "sampling": "sobol"}),
        ("importance", {"target_cov": 0.3, "batch": 77, "max_samples": 50, "spread": 2, "start": {"point": {"x1": 1}}}),
        ("subset", {"target_cov": 0.02, "batch": 30, "max_samples": 50}),
        ("dars", {"target_cov": 0.03, "batch": 3, "max_points": 10}),
        ("auto", {"target_cov": 0.05, "batch": 77, "max_points": 10, "start": {"point": {"x1": 1}}}),
    ],
)
def test_every_setting_has_an_effect(method, changes):
    def run(**settings):
        found = hidden("1.2 - x1 + 0.1 * (x2 - 1)**2", 2, {"type": method, **settings})
        return found.inputs, found.state.beta

    usual = run()
    assert [name for name, value in changes.items() if run(**{name: value}) == usual] == []


def test_dars_runs_the_model_only_within_its_margin():
    found = hidden("2 - x1 + 0.3 * sin(2 * x2)", 2, {"type": "dars", "margin": 0.3})
    usual = hidden("2 - x1 + 0.3 * sin(2 * x2)", 2, "dars")
    first, furthest = 15, [max(math.hypot(*x.values()) for x in f.inputs[15:21]) for f in (found, usual)]
    assert found.inputs[:first] == usual.inputs[:first]
    assert furthest[0] < 2.5 < furthest[1]


def test_a_setting_that_would_have_none_is_refused():
    with pytest.raises(InvalidInput, match=r"method\.start: is only used"):
        parse_job(FOOTING | {"method": {"type": "importance", "sampling": "adaptive", "start": {"point": {"c": 1}}}})


@pytest.mark.parametrize(
    ("method", "beta"), [("form", 3.943), ("sorm", 3.99), (FOOTING["method"], 3.99), ("auto", 3.99)], ids=str
)
def test_the_footing_of_schweckendiek(method, beta):
    found = analyse(FOOTING | {"method": method})
    assert found.status == "converged"
    assert found.state.beta == pytest.approx(beta, abs=0.015)
