"""A service without workers, where jobs stay as the user leaves them."""

import httpx
import pytest
from playwright.sync_api import expect

from tests.page.steps import expect_state, press, solve_example

pytestmark = pytest.mark.queue

WORKERS = 0


def post_sweep(service, repeats):
    sweep = {"family": "star", "nodes": [5], "pebbles": [1], "repeats": repeats}
    return httpx.post(f"{service.url}/v1/sweeps", json=sweep, timeout=300).json()["id"]


@pytest.mark.parametrize("example", ["Paper figure", "1,000 trees"])
def test_a_job_or_a_batch_can_be_cancelled_and_retried(page, example):
    expect(page.get_by_text("No worker is running")).to_be_visible()
    solve_example(page, example)
    expect_state(page, "queued")
    press(page, "Cancel")
    expect_state(page, "cancelled")
    press(page, "Retry")
    expect_state(page, "queued")
    expect(page.get_by_role("button", name="Retry")).to_be_hidden()


def test_changes_show_without_a_reload_and_keep_the_focus(page, service):
    batch = post_sweep(service, 4)
    link = page.get_by_role("link", name=batch)
    row = page.get_by_role("row").filter(has=link)
    expect(row).to_contain_text("0 of 4 ended")
    link.focus()
    httpx.post(f"{service.url}/v1/batches/{batch}/cancel")
    expect(row).to_contain_text("4 of 4 ended")
    expect(link).to_be_focused()


def test_a_running_job_shows_how_far_it_is(page):
    solve_example(page, "Paper figure")
    expect_state(page, "queued")
    progress = {}

    def pretend_to_run(route):
        job = route.fetch().json()
        route.fulfill(json=job | {"state": "running", "progress": job["progress"] | progress})

    page.route("**/v1/jobs/*", pretend_to_run)
    progress.update(total=4000, lower_bound=12, upper_bound=30)
    expect(page.get_by_text("12 to 30 steps")).to_be_visible()
    progress.update(done=1000)
    expect(page.get_by_text("25% of 4K moves")).to_be_visible()
    page.unroute_all(behavior="wait")


def test_a_hundred_thousand_jobs_are_shown_a_page_at_a_time(page, service):
    batch = post_sweep(service, 100_000)
    page.get_by_role("link", name=batch).click()
    expect(page.get_by_text("0 of 100,000 ended")).to_be_visible()
    names = page.locator("tbody a")
    expect(names).to_have_count(50)
    first = names.first.inner_text()
    page.get_by_role("link", name="Next page").click()
    expect(names.first).not_to_have_text(first)
    page.get_by_role("link", name="First page").click()
    expect(names.first).to_have_text(first)
    for view, rows in ("Jobs", ".jobs tbody tr"), ("Batches", ".batches tbody tr"):
        page.get_by_role("link", name=view, exact=True).click()
        expect(page.locator(rows).first).to_be_visible()
        assert page.locator("*").count() < 1000


def test_an_outage_is_shown_until_it_is_over(page):
    page.route("**/v1/**", lambda route: route.abort())
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    page.unroute_all()
    expect(page.get_by_role("alert")).to_have_count(0)


@pytest.mark.parametrize(
    ("address", "message"), [("/jobs/j0", "no job 'j0'"), ("/jobs/../status", "no such page")]
)
def test_a_wrong_address_gets_a_message(page, address, message):
    page.goto(f"/#{address}")
    expect(page.get_by_role("alert")).to_contain_text(message)
