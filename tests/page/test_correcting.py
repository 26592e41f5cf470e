"""The second plan: mending a mistake in the form, changing something, and solving again."""

import ast
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import pebbleplan
from tests.page.steps import (
    EXAMPLES,
    FIVE,
    LINE,
    PHONE,
    ROS_IMAGE,
    ROS_MAP,
    STRIDE,
    expect_counts,
    expect_files,
    expect_state,
    field,
    follow,
    pick,
    press,
    solve_example,
    spot,
)

pytestmark = pytest.mark.queue


def test_a_solved_job_comes_back_to_the_form_with_all_that_it_had(page):
    def expect_form(file, starts, counts):
        expect_files(page, file)
        expect(field(page, "Starts")).to_have_value(starts)
        expect_counts(page, f"5 nodes · {counts} · 2 targets")
        expect(field(page, "Mode")).to_have_value("min-makespan")
        expect(field(page, "Time limit")).to_have_value("90")
        expect(field(page, "Priority")).to_have_value("high")
        expect(field(page, "Allow spare")).to_be_checked()

    pick(page, "five.txt", "A B\nB C\nC D\nD E\n")
    field(page, "Starts").fill("A")
    field(page, "Targets").fill("D,E")
    field(page, "Mode").select_option("min-makespan")
    field(page, "Time limit").fill("90")
    field(page, "Priority").select_option("high")
    field(page, "Allow spare").check()
    press(page, "Solve")
    expect(page.locator(".counter")).to_have_text("0 of 3 steps")
    first = page.url
    page.go_back()
    expect_form("five.txt", "A", "1 start")
    field(page, "Starts").fill("A,C")
    follow(page, "Jobs")
    page.go_back()
    expect_form("five.txt", "A,C", "2 starts")

    page.goto(first)
    page.reload()  # As for whoever else opens the job.
    follow(page, "Edit")
    expect_form("five.txt.json", "A", "1 start")
    field(page, "Starts").fill("B")
    press(page, "Solve")
    expect(page.locator(".counter")).to_have_text("0 of 2 steps")
    assert page.url != first


def test_an_example_and_a_failed_job_can_be_edited_too(page):
    solve_example(page, "Corridor", "count")
    expect_state(page, "succeeded")
    page.go_back()
    expect_counts(page, "64 nodes · 20 starts · 20 targets")
    field(page, "By length").check()
    press(page, "Solve")
    expect(page.get_by_text("leave out “By length, not by moves”.")).to_be_visible()
    follow(page, "Edit")
    field(page, "By length").uncheck()
    press(page, "Solve")
    expect_state(page, "succeeded")


def test_unequal_counts_stay_in_the_form_which_offers_spares(page):
    pick(page, "five.json", FIVE)
    field(page, "Starts").fill("A,B,C")
    field(page, "Targets").fill("D,E")
    press(page, "Solve")
    expect(page.locator("form").get_by_role("alert")).to_contain_text("3 starts and 2 targets")
    expect(page.get_by_role("button", name="Solve with spares")).to_be_in_viewport(ratio=1)
    assert page.evaluate("scrollY") == 0
    press(page, "Solve with spares")
    expect_state(page, "succeeded")


def test_files_complete_replace_and_leave_one_another(page):
    scenario, grid = ((EXAMPLES / f"warehouse.{kind}").read_text() for kind in ("scen", "map"))
    pick(page, "letter.txt", "")
    expect(page.get_by_role("alert")).to_contain_text("empty")
    press(page, "Remove letter.txt")
    expect_files(page)
    expect(page.get_by_role("alert")).to_have_count(0)
    expect(page.get_by_label("Paper figure")).to_be_checked()

    pick(page, "warehouse.map", grid)
    expect_counts(page, "336 nodes · 0 starts · 0 targets")
    pick(page, "warehouse.scen", scenario)
    expect_counts(page, "336 nodes · 36 starts · 36 targets")
    expect(page.get_by_role("note")).to_have_count(0)
    pick(page, "other.map", grid)
    expect_files(page, "warehouse.scen", "other.map")
    expect(page.get_by_role("note")).to_contain_text(re.compile("warehouse.map.*other.map"))

    pick(page, "garage.pgm", ROS_IMAGE)
    pick(page, "hall.yaml", ROS_MAP)
    expect_files(page, "garage.pgm", "hall.yaml")
    expect(page.get_by_role("note")).to_contain_text(re.compile("hall.pgm.*garage.pgm"))

    pick(page, "node.csv", "node_id,x_coord,y_coord\n1,0,0\n2,1,0\n")
    pick(page, "link.csv", "link_id,from_node_id,to_node_id,directed\n1,1,2,0\n")
    expect_files(page, "node.csv", "link.csv")
    expect_counts(page, "2 nodes · 0 starts · 0 targets")
    pick(page, "line.json", LINE)
    expect_files(page, "line.json")


@pytest.mark.parametrize("typed", ["A,Z,B", "A Z B", "A; Z; B"])
def test_a_click_right_after_typing_counts_and_keeps_a_mistyped_list(page, typed):
    if " " not in typed:
        page.set_viewport_size(PHONE | {"width": 700})  # The error moves the picture down.
    pick(page, "five.json", FIVE)
    expect_counts(page, "5 nodes · 0 starts · 0 targets")
    field(page, "Starts").fill("A")
    page.mouse.click(*spot(page))
    expect(field(page, "Starts")).to_have_value("A,C")

    field(page, "Starts").fill(typed)
    page.mouse.click(*spot(page))
    expect(field(page, "Starts")).to_have_value(f"{typed}{typed[1]}C")
    expect(page.get_by_role("alert")).to_contain_text("“Starts” names 'Z'")
    expect_counts(page, "5 nodes · 3 starts · 0 targets")
    page.mouse.click(*spot(page))
    expect(field(page, "Starts")).to_have_value(typed)

    press(page, "a target")
    field(page, "Starts").fill("B")
    page.mouse.click(*spot(page, STRIDE))
    expect_counts(page, "5 nodes · 1 start · 1 target")
    expect(page.get_by_role("alert")).to_have_count(0)


def test_pebbles_keep_their_places_when_the_cells_change(page):
    def set_cell(size):
        field(page, "Cell").fill(size)
        field(page, "Cell").blur()

    pick(page, "hall.yaml", ROS_MAP)
    pick(page, "hall.pgm", ROS_IMAGE)
    expect_counts(page, "12 nodes · 0 starts · 0 targets")
    field(page, "Starts").fill("0,0 9,9")
    page.mouse.click(*spot(page, 22, -22))
    expect(field(page, "Starts")).to_have_value("0,0 9,9 3,0")
    field(page, "Starts").fill("0,0 3,0")
    field(page, "Targets").fill("5,1 4,1 0,1 1,1")
    page.get_by_text("Options for the file").click()
    expect_counts(page, "12 nodes · 2 starts · 4 targets")

    set_cell("0.1")
    expect(page.get_by_role("alert")).to_contain_text("“Cell” is 0.1")
    set_cell("1")
    expect_counts(page, "3 nodes · 2 starts · 3 targets")
    expect(field(page, "Starts")).to_have_value('"0,0","1,0"')
    expect(page.get_by_role("note")).to_contain_text(["nearest new ones", "A smaller “Cell”"])
    set_cell("")
    expect(field(page, "Starts")).to_have_value('"0,0","3,0"')
    expect(field(page, "Targets")).to_have_value('"5,1","4,1","0,1","1,1"')

    field(page, "Cell").fill("1")
    page.mouse.click(*spot(page, 110, 22))  # On the cell 5,1, which is about to go.
    expect(field(page, "Starts")).to_have_value('"0,0","1,0","2,0"')
    field(page, "Cell").fill("0.5")
    field(page, "Allow spare").check()
    press(page, "Solve")
    expect(page.locator("dl")).to_contain_text("Nodes, n12Pebbles, k3")


def test_a_file_that_changed_on_disk_is_asked_for_again_and_keeps_its_pebbles(page, tmp_path):
    (file := tmp_path / "roads.csv").write_text("source,target\nA,B\nB,C\n")
    page.locator("input[type=file]").set_input_files(file)
    expect_counts(page, "3 nodes · 0 starts · 0 targets")
    field(page, "Targets").fill("C")
    page.mouse.click(*spot(page))
    expect_counts(page, "3 nodes · 1 start · 1 target")
    file.write_text("source,target\nA,B\nB,C\nC,D\n")
    press(page, "Solve")
    expect(page.get_by_role("alert")).to_have_text(re.compile("^roads.csv has changed.*again.$"))
    page.locator("input[type=file]").set_input_files(file)
    expect_counts(page, "4 nodes · 1 start · 1 target")
    press(page, "Solve")
    expect_state(page, "succeeded")


def test_every_flag_in_a_readers_message_becomes_a_field_of_the_form(page):
    def messages(path):
        tree = ast.parse(path.read_text())
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        texts = (n for n in ast.walk(tree) if isinstance(n, ast.Constant) and n not in docstrings)
        return [node.value for node in texts if re.search(r"(^| )--[a-z]| @FILE", str(node.value))]

    core = Path(pebbleplan.__file__).parent
    paths = {*core.glob("formats/**/*.py"), *core.glob("model/**/*.py")}
    paths -= {*core.glob("formats/plans/*.py"), core / "model/plan.py"}  # The page reads no plan.
    reworded = page.evaluate(
        "async (texts) => texts.map((await import('./static/labels.js')).inPageWords)",
        [text for path in paths for text in messages(path)],
    )
    assert len(reworded) > 20
    prose = re.sub("`(?!pebbleplan).*?`", "", "\n".join(reworded))  # Other programs keep theirs.
    assert not re.findall(".*(?:--[a-z]|@FILE|in Python).*", prose)
    expect(field(page, "Mode")).to_be_visible()
    form = page.locator("form").text_content()
    assert not {name for name in re.findall("“(.*?)”", prose) if name not in form}
