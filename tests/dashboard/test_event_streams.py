from contextlib import ExitStack

import pytest
from sqlalchemy import event

from quaybeta.store import changes, jobs, tokens
from tests.support.servers import eventually


@pytest.fixture(params=["sqlite", "postgres"])
def api(request, start_api):
    if request.param == "sqlite":
        return start_api()
    return start_api(request.getfixturevalue("postgres").new_database())


@pytest.fixture
def follow(api):
    """Opens a job's stream, and gives the ids of its events after the first."""
    with ExitStack() as stack:

        def open_stream(job_id, headers=None):
            reply = stack.enter_context(api.http.stream("GET", f"/api/v1/jobs/{job_id}/events", headers=headers))
            ids = (int(line[4:]) for line in reply.iter_lines() if line.startswith("id: "))
            assert next(ids) == 1
            return ids

        yield open_stream


def test_idle_streams_share_one_look_at_the_database(api, follow, monkeypatch):
    job_ids = [api.add_job() for _ in range(20)]
    streams = [follow(job_id) for job_id in 2 * job_ids]
    looks = []
    queries = []
    outdated = changes.outdated

    def counted(db, asked):
        looks.append(len(asked))
        return outdated(db, asked)

    monkeypatch.setattr(changes, "outdated", counted)
    eventually(lambda: looks[-3:] == [20] * 3)
    event.listen(api.engine, "before_cursor_execute", lambda *_: queries.append(len(looks)))
    # A stream that has just been opened may still make reads of its own.
    eventually(lambda: [queries.count(len(looks) - back) for back in range(1, 6)] == [1] * 5)
    api.advance(job_ids[3], "running")
    assert next(streams[3]) == next(streams[23]) == 2


def test_no_event_is_lost(api, follow):
    job_id = api.add_job()
    streams = [follow(job_id) for _ in range(4)]
    for runs in range(250):
        api.advance(job_id, model_runs=runs)
    api.advance(job_id, "converged")
    for stream in [*streams, follow(job_id)]:
        assert list(stream) == list(range(2, 253))


def test_a_deleted_job_ends_its_stream(api, follow):
    job_id = api.add_job()
    stream = follow(job_id)
    with api.engine.begin() as db:
        jobs.cancel(db, job_id)
        jobs.remove(db, job_id)
    assert list(stream) == []


def test_a_stream_ends_when_its_access_does_and_others_go_on(api, follow):
    without_token = follow(api.add_job())
    leaver = api.team("harbour")
    assert list(without_token) == []
    job_id = api.add_job(team="harbour")
    revoked = follow(job_id, leaver)
    kept = follow(job_id, api.team("harbour"))
    with api.engine.begin() as db:
        tokens.revoke(db, leaver["Authorization"].split("_")[1])
    assert list(revoked) == []
    api.advance(job_id, "converged")
    assert list(kept) == [2]
