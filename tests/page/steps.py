"""What a user does on the page."""

import json

from playwright.sync_api import expect


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def solve_example(page, name, mode="timed"):
    page.locator("form").get_by_text(name, exact=True).click()
    page.get_by_label("Mode").select_option(mode)
    press(page, "Solve")


def pick(page, name, content):
    text = content if isinstance(content, str) else json.dumps(content)
    file = {"name": name, "mimeType": "", "buffer": text.encode()}
    page.locator("input[type=file]").set_input_files(file)


def expect_state(page, state):
    expect(page.locator("h1 .badge")).to_have_text(state)


def download(page, label):
    with page.expect_download() as started:
        press(page, label)
    return started.value.path().read_text()
