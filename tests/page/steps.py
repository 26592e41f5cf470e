"""What a user does on the page."""

import io
import json

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from tests.support.waiting import wait_until

TOKEN = "the-token-of-these-tests"
MOVING, ARRIVED, ARROW = (0x25, 0x63, 0xEB), (0x05, 0x85, 0x60), (0x5B, 0x6B, 0x82)


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def solve_example(page, name, mode="timed"):
    page.locator("form").get_by_text(name, exact=True).click()
    page.get_by_label("Mode").select_option(mode)
    press(page, "Solve")


def pick(page, name, content):
    text = json.dumps(content) if isinstance(content, dict) else content
    file = {"name": name, "mimeType": "", "buffer": text.encode()}
    page.locator("input[type=file]").set_input_files(file)


def give_token(page, token):
    page.get_by_label("Token").fill(token)
    press(page, "Continue")


def pixels_of(colour, page):
    """The pixels of the canvas that have this colour, as rows of x and y, once there are some."""

    def pixels():
        image = Image.open(io.BytesIO(page.locator("canvas:visible").screenshot())).convert("RGB")
        return np.argwhere((np.asarray(image) == colour).all(axis=2)).tolist()

    return np.array(wait_until(pixels, "the canvas to show the colour"))[:, ::-1]


def centre_of(colour, page):
    return pixels_of(colour, page).mean(axis=0)


def expect_state(page, state):
    expect(page.locator("h1 .badge")).to_have_text(state)


def download(page, label):
    with page.expect_download() as started:
        press(page, label)
    return started.value.path().read_text()
