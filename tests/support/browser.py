"""A real Chromium: the one on PATH, or else Playwright's own."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.programs import find_chromium

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def chromium():
    """None if there is none."""
    if not (path := find_chromium()):
        yield None
        return
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()
