"""Finding earlier work, on a service without workers."""

import pytest
from playwright.sync_api import expect

from tests.page.steps import PHONE, download, follow
from tests.support.service import DEPOT, json_lines

pytestmark = pytest.mark.queue


@pytest.fixture(scope="module")
def service(idle_service):
    return idle_service


@pytest.fixture(scope="module")
def http(service):
    with service.connect() as client:
        yield client


def post_batch(http, name, *job_names):
    lines = json_lines(*(DEPOT | {"name": each} for each in job_names))
    return http.post("/v1/batches", params={"name": name}, **lines).json()["id"]


def test_batches_and_queued_jobs_are_found_by_name_and_state(page, http):
    monday = post_batch(http, "Monday? <b>50%</b>", "Zürich north", "Zürich south", "Bern")
    post_batch(http, "Tuesday? 50 more", "Zürich east")
    http.post(f"/v1/batches/{monday}/cancel")
    names, search = page.locator("tbody a"), page.get_by_role("searchbox")

    follow(page, "Batches")
    search.press_sequentially("DAY? ")
    expect(names).to_have_text(["Tuesday? 50 more", "Monday? <b>50%</b>"])
    expect(search).to_be_focused()
    follow(page, "cancelled")
    expect(names).to_have_text(["Monday? <b>50%</b>"])
    expect(page.get_by_role("link", name="cancelled")).to_be_focused()
    names.click()
    search.fill("south")
    expect(names).to_have_text(["Zürich south"])
    assert download(page, "Download stats").startswith("\ufeffid,")
    assert http.get(f"/v1/batches/{monday}/stats").content.startswith(b"id,")
    page.go_back()
    expect(search).to_have_value("DAY?")

    follow(page, "Jobs")
    follow(page, "queued")
    search.fill("zürich")
    page.reload()
    expect(names).to_have_text(["Zürich east"])


def test_a_refresh_shows_new_states_and_keeps_the_focus_and_the_scroll(page, http):
    batch = post_batch(http, "long", *(f"old {number}" for number in range(40)))
    follow(page, "Jobs")
    link = page.get_by_role("link", name="old 12")
    link.evaluate("link => { link.focus(); link.scrollIntoView({block: 'center'}) }")
    top = link.bounding_box()["y"]

    post_batch(http, "later", "new 1", "new 2", "new 3")
    http.post(f"/v1/batches/{batch}/cancel")
    states = page.get_by_role("row").filter(has_text="old ").locator(".badge")
    expect(states).to_have_text(["cancelled"] * 40)
    expect(page.locator("tbody a").first).to_have_text("new 3")
    expect(link).to_be_focused()
    assert link.bounding_box()["y"] == pytest.approx(top, abs=2)


def test_a_request_that_hangs_does_not_stop_a_list_for_good(own_page, http):
    page, held = own_page, []
    page.add_init_script("AbortSignal.timeout = ((f) => (ms) => f(ms / 10))(AbortSignal.timeout)")
    post_batch(http, "awaited", "job")
    page.route("**/v1/batches?limit=50", lambda route: held.append(route), times=1)
    page.reload()
    follow(page, "Batches")
    expect(page.locator("h1")).to_have_text("Batches")
    expect(page.get_by_role("link", name="awaited")).to_be_visible()
    held[0].abort()


def test_a_phone_shows_every_column_without_scrolling_sideways(page, http):
    post_batch(http, "a long name " * 20, "a long name " * 20)
    page.set_viewport_size(PHONE)
    for view, progress in ("Batches", "0 of 1 ended"), ("Jobs", "waiting"):
        follow(page, view)
        row = page.locator(f".{view.lower()} tbody tr").first
        expect(row.get_by_text(progress)).to_be_in_viewport(ratio=1)
        for cell in row.locator("td").all():
            expect(cell).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_a_hundred_thousand_jobs_are_paged_both_ways(page, http):
    sweep = {"family": "star", "nodes": [5], "pebbles": [1], "repeats": 100_000}
    http.post("/v1/sweeps", params={"name": "stars"}, json=sweep)
    follow(page, "stars")
    expect(page.get_by_text("0 of 100,000 ended")).to_be_visible()
    expect(page.locator("tbody a")).to_have_count(50)
    first, seen = page.locator("tbody a").first, []
    for _ in range(3):
        seen.append(first.get_attribute("href"))
        follow(page, "Next page")
        expect(first).not_to_have_attribute("href", seen[-1])
        expect(first).to_be_in_viewport()
    for link, href in ("Previous page", seen[2]), ("First page", seen[0]):
        follow(page, link)
        expect(first).to_have_attribute("href", href)
    expect(page.get_by_role("link", name="Previous page")).to_have_count(0)
    follow(page, "Jobs")
    expect(page.locator("h1")).to_have_text("Jobs")
    expect(page.locator("tbody a")).to_have_count(50)
