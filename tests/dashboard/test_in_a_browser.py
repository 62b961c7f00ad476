import csv
import io
import os
import re

import pytest
from playwright.sync_api import expect

from quaybeta.client import Client
from quaybeta_api.dashboard.pages import jobs as job_pages
from tests.support.browser import chromium
from tests.support.deployment import EXAMPLES
from tests.support.models import MarginModel, margin_job
from tests.support.servers import eventually

HOSTILE = '=1+1</title></textarea></svg>"><img id=injected src=x onerror=alert(1)>'
BODY = f"""
hold_while("hold")
if x.get("broken") and x["R"] < 15: raise RuntimeError({HOSTILE!r})
"""

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as found:
        if found is None:
            assert not os.environ.get("CI"), "CI needs Chromium"
            pytest.skip("no Chromium; install it, or run `.venv/bin/playwright install chromium`")
        yield found


@pytest.fixture
def service(laptop):
    laptop.model = MarginModel(laptop.folder / "model", BODY, retries=0)
    laptop.hold = laptop.model.folder / "hold"
    laptop.process = laptop.up("--models", laptop.model.file)
    return laptop


@pytest.fixture
def page(browser, service):
    """Afterwards, the console must show no error, and no request may have left the service."""
    context = browser.new_context(base_url=service.url)
    page = context.new_page()
    page.errors, requests = [], []
    page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.set_default_timeout(90_000)
    yield page
    context.close()
    assert page.errors == []
    assert [url for url in requests if not url.startswith((f"{service.url}/", "data:"))] == []


def test_the_quay_is_submitted_from_the_page_and_converges_without_a_reload(page, service):
    service.hold.touch()
    service.client.submit(margin_job())
    eventually(lambda: len(service.model.started()) == 2)
    page.goto("/new")
    page.get_by_role("link", name="Anchored quay", exact=True).click()
    expect(page.get_by_role("img", name="Cross-section in stage dredged")).to_be_visible()
    expect(page.get_by_role("img", name="phi_clay: normal")).to_be_visible()
    page.get_by_role("button", name="Submit the job").click()
    expect(page.get_by_role("status")).to_have_text("Waiting for a free slot")
    page.evaluate("window.sameDocument = true")
    service.hold.unlink()
    expect(page.get_by_role("status")).to_contain_text("Meets the target of 4.3")
    expect(page.get_by_label("Verdict")).to_contain_text(re.compile(r"β = 4\.5[34]"))
    page.get_by_label("Across").select_option("surcharge")
    expect(page.get_by_role("img", name="against surcharge")).to_be_visible()
    assert page.evaluate("window.sameDocument")
    page.get_by_role("link", name="Wall", exact=True).click()
    # At the design point the moment equals the wall's capacity, fy W = 767.6 kNm/m.
    expect(page.get_by_role("row", name="Design point")).to_contain_text(re.compile(r"76[78]\.\d"))
    page.get_by_role("link", name="Report").click()
    expect(page.get_by_role("heading", name="Sign-off")).to_be_visible()


def test_a_job_is_cancelled_resumed_and_compared_by_keyboard_alone(page, service):
    def press(key, role, name):
        target = page.get_by_role(role, name=name, exact=True)
        expect(target).to_be_visible()
        for _ in range(60):
            if target.evaluate("element => element === document.activeElement"):
                return page.keyboard.press(key)
            page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {name}")

    service.client.wait(service.client.submit(margin_job(name="first", seed=5)).id)
    service.hold.touch()
    service.client.submit(margin_job(name="second", model={"name": "margin", "inputs": {"R": "R - 5", "S": "S"}}))
    page.goto("/")
    row = page.get_by_role("row", name="second")
    press("Space", "checkbox", "Compare second")
    press("Enter", "button", "Cancel second")
    expect(row).to_contain_text("cancelled")
    service.hold.unlink()
    press("Enter", "button", "Resume second")
    expect(row).to_contain_text("2.00")
    expect(row).to_contain_text("converged")
    press("Space", "checkbox", "Compare first")
    press("Enter", "button", "Compare the ticked jobs")
    expect(page.get_by_role("row", name="β of z")).to_contain_text(re.compile(r"2\.00.*3\.00", re.DOTALL))
    expect(page.get_by_role("row", name="model.inputs.R")).to_contain_text("R - 5")


def test_faults_appear_at_their_line_as_one_types_and_a_file_from_windows_opens(page, service):
    text = (EXAMPLES / "beam.yaml").read_text()
    page.goto("/new")
    page.get_by_label("Job file").fill(text.replace("std: 20", "sdt: 20"))
    expect(page.locator("#faults")).to_contain_text("Line 6, variables.load.sdt: unknown field; did you mean 'std'?")
    expect(page.locator("#gutter .fault")).to_have_text("✕6")
    page.get_by_role("button", name="Submit the job").click()
    upload = {"name": "beam.yaml", "mimeType": "text/plain", "buffer": text.replace("Beam", "Bé").encode("utf-16")}
    page.get_by_label("or a file").set_input_files(EXAMPLES / "excavation.shi")
    expect(page.locator("textarea")).to_have_value(re.compile("Imported from a D-Sheet Piling project"))
    page.get_by_label("or a file").set_input_files(upload)
    expect(page.locator("#faults")).to_contain_text("valid")
    page.get_by_role("button", name="Submit the job").click()
    page.get_by_role("link", name="Copy Bé deflection").click()
    expect(page.get_by_label("Job file")).to_have_value(text.replace("Beam", "Bé"))
    assert service.client.jobs().total == 1


def test_a_file_that_is_still_being_opened_is_what_gets_submitted(page, service):
    text = (EXAMPLES / "beam.yaml").read_text()
    page.goto("/new")
    page.get_by_label("Job file").fill(text)
    expect(page.locator("#faults")).to_contain_text("valid")
    held = []
    page.route("**/new/preview", lambda route: held.append(route), times=1)
    upload = {"name": "other.yaml", "mimeType": "text/plain", "buffer": text.replace("Beam", "Other").encode()}
    page.get_by_label("or a file").set_input_files(upload)
    page.get_by_role("button", name="Submit the job").click()
    while not held:
        page.wait_for_timeout(50)
    held[0].continue_()
    expect(page.get_by_role("heading", level=1)).to_have_text("Other deflection")


def test_a_job_that_ran_out_of_budget_is_resumed_with_a_larger_one(page, service):
    job = service.client.wait(service.client.submit(margin_job(budget={"max_runs": 5})).id)
    page.goto(f"/jobs/{job.id}")
    expect(page.get_by_role("status")).to_contain_text("do not rely")
    page.get_by_role("button", name="Resume with this budget").click()
    expect(page.get_by_role("status")).to_contain_text("Converged")


def test_a_page_reconnects_by_itself(page, service):
    service.hold.touch()
    page.goto(f"/jobs/{service.client.submit(margin_job()).id}")
    service.process.kill()
    expect(page.get_by_role("alert")).to_contain_text("connection is lost")
    service.hold.unlink()
    service.up("--models", service.model.file)
    expect(page.get_by_label("Verdict")).to_contain_text("β = 3.00")
    expect(page.get_by_role("alert")).to_be_hidden()
    page.errors = [error for error in page.errors if "net::ERR" not in error]


def test_signing_in_and_out(page, service):
    token = service.command("token", "create", "harbour").stdout.strip()
    service.hold.touch()
    with Client(service.url, token) as client:
        job = client.submit(margin_job())
    page.goto(f"/jobs/{job.id}")
    page.get_by_label("Your team's token").fill(token)
    page.keyboard.press("Enter")
    expect(page).to_have_url(f"{service.url}/jobs/{job.id}")
    (cookie,) = page.context.cookies()
    assert (cookie["httpOnly"], cookie["sameSite"], page.evaluate("document.cookie")) == (True, "Lax", "")
    assert page.request.post(f"/api/v1/jobs/{job.id}/cancel").status == 403
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("status")).to_contain_text("Cancelled")
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert page.context.cookies() == []


def test_users_text_stays_text_everywhere(page, service):
    job = margin_job(name=HOSTILE, description=HOSTILE, limit_states={HOSTILE: "margin"}, method="directional")
    job["variables"]["R"] |= {"unit": HOSTILE, "description": HOSTILE}
    job["model"]["inputs"] = {"R": "R", "S": "S", "broken": 1, HOSTILE: 1}
    quay = (EXAMPLES / "anchored-quay.yaml").read_text().replace("name: clay", f"name: '{HOSTILE}'")
    a, b = (service.client.wait(service.client.submit(each).id).id for each in (job, quay))
    pages = ["/", "/farm", f"/jobs/{a}", f"/jobs/{a}/runs?status=error", f"/jobs/{a}/input", f"/jobs/{b}/wall"]
    pages += [f"/compare?job={a}&job={b}", f"/new?copy={a}", f"/new?copy={b}", f"/api/v1/jobs/{a}/report"]
    for url in pages:
        page.goto(url)
        if url.startswith("/new"):
            expect(page.locator("#faults")).to_contain_text("valid")
        assert HOSTILE[:40] in page.locator("main").text_content(), url
        assert page.locator("#injected").count() == 0, url
    page.goto("/new")
    page.get_by_label("Job file").fill(f"variables:\n  '{HOSTILE}': 1")
    expect(page.locator("#faults")).to_contain_text(HOSTILE)
    rows = csv.reader(io.StringIO(service.http.get(f"/api/v1/jobs/{a}/runs?format=csv").text))
    assert not [cell for row in rows for cell in row if cell.startswith("=")]


def test_the_api_page_needs_no_internet(page):
    page.goto("/docs")
    page.get_by_text("Submit Job").click()
    expect(page.get_by_text("Queue a job.")).to_be_visible()


@pytest.fixture
def tab(browser, api):
    """A page of the API alone, whose jobs change only when the test says so."""
    context = browser.new_context(base_url=api.url)
    tab = context.new_page()
    tab.set_default_timeout(90_000)
    errors = []
    tab.on("pageerror", lambda error: errors.append(str(error)))
    yield tab
    context.close()
    assert errors == []


def point_at(tab, control):
    box = control.bounding_box()
    tab.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def until_the_page_has_the_news(tab):
    """Whether or not it shows them. A page fetches itself again only when it has dealt with the last answer."""
    for _ in range(2):
        with tab.expect_request(tab.url) as fetch:
            tab.evaluate("import('/static/live.js').then((live) => { live.refresh() })")
        fetch.value.response().finished()


def click_in_place(tab, **options):
    tab.mouse.down(**options)
    tab.mouse.up(**options)


def test_copy_stays_copy_when_the_job_ends_between_press_and_release(tab, api):
    job_id = api.add_job()
    tab.goto(f"/jobs/{job_id}")
    point_at(tab, tab.get_by_role("link", name="Copy"))
    tab.mouse.down()
    api.advance(job_id, "converged")
    until_the_page_has_the_news(tab)
    with tab.expect_navigation():
        tab.mouse.up()
    assert tab.url == f"{api.url}/new?copy={job_id}"


def test_a_link_keeps_its_focus_its_place_and_its_target_when_the_job_ends(tab, api):
    job_id = api.add_job(submitted_by=10 * "a long name ")
    tab.goto(f"/jobs/{job_id}")
    copy = tab.get_by_role("link", name="Copy")
    copy.focus()
    place = copy.bounding_box()
    api.advance(job_id, "converged")
    expect(tab.get_by_role("button", name="Delete")).to_be_visible()
    assert copy.bounding_box() == place
    with tab.expect_navigation():
        tab.keyboard.press("Enter")
    assert tab.url == f"{api.url}/new?copy={job_id}"


def test_a_new_row_does_not_slide_another_jobs_cancel_under_the_pointer(tab, api):
    meant = api.add_job(name="meant")
    tab.goto("/")
    point_at(tab, tab.get_by_role("button", name="Cancel meant"))
    api.add_job(name="newer")
    until_the_page_has_the_news(tab)
    with tab.expect_request("**/cancel") as cancel:
        click_in_place(tab)
    assert cancel.value.url == f"{api.url}/api/v1/jobs/{meant}/cancel"
    expect(tab.get_by_role("row", name="meant")).to_contain_text("cancelled")
    expect(tab.get_by_role("row", name="newer")).to_contain_text("queued")


def test_cancel_does_not_turn_into_resume_under_the_pointer_and_other_news_comes_through(tab, api):
    job_id = api.add_job()
    tab.goto("/")
    cancel = tab.get_by_role("button", name="Cancel")
    point_at(tab, cancel)
    api.advance(job_id, model_runs=7)
    expect(tab.locator("td[data-label=Runs]")).to_have_text("7")
    api.advance(job_id, "unconverged")
    until_the_page_has_the_news(tab)
    assert cancel.is_visible()
    expect(tab.get_by_text("This page has news")).to_be_visible()
    tab.mouse.move(0, 0)
    expect(tab.get_by_role("button", name="Resume")).to_be_visible()
    expect(tab.get_by_text("This page has news")).to_be_hidden()


def test_a_double_click_on_cancel_does_not_resume(tab, api):
    job_id = api.add_job()
    tab.goto(f"/jobs/{job_id}")
    point_at(tab, tab.get_by_role("button", name="Cancel"))
    click_in_place(tab)
    expect(tab.get_by_role("button", name="Resume")).to_be_visible()
    click_in_place(tab, click_count=2)
    until_the_page_has_the_news(tab)
    assert api.http.get(f"/api/v1/jobs/{job_id}").json()["status"] == "cancelled"


def test_the_wall_page_fills_in_by_itself(tab, api, monkeypatch):
    monkeypatch.setattr(job_pages, "_WALL_WAIT_SECONDS", 0)
    job_id = api.add_job((EXAMPLES / "anchored-quay.yaml").read_text())
    api.advance(job_id, "unconverged")
    assert "still being solved" in tab.goto(f"/jobs/{job_id}/wall").text()
    expect(tab.get_by_role("row", name="Means")).to_contain_text("anchor")
    expect(tab.get_by_text("still being solved")).to_be_hidden()
    assert tab.locator("main").get_attribute("data-poll") is None
