import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from fastapi.concurrency import run_in_threadpool

from tests.support.proxy import Proxy
from tests.support.servers import PASSWORD, eventually

SHARED_THREADS = 40
POOLED_CONNECTIONS = 25


def test_health_needs_no_shared_thread_and_no_pooled_connection(api):
    held = []
    release = threading.Event()

    def hold():
        held.append(True)
        release.wait()

    @api.app.get("/api/take-all-threads")
    async def take_all_threads():
        await asyncio.gather(*(run_in_threadpool(hold) for _ in range(SHARED_THREADS)))

    with ThreadPoolExecutor(1) as caller, ExitStack() as stack:
        stack.callback(release.set)
        caller.submit(api.http.get, "/api/take-all-threads")
        eventually(lambda: len(held) == SHARED_THREADS)
        for _ in range(POOLED_CONNECTIONS):
            stack.enter_context(api.engine.connect())
        assert api.http.get("/healthz").json() == {"status": "ok"}
        assert api.http.get("/healthz", headers={"Host": "other.example"}).status_code == 403


def test_health_and_all_other_routes_refuse_other_sites(api):
    for url in ("/healthz", "/docs", "/metrics", "/", "/api/v1/jobs"):
        assert api.http.get(url, headers={"Origin": api.url}).status_code == 200
        assert api.http.get(url, headers={"Origin": "http://other.example"}).status_code == 403
        assert api.http.get(url, headers={"Host": "other.example"}).status_code == 403
    api.team("harbour")
    assert api.http.get("/healthz", headers={"Host": "quaybeta.example"}).status_code == 200


def test_health_names_the_cause_when_the_database_is_silent_or_gone(start_api, postgres):
    with Proxy(postgres.port) as proxy:
        api = start_api(proxy.url_for(postgres.new_database()))
        assert api.http.get("/healthz").status_code == 200
        proxy.silence()
        silent = api.http.get("/healthz")
        assert (silent.status_code, silent.json()["detail"]) == (503, "the database has not answered in 3 s")
        eventually(lambda: api.http.get("/healthz").is_success)
    gone = api.http.get("/healthz")
    assert gone.status_code == 503
    assert "refused" in gone.json()["detail"]
    assert PASSWORD not in gone.text
