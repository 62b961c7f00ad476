import quaybeta
from quaybeta.spec import cut_short
from quaybeta.spec.result import Findings, LimitStateResult
from tests.support.analysis import STANDARD
from tests.support.results import FINAL, NONE_FAILED, OPEN


def test_only_an_estimate_that_has_not_converged_is_noted_and_only_once():
    states = {"final": FINAL, "open": OPEN, "bound": NONE_FAILED, "new": LimitStateResult()}
    stored = Findings(limit_states=states).model_dump(mode="json") | {"notes": ["Kept."]}
    for _ in range(2):
        stored = cut_short.noted_in_stored(stored, "It was stopped.")

    warning = "It was stopped. This is the best estimate when it stopped."
    warnings = {name: state["warnings"] for name, state in stored["limit_states"].items()}
    assert warnings == {"final": [], "open": [warning], "bound": [warning], "new": []}
    assert stored["notes"] == ["Kept."]


def test_a_job_in_a_script_that_runs_out_of_time_keeps_its_estimate():
    job = {
        "variables": {"x": STANDARD},
        "limit_states": {"z": "margin"},
        "method": {"type": "monte_carlo", "target_cov": 0.001, "batch": 50},
        "budget": {"max_time": 1e-9},
    }
    # The time is up after the first round, in which about half of the runs fail.
    state = quaybeta.run(job, lambda inputs: {"margin": inputs["x"]}).limit_states["z"]
    assert abs(state.beta) < 0.5
    assert state.warnings == ["The time budget ended before this converged. This is the best estimate when it stopped."]
