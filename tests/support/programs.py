"""The programs that some tests need and pip does not install. A test names one by its marker, and skips without it."""

import shutil
from functools import cache
from pathlib import Path

import pytest


@cache
def find_chromium():
    """The one on PATH, or else Playwright's own."""
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return path
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        own = playwright.chromium.executable_path
    return own if Path(own).exists() else None


# By marker: how the program is found, and what is said when it is not.
PROGRAMS = {
    "calculix": (lambda: shutil.which("ccx"), "CalculiX is not installed: there is no `ccx` on the PATH"),
    "chromium": (find_chromium, "Chromium is not installed; `.venv/bin/playwright install chromium` brings one"),
    "curl": (lambda: shutil.which("curl"), "curl is not installed"),
}


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that would be skipped")


def pytest_configure(config):
    for marker in PROGRAMS:
        config.addinivalue_line("markers", f"{marker}: needs that program, and is skipped without it")


def pytest_itemcollected(item):
    if "browser" in item.fixturenames:
        item.add_marker("chromium")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    for marker, (find, reason) in PROGRAMS.items():
        if item.get_closest_marker(marker) and not find():
            pytest.skip(reason)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return _without_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _without_skip((yield), collector.config)


def _without_skip(report, config):
    if report.skipped and not hasattr(report, "wasxfail") and config.getoption("no_skips"):
        *_, reason = report.longrepr
        report.outcome = "failed"
        report.longrepr = f"no test may be skipped in this run, but: {reason}"
    return report
