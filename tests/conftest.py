import signal
from contextlib import ExitStack, closing

import pytest

from quaybeta.startup import lasting_imports
from tests.support.deployment import Deployment
from tests.support.servers import Postgres, Redis

pytest_plugins = ["tests.support.programs", "tests.support.scheduling"]

# A shell ignores interrupts for what it starts in the background, and the processes under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    with lasting_imports():
        return (yield)


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as server:
        yield server


@pytest.fixture
def redis():
    with closing(Redis()) as server:
        yield server


@pytest.fixture
def laptop(tmp_path):
    (tmp_path / "laptop").mkdir()
    with Deployment(tmp_path / "laptop") as deployment:
        yield deployment


@pytest.fixture
def farm(tmp_path, postgres, redis):
    (tmp_path / "farm").mkdir()
    with Deployment(tmp_path / "farm", postgres.new_database(), redis.url, lease_seconds=6) as deployment:
        yield deployment


@pytest.fixture(params=["laptop", "farm"])
def either(request):
    """Both modes are the same system, so the same tests run on both."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module", params=["laptop", "farm"])
def shared(request, tmp_path_factory):
    """Either mode, not yet started, for a whole module."""
    with ExitStack() as stack:
        urls = []
        if request.param == "farm":
            urls = [request.getfixturevalue("postgres").new_database(), stack.enter_context(closing(Redis())).url]
        yield stack.enter_context(Deployment(tmp_path_factory.mktemp(request.param), *urls))
