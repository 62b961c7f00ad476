import json
import re
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from quaybeta.client import Client, ServiceError
from tests.support.models import MarginModel, margin_job
from tests.support.servers import eventually

OPEN = {"/healthz"}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def create(service, team):
    return service.command("token", "create", team).stdout.strip()


@pytest.fixture(scope="module")
def model(shared):
    return MarginModel(shared.folder / "model", "hold_while('hold')")


@pytest.fixture(scope="module")
def service(shared, model):
    shared.up("--models", model.file)
    shared.ours, shared.theirs = create(shared, "harbour"), create(shared, "tunnels")
    return shared


@pytest.fixture(scope="module")
def job(service):
    with Client(service.url, service.ours) as client:
        return client.wait(client.submit(margin_job(), idempotency_key="same").id)


def routes(service, job):
    paths = service.http.get("/openapi.json").json()["paths"]
    found = [(verb, path, re.sub(r"\{\w+\}", job.id, path)) for path in paths.keys() - OPEN for verb in paths[path]]
    assert len(found) >= 10
    return found


@pytest.mark.parametrize("headers", [{}, bearer("qb_wrong"), {"Authorization": "Basic eDp5"}], ids=str)
def test_every_route_refuses_a_missing_or_wrong_token(service, job, headers):
    for verb, _, url in routes(service, job):
        reply = service.http.request(verb, url, headers=headers)
        assert (verb, url, reply.status_code, reply.headers["WWW-Authenticate"]) == (verb, url, 401, "Bearer")


def test_no_route_shows_a_job_to_another_team(service, job):
    for verb, path, url in routes(service, job):
        reply = service.http.request(verb, url, headers=bearer(service.theirs))
        if "{job_id}" in path:
            assert (verb, url, reply.status_code) == (verb, url, 404)
        else:
            assert not any(secret in reply.text for secret in (job.id, "harbour"))
    assert service.http.get(f"/api/v1/jobs/{job.id}", headers=bearer(service.ours)).json()["status"] == "converged"


def test_teams_share_neither_runs_nor_idempotency_keys(service, job):
    with Client(service.url, service.theirs) as client:
        theirs = client.wait(client.submit(margin_job(), idempotency_key="same").id)
        client.delete(theirs.id)
    assert (theirs.id != job.id, theirs.reused_runs, theirs.team) == (True, 0, "tunnels")


def test_a_revoked_token_ends_at_once_also_for_an_open_stream(service, model):
    token = create(service, "harbour")
    (model.folder / "hold").touch()
    with Client(service.url, token) as client, Client(service.url, service.theirs) as others:
        held = client.submit(margin_job(model={"name": "margin", "inputs": {"R": "R + 1", "S": "S"}}))
        running = eventually(lambda: [a for worker in others.workers() for a in worker.running])
        assert {assignment.job for assignment in running} == {None}
        with ThreadPoolExecutor(1) as thread:
            following = thread.submit(client.wait, held.id)
            assert service.command("token", "revoke", token.split("_")[1]).returncode == 0
            with pytest.raises(ServiceError, match="revoked"):
                following.result(60)
    (model.folder / "hold").unlink()


def test_tokens_are_stored_only_as_hashes(service, job):
    listed = service.command("token", "list", "--json").stdout
    assert {"harbour", "tunnels"} <= {token["team"] for token in json.loads(listed)["tokens"]}
    secret = service.ours.split("_", 2)[2]
    files = b"".join(path.read_bytes() for path in service.folder.rglob("*") if path.is_file())
    assert secret not in listed
    assert secret.encode() not in files


def test_without_tokens_only_this_machine_and_its_own_pages_are_served(laptop):
    # The address is refused before anything is bound.
    refused = laptop.command("serve", "--host", "0.0.0.0", "--port", laptop.port)
    assert refused.returncode == 2
    assert "token create" in refused.stderr
    laptop.serve("--slots", 0)

    def status(**headers):
        return laptop.http.get("/api/v1/jobs", headers=headers).status_code

    assert status() == status(Host=f"localhost:{laptop.port}") == status(Origin=laptop.url) == 200
    assert status(Host="other.example") == status(Host="localhost.other.example") == 403
    assert status(Origin="http://other.example") == status(Origin="null") == status(Origin="http://127.0.0.1:1") == 403


def test_revoking_the_last_token_does_not_open_the_service(laptop):
    laptop.command("token", "revoke", create(laptop, "harbour"))
    laptop.serve("--slots", 0)
    assert httpx.get(f"{laptop.url}/api/v1/jobs").status_code == 401
