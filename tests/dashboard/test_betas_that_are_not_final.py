"""A beta that is not final says so on every page and in the report."""

import html
import re

import pytest

from quaybeta.spec.result import Findings
from tests.support.analysis import STANDARD
from tests.support.results import ALL_FAILED, CHECKED, FINAL, NONE_FAILED, OPEN, WITH_ANSWERS, WITH_ERRORS

JOB = {
    "variables": {"x": STANDARD},
    "constants": {"c": 1},
    "limit_states": {"a": "4 * c - x", "b": "5 * c - x"},
    "target_beta": 3.8,
}
GREEN = re.compile(r'class="(verdict )?good"')


def stored(api, status, job=JOB, **limit_states):
    job_id = api.add_job(job)
    findings = Findings(target_beta=3.8, limit_states=limit_states)
    api.advance(job_id, status, findings=findings.model_dump(mode="json"))
    return job_id


def pages(api, job_id):
    urls = {
        "list": f"/?search={job_id}",
        "job": f"/jobs/{job_id}",
        "report": f"/api/v1/jobs/{job_id}/report",
        "compare": f"/compare?job={job_id}&job={api.add_job()}",
    }
    return {name: api.http.get(url).raise_for_status().text for name, url in urls.items()}


def text_of(page):
    without_tags = re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)
    return " ".join(html.unescape(without_tags).split())


def test_one_limit_state_is_final_while_the_other_and_the_lowest_beta_are_not(api):
    caveats = dict.fromkeys(("queued", "running"), "provisional")
    caveats |= dict.fromkeys(("cancelled", "failed", "unconverged"), "not converged")
    for status, caveat in caveats.items():
        texts = {name: text_of(page) for name, page in pages(api, stored(api, status, a=FINAL, b=OPEN)).items()}
        assert f"4.00 ({caveat})" in texts["list"]
        for name in ("job", "report", "compare"):
            assert f"4.25 ({caveat})" in texts[name]
            assert "4.00 ✓ meets 3.8" in texts[name]
        for name in ("job", "report"):
            assert f"β ≈ 4.00 {caveat}" in texts[name]
            assert "a has converged, but b has not, and may have a lower β." in texts[name]


def test_a_final_beta_has_no_caveat_and_says_once_what_was_checked(api):
    other = FINAL.model_copy(update={"beta": 5, "checked": "Nothing else was looked for."})
    other.steps = [other.checked]
    job_id = stored(api, "converged", a=FINAL, b=other)
    found = pages(api, job_id)
    for page in found.values():
        assert GREEN.search(page)
        assert not re.search("provisional|not converged|not final", text_of(page))

    assert "by the automatic method" in text_of(found["job"])
    assert found["job"].count(CHECKED) == 1
    for page in (found["report"], api.http.get(f"/jobs/{job_id}?state=b").text):
        assert (page.count(CHECKED), page.count(other.checked)) == (1, 1)


def test_what_comes_with_a_beta_that_is_not_final_is_not_final_either(api):
    job = JOB | {"study": {"constant": "c", "values": [1, 2]}, "partial_factors": {"target_beta": 3.8}}
    found = pages(api, stored(api, "running", job, a=WITH_ANSWERS))
    for name in ("job", "report"):
        for part in ("β is 3.50", "c = 1.5", "year 1", "Study a", "The years a", "Year by year a", "for β 3.8 a"):
            assert f"{part} (not final)" in text_of(found[name])
    assert "(not final)" in found["compare"]


def test_a_bound_or_a_range_is_shown_everywhere_and_is_never_green(api):
    claims_to_pass = NONE_FAILED.model_copy(update={"converged": True, "meets_target": True})
    for status, state, words in [
        ("unconverged", NONE_FAILED, "above 2.00"),
        ("converged", claims_to_pass, "above 2.00"),
        ("unconverged", ALL_FAILED, "below \N{MINUS SIGN}3.00"),
        ("unconverged", WITH_ERRORS, "between 2.50 and 3.00"),
    ]:
        for page in pages(api, stored(api, status, a=state)).values():
            assert words in text_of(page)
            assert not GREEN.search(page)


@pytest.mark.parametrize("times", [1, 2])
def test_a_cancelled_job_keeps_its_estimate_and_says_that_it_is_the_best_it_had(api, times):
    job_id = stored(api, "running", a=FINAL, b=OPEN)
    for _ in range(times - 1):
        api.http.post(f"/api/v1/jobs/{job_id}/cancel").raise_for_status()
        api.http.post(f"/api/v1/jobs/{job_id}/resume").raise_for_status()
    states = api.http.post(f"/api/v1/jobs/{job_id}/cancel").json()["limit_states"]

    warning = "The job was cancelled before this converged. This is the best estimate when it stopped."
    assert (states["b"]["beta"], states["b"]["steps"]) == (4.25, ["FORM came first."])
    assert (states["a"]["warnings"], states["b"]["warnings"]) == ([], [warning])
    assert warning in api.http.get(f"/api/v1/jobs/{job_id}/events").text
