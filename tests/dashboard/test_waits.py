import html
import re
from datetime import UTC, datetime

import pytest

from quaybeta.spec.result import Findings, LimitStateResult
from quaybeta.store import jobs

EVENING = datetime(2031, 3, 4, 21, 15, tzinfo=UTC)
BELOW_TARGET = Findings(target_beta=4, limit_states={"z": LimitStateResult(beta=3, converged=True)})


def texts(api, job_id):
    """Of every page that shows the job."""
    urls = ["/", f"/api/v1/jobs/{job_id}/report", *(f"/jobs/{job_id}{tail}" for tail in ("", "/runs", "/input"))]
    for url in urls:
        page = api.http.get(url).raise_for_status().text
        without_tags = re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)
        yield " ".join(html.unescape(without_tags).split())


@pytest.mark.parametrize("findings", [{}, {"findings": BELOW_TARGET.model_dump(mode="json")}], ids=["new", "below"])
def test_a_stall_is_a_warning_with_its_reason_and_its_start(api, findings):
    job_id = api.add_job()
    reason = "the end of an outage: <licence> lost"
    api.advance(job_id, "running", waiting_for=reason, waiting_cause="outage", stalled_since=EVENING, **findings)
    for text in texts(api, job_id):
        assert text.count(f"aiting for {reason}") == 1
        assert "Stalled since 2031-03-04 21:15 UTC" in text


def test_a_queued_job_says_what_it_waits_for_and_when_it_should_end(api):
    job_id = api.add_job()
    api.advance(job_id, waiting_for="a free slot", waiting_cause="slot", stalled_since=None, expected_end=EVENING)
    for text in texts(api, job_id):
        assert "Waiting for a free slot" in text
        assert "xpected to end about 2031-03-04 21:15 UTC" in text
        assert "Stalled" not in text


def test_a_new_job_is_stalled_only_once_no_coordinator_has_been_found(api):
    job_id = api.add_job()
    assert not any("Stalled" in text for text in texts(api, job_id))
    with api.engine.begin() as db:
        jobs.mark_unled(db, job_id, "a coordinator")
    assert all("Stalled since" in text for text in texts(api, job_id))


def test_a_job_says_who_submitted_and_who_cancelled_it(api):
    job_id = api.add_job(submitted_by="Anna <design>")
    with api.engine.begin() as db:
        jobs.cancel(db, job_id, by="Bram <night>")
    for text in texts(api, job_id):
        assert "Anna <design>" in text
        assert "ancelled by Bram <night>" in text
        assert "Stalled" not in text
