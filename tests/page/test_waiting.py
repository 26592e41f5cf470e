"""A service without workers, where jobs stay as the user leaves them."""

import re

import pytest
from playwright.sync_api import expect

from tests.page.steps import TOKEN, download, expect_state, follow, give_token, press, solve_example

pytestmark = pytest.mark.queue


@pytest.fixture(scope="module")
def service(idle_service):
    return idle_service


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


@pytest.mark.parametrize("example", ["Paper figure", "1,000 trees"])
def test_a_job_or_a_batch_can_be_cancelled_retried_and_deleted(own_page, service, example):
    page = own_page
    expect(page.get_by_text("No worker is running")).to_be_visible()
    solve_example(page, example)
    expect_state(page, "queued")
    path = "/v1" + page.url.partition("#")[2]
    box = page.get_by_role("button", name="Cancel").bounding_box()
    page.clock.install()  # So that the second click is soon enough, however slow the machine.
    page.clock.pause_at("2100-01-01")
    for _ in range(2):
        page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        expect_state(page, "cancelled")
    page.clock.resume()
    press(page, "Delete")
    press(page, "Keep it")
    assert not [request for request in page.requests() if request.url.endswith("/retry")]

    press(page, "Retry")
    expect_state(page, "queued")
    expect(page.get_by_role("button", name="Retry")).to_be_hidden()
    press(page, "Delete")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.get_by_role("searchbox")).to_be_visible()
    expect(page.locator("h1")).to_have_text(re.compile("^(Jobs|Batches)$"))
    with service.connect() as http:
        assert http.get(path).status_code == 404


def test_what_is_deleted_elsewhere_leaves_its_view(page, service):
    solve_example(page, "Paper figure")
    expect_state(page, "queued")
    with service.connect() as http:
        http.delete("/v1" + page.url.partition("#")[2])
    expect(page.get_by_role("alert")).to_contain_text("It may have been deleted.")
    expect(page.locator("h1")).to_be_hidden()


def test_a_submission_whose_answer_is_lost_is_stored_once(page, service):
    def lose_the_answer(route):
        route.fetch()
        route.abort()

    def solve_in_vain(example):
        page.route(re.compile("/v1/(jobs|sweeps)\\?.*mode="), lose_the_answer, times=1)
        solve_example(page, example)
        expect(page.get_by_role("alert")).to_contain_text("does not answer")

    def added_by_solving(example, mode="timed"):
        solve_example(page, example, mode)
        expect_state(page, "queued")
        follow(page, "New job")
        return queued() - before

    def queued():
        with service.connect() as http:
            return http.get("/v1/status").json()["jobs"]["queued"]

    before = queued()
    solve_in_vain("Paper figure")
    assert added_by_solving("Paper figure") == 1
    assert added_by_solving("Paper figure") == 2, "After an answer, the same form is a new job."
    solve_in_vain("Maze")
    page.reload()
    assert added_by_solving("Maze") == 3
    solve_in_vain("Paper figure")
    assert added_by_solving("Paper figure", "count") == 5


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
