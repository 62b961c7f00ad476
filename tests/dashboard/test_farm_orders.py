import pytest
from playwright.sync_api import expect

from quaybeta.spec.farm import ModelQueue
from quaybeta.store import jobs, orders, tokens
from quaybeta.store.tables import now
from tests.api.records import leading, save_workers, worker
from tests.support.browser import chromium

expect.set_options(timeout=90_000)


@pytest.fixture
def browser():
    with chromium() as found:
        yield found


def test_an_operator_pauses_drains_and_resumes_from_the_farm_page(api, browser):
    failed = api.add_job(team="harbour", status="failed", finished_at=now())
    cancelled = api.add_job(team="harbour", status="cancelled", finished_at=now())
    save_workers(api.engine, worker("node-1"))
    with api.engine.begin() as db:
        _, token = tokens.create(db, "it", "<b>Olga</b>", operator=True)
    page = browser.new_page(base_url=api.url)
    page.context.add_cookies([{"name": "quaybeta_token", "value": token, "url": api.url}])
    page.on("dialog", lambda dialog: dialog.accept())
    with leading(api.engine, ModelQueue(name="beam", slots=4)):
        page.goto("/farm")
        page.get_by_label("Drain node-1").click()
        expect(page.locator("#worker-node-1")).to_contain_text("drained by <b>Olga</b>")
        page.get_by_label("Pause beam", exact=True).click()
        page.mouse.move(0, 0)
        expect(page.locator("#model-beam")).to_contain_text("by <b>Olga</b>")
        page.get_by_label("Unpause beam").click()
        page.mouse.move(0, 0)
        expect(page.locator("#model-beam")).not_to_contain_text("Olga")
        page.get_by_label("Of all teams").check()
        page.get_by_role("button", name="Resume these jobs").click()
        expect(page.locator("#notice")).to_have_text("Resumed 1 of 1 jobs.")
    with api.engine.connect() as db:
        assert (orders.paused(db), list(orders.drained(db))) == ({}, ["node-1"])
        assert (jobs.get(db, failed).status, jobs.get(db, cancelled).status) == ("queued", "cancelled")
