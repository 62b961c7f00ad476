"""A beta that is not final says so wherever the terminal shows it."""

import pytest

from quaybeta.spec.result import JobPage
from quaybeta_api.cli import display
from quaybeta_api.cli.remote import _print_jobs
from quaybeta_api.cli.summary import print_result
from tests.support.results import ALL_FAILED, CHECKED, FINAL, NONE_FAILED, OPEN, WITH_ANSWERS, WITH_ERRORS, job_with

CAVEATS = [
    ("queued", "provisional"),
    ("running", "provisional"),
    ("cancelled", "not converged"),
    ("failed", "not converged"),
    ("unconverged", "not converged"),
]


@pytest.fixture
def shown(capsys, monkeypatch):
    monkeypatch.setattr(display.out, "width", 200)

    def show(job):
        print_result(job, as_json=False)
        summary = capsys.readouterr().out
        _print_jobs(JobPage(jobs=[job], total=1), as_json=False)
        listing = capsys.readouterr().out
        with display.live_progress() as progress:
            progress(job)
        return summary, listing, capsys.readouterr().err

    return show


@pytest.mark.parametrize(("status", "caveat"), CAVEATS)
def test_one_limit_state_is_final_while_the_other_and_the_lowest_beta_are_not(shown, status, caveat):
    summary, listing, progress = shown(job_with(status, a=FINAL, b=OPEN))
    assert "a: beta 4.000, pf 3.17e-05 by auto\n" in summary
    assert f"b: beta 4.250, pf 1.07e-05 by form, {caveat.upper()}\n" in summary
    assert f"4.00, {caveat}" in listing
    assert f"a: beta 4.000; b: beta 4.250, {caveat}" in progress


def test_a_final_beta_has_no_caveat_and_says_once_what_was_checked(shown):
    summary, listing, progress = shown(job_with("converged", a=FINAL))
    assert f"Meets the target of 3.8.\n{CHECKED}\nFORM came first.\n" in summary
    assert summary.count(CHECKED) == 1
    assert "not final" not in summary
    assert "4.00," not in listing
    assert progress.endswith("a: beta 4.000\n")


def test_what_comes_with_a_beta_that_is_not_final_is_not_final_either(shown):
    summary, _, _ = shown(job_with("running", a=WITH_ANSWERS))
    assert summary.index("The figures below are not final.") < summary.index("partial factor")
    for figure in ("beta is 3.500", "in year 1", "its target at 1.5"):
        assert f"{figure} (not final)." in summary


@pytest.mark.parametrize(
    ("state", "words"),
    [(NONE_FAILED, "above 2.00"), (ALL_FAILED, "below -3.00"), (WITH_ERRORS, "between 2.50 and 3.00")],
)
def test_a_bound_or_a_range_is_shown_everywhere(shown, state, words):
    for text in shown(job_with("unconverged", a=FINAL, b=state)):
        assert words in text


def test_an_interval_near_one_keeps_its_digits(shown):
    summary, _, _ = shown(job_with("unconverged", a=ALL_FAILED))
    assert "a: beta is below -3.00 (95% interval of pf 0.9987 to 1)" in summary
