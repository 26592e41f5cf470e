"""From a bare layout, through clicks on its picture, to a plan."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.page.steps import (
    ARROW,
    MOVING,
    ROS_IMAGE,
    ROS_MAP,
    STRIDE,
    centre_of,
    download,
    expect_counts,
    pick,
    pixels_of,
    press,
    spot,
)
from tests.support.waiting import wait_until

pytestmark = pytest.mark.queue

ODD = ['@a, "b"', " c ", "d"]
ROW = {
    "edges": [ODD[:2], ODD[1:]],
    "positions": {id: [2.5 * i, 0] for i, id in enumerate(ODD)},
}


def test_clicks_place_and_remove_pebbles_whatever_their_ids(page):
    pick(page, "row.json", ROW)
    expect_counts(page, "3 nodes · 0 starts · 0 targets")
    for dx in (-STRIDE, 0, STRIDE, STRIDE, STRIDE / 2):
        page.mouse.click(*spot(page, dx))
    press(page, "a target")
    for dx in (0, STRIDE):
        page.mouse.click(*spot(page, dx))
    expect(page.locator("output")).to_have_text("d")
    expect_counts(page, "3 nodes · 2 starts · 2 targets")
    page.get_by_label("By length").check()
    press(page, "Solve")
    length_and_bound = page.get_by_role("group", name="Length").locator("b")
    expect(length_and_bound).to_have_text(["5 layout units"] * 2)
    page.get_by_label("Robot speed (layout units a second)").fill("0")
    press(page, "Download schedule")
    expect(page.get_by_role("alert")).to_contain_text("“Robot speed” is 0")
    page.get_by_label("Robot speed").fill("2")
    assert download(page, "Download schedule").splitlines()[1:] == [
        '1," c ",d,0,1.25',
        '0,"\'@a, ""b"""," c ",1.25,2.5',
    ]


def test_nodes_on_one_spot_can_each_be_clicked(page):
    pick(page, "lift.json", {"edges": [["L1", "L2"]], "positions": {"L1": [0, 0], "L2": [0, 0]}})
    expect_counts(page, "2 nodes · 0 starts · 0 targets")
    for shift in (-0.2 * STRIDE, 0.2 * STRIDE):
        page.mouse.click(*spot(page, shift, -shift))
    expect(page.get_by_label("Starts")).to_have_value("L1,L2")


def test_a_files_own_pebbles_can_be_cleared_and_typed_ones_are_drawn(page):
    pick(page, "row.json", ROW | {"starts": ODD[:2], "targets": ODD[1:]})
    expect_counts(page, "3 nodes · 2 starts · 2 targets")
    press(page, "Clear")
    page.get_by_label("Starts").fill("d")
    page.get_by_label("Starts").blur()
    expect_counts(page, "3 nodes · 1 start · 0 targets")


def test_an_occupancy_map_takes_its_image_later_and_is_drawn_by_its_cells(page):
    pick(page, "hall.yaml", ROS_MAP)
    expect(page.get_by_role("alert")).to_contain_text("hall.pgm")
    pick(page, "hall.pgm", ROS_IMAGE)
    expect_counts(page, "12 nodes · 0 starts · 0 targets")
    page.mouse.click(*spot(page, 22, -22))
    expect(page.get_by_label("Starts")).to_have_value('"3,0"')


def test_lanes_are_arrows_that_point_their_way(page):
    pick(page, "lane.json", {"one_way": [[2, 1]], "positions": {1: [0, 0], 2: [1, 0]}})
    expect_counts(page, "2 nodes · 1 lane · 0 starts · 0 targets")
    box = page.locator("canvas").bounding_box()
    x, y = (pixels_of(ARROW, page) - [box["width"] / 2, box["height"] / 2]).T
    widths = np.unique(x[abs(y) < 10], return_counts=True)[1]
    assert widths[0] < widths[-2], "The tip is on the left."
    page.get_by_text("Options for the file").click()
    page.get_by_label("Direction").select_option("two-way")
    expect_counts(page, "2 nodes · 0 starts · 0 targets")


def test_a_readers_notices_show_before_and_after_solving(page):
    roads = "source,target\nA,B\nB,Ä\n".encode("cp1252")
    file = {"name": "roads.csv", "mimeType": "", "buffer": roads}
    page.locator("input[type=file]").set_input_files(file)
    expect(page.get_by_role("note")).to_contain_text("Windows-1252")
    page.get_by_label("Starts").fill("A")
    page.get_by_label("Targets", exact=True).fill("B")
    press(page, "Solve")
    expect(page.locator(".counter")).to_be_visible()
    page.evaluate("sessionStorage.clear()")
    page.reload()
    expect(page.get_by_role("note")).to_contain_text("Windows-1252")


def test_a_large_map_zooms_about_the_pointer_and_pans_without_placing(page):
    page.set_viewport_size({"width": 1280, "height": 900})
    side = 365
    header = f"type octile\nheight {side}\nwidth {side}\nmap\n"
    pick(page, "open.map", header + ("." * side + "\n") * side)
    expect_counts(page, "133,225 nodes · 0 starts · 0 targets")
    pointer = spot(page, 100, -50)
    page.mouse.click(*pointer)
    cell, before = page.get_by_label("Starts").input_value(), centre_of(MOVING, page)
    for _ in range(4):
        page.mouse.wheel(0, -250)
    wait_until(lambda: len(pixels_of(MOVING, page)) > 150, "the pebble to grow")
    zoomed = centre_of(MOVING, page)
    assert zoomed == pytest.approx(before, abs=15)
    expect(page.locator("output")).to_have_text(cell.strip('"'))

    page.mouse.down()
    page.mouse.move(pointer[0] - 80, pointer[1] + 30, steps=4)
    page.mouse.up()
    page.locator("canvas").press("ArrowRight")
    page.locator("canvas").blur()  # The ring of the focus has the colour of a pebble.
    panned = pytest.approx(zoomed + np.array([-140, 30]), abs=2)
    wait_until(lambda: centre_of(MOVING, page) == panned, "the pebble to follow")
    expect(page.get_by_label("Starts")).to_have_value(cell)
    press(page, "Fit")
    assert centre_of(MOVING, page) == pytest.approx(before, abs=1)
