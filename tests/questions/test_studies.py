import pytest
from pytest import approx

import quaybeta
from tests.support.analysis import STANDARD, analyse
from tests.support.walls import example


def study(formula, method="form", **asked):
    job = {"variables": {"x": STANDARD, "y": STANDARD}, "constants": {"c": 1}, "limit_states": {"z": formula}}
    return analyse(job | {"method": method, "target_beta": 3, "study": {"constant": "c", "find": "target", **asked}})


@pytest.mark.parametrize("method", ["form", "auto", "importance"])
def test_the_value_is_found_at_which_beta_meets_its_target(method):
    found = study("c**2 - 0.6 * x - 0.8 * y", method, range=[1, 2.2])
    assert (found.status, found.state.value_at_target) == ("converged", approx(3**0.5, abs=0.02))


def test_a_target_out_of_reach_or_passed_by_a_jump_gives_no_value():
    beyond, jump = study("c - x", range=[1, 2]), study("2 + 2 * (c > 1.5) - x", range=[1, 2])
    assert beyond.state.value_at_target is jump.state.value_at_target is None
    assert any("stays below" in warning for warning in beyond.state.warnings)
    assert jump.status == "unconverged"


def test_ten_dredge_levels_cost_at_most_half_of_ten_jobs():
    job = example("anchored-quay-dredging").dump()
    result = quaybeta.run(job | {"study": {"constant": "bed", "range": [-9.2, -7.4]}})
    points = result.limit_states["wall_yield"].study
    cold = [quaybeta.run(job | {"study": None, "constants": job["constants"] | {"bed": p.value}}) for p in points]
    assert [p.beta for p in points] == approx([each.limit_states["wall_yield"].beta for each in cold], abs=0.02)
    assert len(points) == 11  # with the job's own level
    assert result.model_runs <= sum(each.model_runs for each in cold[:10]) / 2
