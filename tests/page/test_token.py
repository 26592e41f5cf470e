import pytest
from playwright.sync_api import expect

from tests.page.steps import download, expect_state, press, solve_example

pytestmark = pytest.mark.queue

WORKERS = 0
TOKEN = "the-token-of-this-test"


def test_the_token_is_asked_for_once_and_never_put_in_an_address(page):
    page.get_by_label("Token").fill("a-wrong-token")
    press(page, "Continue")
    expect(page.get_by_text("refused that token")).to_be_visible()
    page.get_by_label("Token").fill(TOKEN)
    press(page, "Continue")

    solve_example(page, "1,000 trees")
    expect_state(page, "queued")
    page.reload()
    assert len(download(page, "Download stats").splitlines()) == 1 + 1000
    expect(page.get_by_role("dialog")).to_be_hidden()
    assert not [request for request in page.requests() if TOKEN in request.url]
