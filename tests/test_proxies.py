import os

import httpx
import pytest

from quaybeta.proxies import client_options, goes_direct, no_proxy_for
from tests.support.web import answering, office_proxy


@pytest.fixture
def proxy(monkeypatch):
    with office_proxy(monkeypatch) as server:
        yield server


@pytest.mark.parametrize(
    "host",
    [
        *("localhost", "LocalHost.", "quay.localhost", "127.0.0.1", "127.8.9.10", "127.1", "2130706433", "0x7f.1"),
        *("0.0.0.0", "[::1]", "[0:0:0:0:0:0:0:1]", "[::ffff:127.0.0.1]", "[::]", "user:word@localhost"),
    ],
)
def test_loopback_goes_direct_in_every_spelling(proxy, host):
    assert goes_direct(f"http://{host}:8000/api")


@pytest.mark.parametrize("host", ["farm.test", "localhost.test", "127.0.0.1.test", "192.0.2.1", "[2001:db8::1]"])
def test_another_machine_is_left_to_the_proxy(proxy, host):
    assert client_options(f"http://{host}") == {}


def test_the_proxys_exceptions_go_direct(proxy, monkeypatch):
    monkeypatch.setenv("NO_PROXY", ".office.test, farm.test:8000")
    assert goes_direct("https://quay.office.test")
    assert goes_direct("http://farm.test:8000")
    assert not goes_direct("http://farm.test:9000")


def test_a_client_with_the_options_passes_the_proxy_that_a_plain_one_takes(proxy):
    with answering(200) as server, httpx.Client(**client_options(server.url)) as client:
        assert client.get(server.url).status_code == 200
        assert proxy.asked == []
        assert httpx.get(server.url).status_code == 503


def test_a_direct_client_still_reads_the_offices_certificates(monkeypatch, tmp_path):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "missing.pem"))
    with pytest.raises(FileNotFoundError):
        httpx.Client(**client_options("https://localhost"))


def test_an_exception_for_another_client_keeps_the_users_own_and_is_taken_back(proxy, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "farm.test")
    before = dict(os.environ)
    with no_proxy_for("plaxis.test"):
        assert goes_direct("http://plaxis.test")
        assert goes_direct("http://farm.test")
    assert os.environ == before
