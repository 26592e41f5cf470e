"""What a user does on the page."""

import io
import json
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from tests.support.waiting import wait_until

TOKEN = "the-token-of-these-tests"
MOVING, ARRIVED, ARROW = (0x25, 0x63, 0xEB), (0x05, 0x85, 0x60), (0x5B, 0x6B, 0x82)
LAPTOP, PHONE = {"width": 1366, "height": 650}, {"width": 360, "height": 700}
EXAMPLES = Path(__file__).parents[2] / "examples"

LINE = {"edges": [["A", "B"], ["B", "C"], ["C", "D"]], "starts": ["A"], "targets": ["D"]}
FIVE = {"edges": list(pairwise("ABCDE")), "positions": {id: [i, 0] for i, id in enumerate("ABCDE")}}
STRIDE = 132  # The pixels between the nodes of a small graph, which is drawn in the middle.
ROS_MAP = "image: hall.pgm\nresolution: 0.5\norigin: [7, 3, 1]\nfree_thresh: 0.2\n"
ROS_IMAGE = "P2 6 2 255\n" + "255 " * 12


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def follow(page, label):
    page.get_by_role("link", name=label, exact=True).click()


def field(page, label):
    """Without the unit that may follow its label."""
    return page.locator("form").get_by_label(re.compile(rf"^\s*{label}"))


def solve_file(page, instance):
    pick(page, "instance.json", instance)
    press(page, "Solve")
    expect(page.locator("h1")).to_be_visible()


def solve_example(page, name, mode="timed"):
    page.locator("form").get_by_text(name, exact=True).click()
    page.get_by_label("Mode").select_option(mode)
    press(page, "Solve")


def pick(page, name, content):
    text = json.dumps(content) if isinstance(content, dict) else content
    file = {"name": name, "mimeType": "", "buffer": text.encode()}
    page.locator("input[type=file]").set_input_files(file)


def spot(page, dx=0, dy=0):
    """A pixel of the window, counted from the middle of the canvas."""
    page.locator("canvas").scroll_into_view_if_needed()
    box = page.locator("canvas").bounding_box()
    return box["x"] + box["width"] / 2 + dx, box["y"] + box["height"] / 2 + dy


def expect_counts(page, text):
    expect(page.locator(".counts:visible")).to_have_text(text)


def expect_files(page, *names):
    expect(page.locator(".files span")).to_have_text(list(names))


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
    return started.value.path().read_text("utf-8")
