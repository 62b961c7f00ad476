"""Whole analyses. Each way to fail is a plane, and those of one model are independent, so pf has a closed form."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

from quaybeta.reliability.auto.forecasting import forecaster
from quaybeta.reliability.auto.method import auto
from quaybeta.spec.methods import Auto
from quaybeta.spec.reader import read_document
from tests.support.analysis import crashing, hidden
from tests.support.auto import assert_right
from tests.support.bench import ERROR, Bench
from tests.support.walls import analyse_wall

SEEN = norm.sf(4)
UNSEEN = norm.sf(3)
EITHER = SEEN + UNSEEN - SEEN * UNSEEN


def layers(x):
    """The margin of the way to fail that FORM does not see. It sums over four variables, and has beta 3."""
    return 3 + (x["x2"] + x["x3"] + x["x4"] + x["x5"]) / 2


def branch(x, z):
    return {"z": min(z, 5 * layers(x))}


def jump(x, z):
    return {"z": z if layers(x) > 0 else z - 20}


def collapse(x, z):
    return {"z": z, "collapsed": layers(x) < 0}


def collapse_with_margin(x, z):
    if layers(x) < 0:
        return {"collapsed": True, "collapse_margin": layers(x)}
    return {"z": z, "collapse_margin": layers(x)}


def errors(x, z):
    return {"z": z if layers(x) > 0 else ERROR}


def with_hidden(spoil, n=6, method="auto", **job):
    return hidden("4 - x1", n, method, spoil=spoil, **job)


def on_bench(z, n, settings=None, **fields):
    bench = Bench(z, n, **fields)
    return bench.run(auto(bench.problem, settings or Auto())), bench


@pytest.mark.parametrize(("n", "beta"), [(1, 3), (2, 0.3), (2, 7), (10, 3.8), (60, 3.8)])
def test_a_plane_is_confirmed_in_a_few_hundred_runs(n, beta):
    found, bench = on_bench(lambda *u: beta - sum(u) / math.sqrt(n), n)
    assert_right(found, norm.sf(beta))
    assert found.u == approx(np.full(n, beta / math.sqrt(n)), abs=0.02)
    assert found.steps[0] == f"FORM gave beta {beta:.3f}."
    assert len(bench.points) < 300 + 5 * n


@pytest.mark.parametrize(("model_dimension", "target_cov", "cov"), [(2, 0.1, 0.1), (2, 0.03, 0.03), (0, 0.1, 0.02)])
def test_a_parabola_gets_the_pf_of_quadrature_to_the_target_cov(model_dimension, target_cov, cov):
    pf, _ = quad(lambda y: norm.pdf(y) * norm.sf(3 + 0.5 * y**2), -8, 8)
    settings = Auto(target_cov=target_cov)
    found, _ = on_bench(lambda x, y: 3 + 0.5 * y**2 - x, 2, settings, model_dimension=model_dimension)
    assert_right(found, pf, cov)


@pytest.mark.parametrize(("spoil", "n"), [(branch, 6), (branch, 30), (jump, 6)])
def test_a_hidden_branch_is_found(spoil, n):
    found = with_hidden(spoil, n).state
    assert_right(found, EITHER)
    assert layers(found.design_point) == approx(0, abs=0.3)
    assert found.steps[0] == "FORM gave beta 4.000."
    assert "Z changes sign" in found.steps[1]


@pytest.mark.parametrize("spoil", [collapse, collapse_with_margin])
def test_a_hidden_collapse_is_found(spoil):
    found = with_hidden(spoil).state
    assert_right(found, EITHER)
    assert found.collapse_share == approx(UNSEEN / EITHER, abs=0.05)
    assert "the structure collapses" in found.steps[1]


def test_a_margin_to_collapse_gives_the_exact_design_point():
    point = with_hidden(collapse_with_margin).state.design_point
    assert list(point.values()) == approx([0, -1.5, -1.5, -1.5, -1.5, 0], abs=0.01)


@pytest.mark.parametrize("margin", [False, True])
def test_a_collapse_that_counts_as_safe_is_taken_out_of_pf(margin):
    def spoil(x, z):
        outputs = {"z": z, "collapsed": x["x2"] > 0.5}
        if margin:
            outputs["collapse_margin"] = 0.5 - x["x2"]
        return outputs

    found = hidden("3 - x1", 2, "auto", spoil=spoil, on_collapse="safe").state
    assert_right(found, norm.sf(3) * norm.cdf(0.5))
    assert not found.collapse_share


def test_a_region_of_errors_widens_the_bounds_and_is_not_converged():
    found = with_hidden(errors)
    low, high = found.state.pf_bounds
    assert found.status == "unconverged"
    assert low < 0.2 * EITHER
    assert high == approx(EITHER, rel=3.5 * found.state.cov)
    assert found.state.pf == approx((low + high) / 2)
    assert found.state.pf_interval[0] <= SEEN * (1 - UNSEEN) < EITHER <= found.state.pf_interval[1]
    assert "gave no value" in " ".join(found.state.warnings)


def test_errors_that_hide_a_third_of_pf_leave_accurate_samples_unconverged():
    found, _ = on_bench(lambda x: ERROR if x < -2.3 else 2 - x, 1)
    assert not found.converged
    assert found.bounds == approx((norm.sf(2), norm.sf(2) + norm.sf(2.3)), rel=3.5 * found.cov)


def test_errors_far_out_do_not_change_the_answer():
    found, bench = on_bench(lambda x, y, w: ERROR if abs(y) > 4.3 else 2.5 - x, 3)
    assert (np.abs(bench.points[:, 1]) > 4.3).any()
    assert_right(found, norm.sf(2.5))


def test_chance_crashes_do_not_change_the_answer():
    found = hidden("3 - x1", 4, "auto", spoil=crashing(0.2)).state
    assert_right(found, norm.sf(3))
    assert found.pf_bounds == approx((found.pf, found.pf), rel=0.05)


def test_where_the_origin_fails_every_way_to_stand_is_found():
    found, _ = on_bench(lambda x, y, w: max(x - 2.5, -5 * (y + 2.5)), 3)
    assert_right(found, norm.cdf(2.5) ** 2)
    assert found.beta < 0


def test_where_the_origin_collapses_beta_is_negative():
    found = hidden("6 - x1", 2, "auto", spoil=lambda x, z: {"z": z, "collapsed": x["x2"] < 1.5}).state
    assert_right(found, norm.cdf(1.5))


def test_a_failure_without_any_slope_is_found():
    found, _ = on_bench(lambda x, y, w: 1 if x + y < 4.5 * math.sqrt(2) else -1, 3)
    assert_right(found, norm.sf(4.5))


@pytest.mark.parametrize("z", [lambda *u: 1, lambda *u: 2 + math.sin(u[0])], ids=["flat", "wavy"])
def test_when_no_run_fails_pf_gets_an_upper_bound(z):
    found, bench = on_bench(z, 4)
    low, high = found.interval
    assert not found.converged
    assert math.isnan(found.pf)
    assert low == 0 < high < 1e-12
    assert norm.isf(high) < np.linalg.norm(bench.points, axis=1).max()
    assert found.warnings[0].startswith("No run failed.")


def test_when_every_run_fails_pf_gets_a_lower_bound():
    found, _ = on_bench(lambda *u: -1, 4)
    low, high = found.interval
    assert not found.converged
    assert 1 - 1e-12 < low <= high == 1
    assert found.warnings[0].startswith("Every run failed.")


def test_the_result_says_how_large_a_way_to_fail_could_have_been_missed():
    found = hidden("3 - x1", 10, "auto").state
    reach, share = re.search(r"beta below ([\d.]+), .* more than (\d+)% of pf", found.checked).groups()
    # The reach is rounded to a tenth, and the share is rounded up.
    assert norm.sf(float(reach) + 0.05) <= int(share) / 100 * found.pf <= norm.sf(float(reach) - 0.05) + found.pf / 100
    assert int(share) <= 30
    assert found.steps[-1] == found.checked


def test_no_provisional_estimate_is_called_converged():
    _, bench = on_bench(lambda x, y: min(4 - x, 5 * (3 - y)), 2)
    assert len(bench.reports) > 2
    assert not any(report.converged for report in bench.reports)


@pytest.fixture(scope="module")
def unlimited():
    return with_hidden(collapse)


@pytest.mark.parametrize("share", [0.005, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9])
def test_a_budget_holds_and_leaves_the_best_estimate(share, unlimited):
    budget = math.ceil(share * unlimited.runs)
    found = with_hidden(collapse, budget={"max_runs": budget})
    state = found.state
    assert found.runs <= budget
    if found.status == "converged":
        assert_right(state, EITHER)
        return

    assert f"budget of {budget} runs" in " ".join(state.warnings)
    if budget > 20:
        assert 2.3 < state.beta < 4.01
        assert state.steps[0] == "FORM gave beta 4.000."
    if state.cov:
        assert state.pf == approx(EITHER, rel=3.5 * state.cov)


def test_a_budget_that_ends_at_an_unexplained_failure_warns_of_it():
    _, without_collapse = on_bench(lambda *u: 4 - u[0], 6)
    form_and_check = np.cumsum(without_collapse.sizes)[np.argmax(without_collapse.sizes)]
    found = with_hidden(collapse, budget={"max_runs": int(form_and_check) + 3})
    assert found.status == "unconverged"
    assert found.state.beta == approx(4)
    assert "much larger" in " ".join(found.state.warnings)


def test_a_budget_that_cannot_pay_for_the_check_never_converges():
    found = hidden("3 - x1", 8, "auto", budget={"max_runs": 70})
    assert found.status == "unconverged"
    assert found.state.beta == approx(3, abs=0.15)


def test_the_order_in_which_runs_end_changes_nothing(unlimited):
    found = with_hidden(collapse, order=lambda keys: keys[-7:])
    assert (found.state.pf, found.runs) == (unlimited.state.pf, unlimited.runs)


def test_batch_is_the_fewest_samples_in_a_round():
    _, usual = on_bench(lambda x, y: 3 - x, 2)
    found, wide = on_bench(lambda x, y: 3 - x, 2, Auto(batch=300))
    assert max(usual.sizes) < 100
    assert max(wide.sizes) == approx(300, abs=1)
    assert_right(found, norm.sf(3))


def test_max_points_bounds_the_runs_in_a_surrogate_and_does_not_shift_pf(monkeypatch):
    sizes = []

    class Counted(forecaster.Response):
        def __init__(self, u, *more):
            sizes.append(len(u))
            super().__init__(u, *more)

    monkeypatch.setattr(forecaster, "Response", Counted)
    found, _ = on_bench(lambda x, y, w: 3 - x, 3, Auto(max_points=12))
    assert max(sizes) == 12
    assert_right(found, norm.sf(3))


@pytest.mark.parametrize("method", ["active_learning", "dars"])
def test_a_surrogate_method_does_not_converge_beside_a_hidden_mode(method):
    found = with_hidden(branch, method=method).state
    assert float(re.search(r"beta (\d\.\d+)", found.steps[0])[1]) == approx(4, abs=0.1)
    assert_right(found, EITHER)


@pytest.mark.parametrize("method", ["active_learning", "dars"])
def test_a_surrogate_method_that_is_right_says_that_it_was_checked(method):
    found = hidden("3 - x1", 2, method).state
    assert found.converged
    assert found.pf == approx(norm.sf(3), rel=0.3)
    assert "independent of the design point" in found.checked


def test_the_wall_in_five_layers_fails_by_its_toe():
    # The file gives the reference, with a cov of 0.05.
    job = read_document(Path(__file__).with_name("five-layers.yaml").read_text(encoding="utf-8"))
    found = analyse_wall(job)
    assert found.status == "converged"
    assert found.state.beta == approx(3.48, abs=0.1)
    assert found.state.meets_target is False
    assert found.runs <= 4000
