"""Which tests can wait for an idle core, and which files start first.

The tests of a service leave the cores idle while they wait for it. More workers would fill those
gaps, but would starve the processes of low priority in which a page's walls are solved. So
`.ci/run` fills the gaps with the tests that only compute, at the lowest priority of all.
"""

from collections import Counter
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
MATHEMATICS = ["analysis", "benchmarks", "dsheet", "questions", "reliability", "spec", "workers/walls"]
"""A test in these folders depends on no clock, unless it has one of the fixtures below."""
SERVICES = {"laptop", "farm", "either", "shared", "postgres", "redis", "browser"}


def pytest_configure(config):
    config.addinivalue_line("markers", "unhurried: only computes, so it passes at any speed")


def pytest_itemcollected(item):
    is_mathematics = any(item.path.is_relative_to(TESTS / folder) for folder in MATHEMATICS)
    if is_mathematics and not _has_a_service(item):
        item.add_marker("unhurried")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Start with the longest files, so that no worker is left alone with one at the end."""
    if not hasattr(config, "workerinput"):
        return
    installs = {item.path for item in items if item.get_closest_marker("install")}
    services = Counter(item.path for item in items if _has_a_service(item))
    tests = Counter(item.path for item in items)

    def length_of_file(item):
        return item.path in installs, services[item.path], tests[item.path]

    items.sort(key=length_of_file, reverse=True)


def _has_a_service(item):
    return not SERVICES.isdisjoint(item.fixturenames)
