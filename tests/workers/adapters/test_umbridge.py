import subprocess
import sys

import httpx
import pytest

from tests.support.adapters import outcomes
from tests.support.servers import eventually, free_port
from tests.support.web import office_proxy

SERVER = """
import functools, sys, time, umbridge
from aiohttp import web

class Margin(umbridge.Model):
    def get_input_sizes(self, config): return [1, 2]
    def get_output_sizes(self, config): return [1, 1]
    def supports_evaluate(self): return True
    def __call__(self, parameters, config):
        (R,), (S, seconds) = parameters
        time.sleep(seconds)
        return [[R - S * config.get("factor", 1)], [float("nan") if S < 0 else 1 / R]]

web.run_app = functools.partial(web.run_app, host="127.0.0.1")
umbridge.serve_models([Margin("forward")], int(sys.argv[1]), max_workers=4)
"""


@pytest.fixture(scope="module")
def entry():
    port = free_port()
    server = subprocess.Popen([sys.executable, "-c", SERVER, str(port)])
    try:
        eventually(lambda: httpx.get(f"http://127.0.0.1:{port}/Info").is_success, ignoring=httpx.TransportError)
        names = {"inputs": ["R", "S", "seconds"], "outputs": ["margin", "inverse"]}
        yield {"type": "umbridge", "url": f"http://127.0.0.1:{port}", "timeout": 3} | names
    finally:
        server.kill()
        server.wait()


def test_a_crash_a_nan_and_a_time_out_are_errors_and_the_next_run_is_served(tmp_path, entry):
    points = [{"seconds": seconds, "S": S, "R": R} for R, S, seconds in [(0, 1, 0), (4, -1, 0), (4, 1, 8), (4, 1, 0)]]
    crashed, undefined, hung, good = outcomes(tmp_path, entry | {"config": {"factor": 2}}, *points)
    assert ("answered 500" in crashed.error, undefined.status, "timed out" in hung.error) == (True, "error", True)
    assert good.outputs == {"margin": 2, "inverse": 0.25}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "backward"}, "Model backward not found"),
        ({"inputs": ["R", "S"]}, "takes 3 inputs"),
        ({"outputs": ["margin"]}, "gave 2 outputs"),
        ({"url": f"http://127.0.0.1:{free_port()}"}, "cannot reach"),
    ],
)
def test_an_entry_that_does_not_fit_its_server_says_how(tmp_path, entry, changes, message):
    assert message in outcomes(tmp_path, entry | changes, {"R": 4, "S": 1, "seconds": 0})[0].error


def test_a_server_on_this_machine_is_called_past_the_office_proxy(tmp_path, entry, monkeypatch):
    with office_proxy(monkeypatch) as proxy:
        (found,) = outcomes(tmp_path, entry, {"R": 4, "S": 1, "seconds": 0})
    assert (found.status, proxy.asked) == ("ok", []), found.error
