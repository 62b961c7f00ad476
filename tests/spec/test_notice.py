import pytest

import quaybeta
from quaybeta.spec import notice
from tests.support.analysis import STANDARD
from tests.support.results import ALL_FAILED, FINAL, OPEN, WITH_ERRORS, job_with

JOB = {"variables": {"x": STANDARD}, "constants": {"q": 1}, "limit_states": {"z": "3 - q * x"}, "method": "form"}


@pytest.mark.parametrize(
    ("question", "caveat"),
    [({"study": {"constant": "q", "values": [1, 2]}}, "its study"), ({"years": {"last": 5}}, "the first year")],
)
def test_the_beta_of_a_study_or_of_years_is_not_given_as_the_lowest_of_all(question, caveat):
    text = notice.of_ending(quaybeta.run(JOB | question)).text
    assert "beta is 3.00" in text
    assert caveat in text
    assert caveat not in notice.of_ending(quaybeta.run(JOB)).text


@pytest.fixture(scope="module")
def converged():
    return quaybeta.run(JOB | {"target_beta": 3.8})


@pytest.mark.parametrize(
    ("changes", "ending"),
    [
        ({}, "has converged. The lowest beta is 3.00, of `z`. It is BELOW its target of 3.8."),
        ({"warnings": ["Few runs."]}, "It has warnings; read them on its page."),
        ({"status": "cancelled"}, "was cancelled."),
        ({"status": "cancelled", "cancelled_by": "<b>\nann"}, "was cancelled by `\u2039b\u203a ann`."),
        ({"status": "failed"}, "has failed. Its page gives the cause."),
        ({"status": "unconverged"}, "has ended without converging, so it has no beta to rely on."),
    ],
)
def test_a_notice_says_how_the_job_ended(converged, changes, ending):
    assert notice.of_ending(converged.model_copy(update=changes)).text.endswith(ending)


def test_only_a_job_that_converged_has_betas_and_a_verdict(converged):
    summary = notice.of_ending(converged).job
    assert (summary.betas, summary.meets_target) == ({"z": pytest.approx(3, abs=0.01)}, False)

    summary = notice.of_ending(converged.model_copy(update={"status": "cancelled"})).job
    assert (summary.betas, summary.meets_target) == ({}, None)


@pytest.mark.parametrize(
    ("state", "ending"),
    [
        (ALL_FAILED, "Its runs show only that the beta of `b` is below -3.00."),
        (WITH_ERRORS, "Runs without a value leave the beta of `b` between 2.50 and 3.00."),
        (OPEN, "so it has no beta to rely on."),
    ],
)
def test_a_notice_gives_a_bound_or_a_range_but_no_beta_that_has_not_converged(state, ending):
    assert notice.of_ending(job_with("unconverged", a=FINAL, b=state)).text.endswith(ending)
