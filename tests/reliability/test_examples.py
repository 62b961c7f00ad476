"""The methods on the example jobs."""

import pytest

from quaybeta.spec.errors import InvalidInput
from quaybeta.spec.job import parse_job
from quaybeta.spec.reader import read_file
from quaybeta_workers.walls import WallModel
from tests.support.analysis import analyse
from tests.support.deployment import EXAMPLES


def example(name, **changes):
    job = read_file(EXAMPLES / f"{name}.yaml").data | changes
    return analyse(job, WallModel(parse_job(job).model) if "model" in job else None)


def test_a_start_near_the_design_point_saves_runs():
    cold = example("anchored-quay")
    warm = example("anchored-quay", method={"type": "form", "start": {"point": cold.state.design_point}})
    assert warm.state.beta == pytest.approx(cold.state.beta, abs=0.005)
    assert (warm.rounds, warm.runs) == (1, 11)


def test_point_estimates_give_the_published_moments_and_do_not_vouch_for_a_skewed_z():
    # Schweckendiek (2006): a deflection of 0.09813 with sd 0.02217, so beta 4.60 where the truth is 3.69
    state = example("beam", method="point_estimate").state
    assert (0.2 - state.z_mean, state.z_std, state.beta) == pytest.approx((0.09813, 0.02217, 4.596), rel=1e-3)
    assert not state.converged


def test_auto_confirms_the_anchored_quay_within_300_runs_and_says_what_it_did():
    found = example("anchored-quay", method="auto")
    assert (found.status, found.state.beta) == ("converged", pytest.approx(4.52, abs=0.05))
    assert found.runs <= 300
    assert found.state.alpha["phi_clay"] == pytest.approx(0.826, abs=0.03)
    form, *_, samples, check = found.state.steps
    assert form.startswith("FORM gave beta 4.5")
    assert "random runs" in samples
    assert "looked for other ways to fail" in check


@pytest.mark.parametrize(("method", "within"), [("form", 0.001), ("auto", 0.02), ("directional", 0.08)])
def test_the_three_modes_of_schweckendiek(method, within):
    state = example("three-mode-system", method=method).limit_states["structure"]
    assert (state.converged, state.beta) == (True, pytest.approx(3.356, abs=within))
    if method == "form":
        assert state.system_bounds == pytest.approx((3.955e-4, 3.955e-4), rel=0.002)


def test_a_system_of_form_results_costs_no_runs():
    assert (
        example("staged-excavation", method="form").runs == example("staged-excavation", method="form", systems={}).runs
    )


def test_a_system_names_its_unknown_member():
    with pytest.raises(InvalidInput, match=r"systems\.s: 'ancor' .*did you mean 'anchor'"):
        example("three-mode-system", systems={"s": {"series": ["wall", "ancor"]}})
