"""A study from the form to its files."""

import csv
import io
import re

import pytest
from playwright.sync_api import expect

from tests.page.steps import (
    EXAMPLES,
    FIVE,
    download,
    expect_counts,
    expect_files,
    expect_state,
    field,
    follow,
    pick,
    press,
)

pytestmark = pytest.mark.queue

MARKUP = "<img src=x id=injected>"
TABLE = f"placement;start;target;shift\nnear;A;B;{MARKUP}\nfar;A;E;night\nodd;A;Z;night\n"


def compare_with(page, mode):
    page.locator(".also").get_by_text(mode, exact=True).click()


def test_a_layout_and_a_table_make_a_named_batch_in_several_modes(page):
    pick(page, "shifts.csv", TABLE)
    press(page, "Solve")
    expect(page.get_by_role("alert")).to_contain_text("Drop their layout")
    pick(page, "five.json", FIVE)
    expect_files(page, "shifts.csv", "five.json")
    expect_counts(page, "5 nodes")
    expect(field(page, "Starts")).to_be_hidden()
    compare_with(page, "min-makespan")
    field(page, "Time limit").fill("90")
    field(page, "Name").fill("Spring shifts")
    field(page, "Priority").select_option("low")
    press(page, "Solve")
    expect(page.get_by_text("6 of 6 ended")).to_be_visible()
    expect(page.locator(".top").first).to_contain_text(re.compile("Spring shifts.*low priority"))
    expect(page.locator("tbody .failed")).to_have_count(2)
    expect(page.locator("tbody small").first).to_have_text(f"shift: {MARKUP}")

    moves = list(csv.DictReader(io.StringIO(download(page, "Download all plans"))))
    assert (len(moves), len({move["job"] for move in moves})) == (2 * (1 + 4), 4)
    with page.expect_download() as started:
        press(page, "Plans as Parquet")
    assert started.value.path().read_bytes().startswith(b"PAR1")

    follow(page, "Add jobs")
    press(page, "Remove shifts.csv")
    with page.expect_file_chooser() as chooser:
        press(page, "Add a table of placements")
    longer = {"name": "shifts.csv", "mimeType": "", "buffer": f"{TABLE}mid;A;C;day\n".encode()}
    chooser.value.set_files(longer)
    expect_files(page, "five.json", "shifts.csv")
    press(page, "Solve")
    expect(page.get_by_text("8 of 8 ended")).to_be_visible()
    page.get_by_role("link", name="near").first.click()
    expect(page.locator("dl").last).to_have_text(f"shift{MARKUP}")
    expect(page.locator("#injected")).to_have_count(0)


def test_a_range_of_agents_is_a_batch_whose_unproven_jobs_can_search_longer(page):
    for name in ("warehouse.scen", "warehouse.map"):
        pick(page, name, (EXAMPLES / name).read_text())
    page.get_by_text("Options for the file").click()
    field(page, "Agents").fill("18:36:18")
    field(page, "Mode").select_option("min-makespan")
    field(page, "Time limit").fill("0")
    press(page, "Solve")
    expect(page.get_by_text("2 of 2 ended")).to_be_visible()
    page.locator("tbody a").last.click()
    verdict = page.get_by_role("group", name="Makespan").locator(".badge")
    expect(verdict).to_contain_text("within")
    press(page, "Search longer")
    expect(verdict).to_have_text("optimal")
    expect_state(page, "succeeded")
    expect(page.locator(".counter")).to_have_text("0 of 34 steps")
