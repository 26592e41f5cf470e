"""A service without workers, where jobs stay as the user leaves them."""

import re

import pytest
from playwright.sync_api import expect

from tests.page.steps import TOKEN, download, expect_state, give_token, press, solve_example

pytestmark = pytest.mark.queue


@pytest.fixture(scope="module")
def service(idle_service):
    return idle_service


def post_sweep(service, repeats):
    sweep = {"family": "star", "nodes": [5], "pebbles": [1], "repeats": repeats}
    with service.connect() as http:
        return http.post("/v1/sweeps", json=sweep).json()["id"]


def test_the_token_is_asked_for_once_and_never_put_in_an_address(page):
    page.evaluate("sessionStorage.clear()")
    page.reload()
    give_token(page, "a-wrong-token")
    expect(page.get_by_text("refused that token")).to_be_visible()
    give_token(page, TOKEN)

    solve_example(page, "1,000 trees")
    expect_state(page, "queued")
    page.reload()
    assert len(download(page, "Download stats").splitlines()) == 1 + 1000
    expect(page.get_by_role("dialog")).to_be_hidden()
    assert not [request for request in page.requests() if TOKEN in request.url]


def test_the_docs_show_every_route_and_object(page, service):
    with service.connect() as http:
        description = http.get("/openapi.json").json()
    page.get_by_role("link", name="API").click()
    for path, methods in description["paths"].items():
        for method in methods:
            heading = page.get_by_role("heading", name=f"{method.upper()} {path}", exact=True)
            expect(heading).to_be_visible()
    expect(page.locator("#get_plan")).to_contain_text(re.compile("format.*schedule.*speed"))
    leads_somewhere = "links => links.every(link => document.getElementById(link.hash.slice(1)))"
    assert page.locator("main a").evaluate_all(leads_somewhere)
    expect(page.locator("main")).not_to_contain_text(re.compile(r"undefined|\[object"))


def test_the_page_and_the_docs_work_under_a_path_prefix(page, service):
    strays = []

    def proxy(route):
        if "/tools/plan/" not in route.request.url:
            strays.append(route.request.url)
        route.fulfill(response=route.fetch(url=route.request.url.replace("/tools/plan/", "/")))

    page.goto("about:blank")
    page.route("**/*", proxy)
    page.goto("/tools/plan/")
    solve_example(page, "Paper figure")
    expect_state(page, "queued")
    page.get_by_role("link", name="API").click()
    expect(page.get_by_role("heading", name="POST /v1/preview")).to_be_visible()
    assert not strays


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
    with service.connect() as http:
        http.post(f"/v1/batches/{batch}/cancel")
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
