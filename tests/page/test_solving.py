"""From a file or an example to a plan in motion."""

import json
import re

import httpx
import pytest
from playwright.sync_api import expect

from pebbleplan.formats.options import READ_OPTION_NAMES
from pebbleplan.modes.options import OPTION_NAMES
from pebbleplan.modes.table import MODES
from tests.page.steps import (
    ARRIVED,
    EXAMPLES,
    LAPTOP,
    LINE,
    MOVING,
    PHONE,
    centre_of,
    download,
    expect_state,
    pick,
    press,
    solve_example,
    solve_file,
)

pytestmark = pytest.mark.queue


def test_an_example_shows_its_stats_against_its_lower_bound_and_downloads(page):
    solve_example(page, "Paper figure", "sequential")
    expect_state(page, "succeeded")
    moves = page.get_by_role("group", name="Moves")
    expect(moves).to_have_text(re.compile("^Movesoptimal18.*Lower bound18.*no plan can go below"))
    expect(page.locator("main")).not_to_contain_text("n−k")
    expect(page.get_by_role("button", name="Download schedule")).to_have_count(0)
    expect(page.get_by_role("group", name="Makespan")).to_have_count(0)
    header, *rows = download(page, "Download CSV").splitlines()
    assert (header, len(rows)) == ("step,from,to", 18)
    assert len(json.loads(download(page, "Download paths"))) == 8


@pytest.mark.parametrize("name", ["Maze", "Warehouse", "Corridor", "Random tree"])
def test_every_generated_example_plays_to_its_end(page, name):
    page.set_viewport_size(PHONE if name == "Warehouse" else LAPTOP)
    solve_example(page, name)
    expect(page.get_by_role("button", name="Play")).to_be_in_viewport(ratio=1)
    expect(page.locator("canvas")).to_be_in_viewport(ratio=1)
    page.get_by_role("slider").press("End")
    expect(page.locator(".counter")).to_have_text(re.compile(r"^(\d+) of \1 steps"))
    centre_of(ARRIVED, page)


def test_the_player_steps_slides_plays_and_pauses(own_page):
    page = own_page
    solve_file(page, LINE)
    counter, start = page.locator(".counter"), centre_of(MOVING, page)
    press(page, "Step forward")
    stride = centre_of(MOVING, page) - start
    assert stride[0] > 50
    page.get_by_role("slider").fill("3")
    assert centre_of(ARRIVED, page) == pytest.approx(start + 3 * stride, abs=2)
    press(page, "Step back")
    expect(counter).to_have_text("2 of 3 steps")

    page.clock.install()
    page.clock.pause_at("2100-01-01")
    page.get_by_role("slider").fill("0")
    press(page, "Play")
    page.clock.run_for(500)
    press(page, "Pause")
    page.clock.run_for(2000)
    expect(counter).to_have_text("1 of 3 steps")
    press(page, "Play")
    page.clock.run_for(2000)
    expect(counter).to_have_text("3 of 3 steps")
    expect(page.get_by_role("button", name="Play")).to_be_visible()


def test_ids_beyond_the_numbers_of_javascript_stay_apart(page):
    first, second = 2**62, 2**62 + 1
    solve_file(page, {"edges": [[first, second]], "starts": [first], "targets": [second]})
    start = centre_of(MOVING, page)
    press(page, "Step forward")
    assert centre_of(ARRIVED, page)[0] > start[0] + 50


def test_a_dropped_scenario_and_its_map_are_solved_in_the_fewest_steps(page):
    files = {name: (EXAMPLES / name).read_text() for name in ("warehouse.scen", "warehouse.map")}
    dropped = page.evaluate_handle(
        """(files) => {
            const transfer = new DataTransfer();
            for (const name in files) transfer.items.add(new File([files[name]], name));
            return transfer;
        }""",
        files,
    )
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": dropped})
    page.get_by_text("Options for the file").click()
    page.get_by_label("Agents").fill("7")
    page.get_by_label("Mode").select_option("min-makespan")
    page.get_by_label("Time limit (seconds)").fill("100")
    press(page, "Solve")
    expect(page.get_by_role("group", name="Makespan")).to_contain_text("Makespanoptimal")
    expect(page.locator("dl")).to_contain_text("Pebbles, k7")


def test_an_edge_list_is_refused_in_the_words_of_the_page_until_it_is_complete(page):
    pick(page, "roads.csv", "source,target\nA,B\nB,C\n")
    press(page, "Solve")
    expect(page.get_by_role("alert")).to_contain_text("give “Starts” and “Targets” as a list")
    page.get_by_label("Starts").fill("--root")
    page.get_by_label("Targets", exact=True).fill("B,C")
    expect(page.get_by_role("alert")).to_contain_text("“Starts” names '--root', an unknown node")
    page.get_by_label("Starts").fill("A")
    page.get_by_label("Allow spare").check()
    press(page, "Solve")
    expect(page.locator(".counter")).to_have_text("0 of 1 step")


def test_every_mode_and_option_of_the_service_is_on_offer(page):
    pick(page, "line.json", LINE)
    offered = page.get_by_label("Mode").locator("option")
    expect(offered).to_have_text([f"{mode.name}: {mode.summary}" for mode in MODES.values()])
    for name in {*OPTION_NAMES, *READ_OPTION_NAMES} - {"map"}:
        expect(page.locator(f"form [name={name}]")).to_have_count(1)


@pytest.mark.parametrize(
    "mode",
    [mode for mode in MODES.values() if mode.takes == "time_limit"],
    ids=lambda mode: mode.name,
)
def test_a_search_compares_its_own_objective_with_the_bound(page, mode):
    solve_example(page, "Paper figure", mode.name)
    compared = page.get_by_role("group").filter(has_text="Lower bound")
    expect(compared).to_have_accessible_name(mode.objective.name.replace("_", " ").capitalize())
    expect(compared).to_contain_text(re.compile(r"optimal(\d+ steps).*Lower bound\1"))


def test_a_failed_job_says_why_and_every_name_stays_text(page):
    markup = "<img src=x id=injected><b>&amp;"
    solve_file(
        page, {"name": markup, "edges": [[markup, 1], [2, 3]], "starts": [markup], "targets": [3]}
    )
    expect_state(page, "failed")
    expect(page.locator("h1")).to_contain_text(markup)
    expect(page.locator("section .error")).to_contain_text(markup)
    expect(page.get_by_role("button", name="Retry")).to_be_visible()
    expect(page.locator("#injected")).to_have_count(0)
    page.get_by_role("link", name="pebbleplan").click()
    expect(page.get_by_role("link", name=markup)).to_be_visible()
    expect(page.locator("#injected")).to_have_count(0)
    expect(page.locator(".workers li")).to_have_count(1)


def test_a_bulk_file_becomes_a_batch_whose_failures_can_be_listed(page):
    pick(page, "many.jsonl", f"{json.dumps(LINE)}\nbroken\n{json.dumps(LINE)}\n")
    press(page, "Solve")
    expect(page.get_by_text("3 of 3 ended")).to_be_visible()
    expect(page.locator("h1")).to_contain_text("many.jsonl")
    expect(page.locator("tbody tr")).to_have_count(3)
    assert len(download(page, "Download stats").splitlines()) == 1 + 3
    page.locator(".filters").get_by_text("failed").click()
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.locator("tbody tr")).to_contain_text("line 2")


def test_a_count_shows_the_instance_and_offers_no_plan(page):
    solve_example(page, "Maze", "count")
    centre_of(MOVING, page)
    expect(page.get_by_text("Mean over random placements")).to_be_visible()
    expect(page.locator("dl")).to_contain_text("Proof checkedyes")
    expect(page.get_by_role("button", name=re.compile("Download|Play"))).to_have_count(0)


def test_a_plan_too_large_to_play_is_not_fetched(page, service):
    sweep = {"family": "corridor", "nodes": [2000], "pebbles": [1000], "mode": "timed"}
    batch = httpx.post(f"{service.url}/v1/sweeps", json=sweep).json()
    page.goto(f"/#/batches/{batch['id']}")
    fetched = []
    page.route("**/plan?*", lambda route: fetched.append(route.abort()))
    page.get_by_role("link", name="corridor").click()
    expect(page.get_by_text("Too large to play")).to_be_visible()
    assert not fetched


def test_a_plan_that_cannot_be_fetched_says_why_in_place_of_the_player(page):
    problem = {"detail": "It is damaged."}
    page.route("**/plan?*", lambda route: route.fulfill(status=500, json=problem))
    solve_file(page, LINE)
    expect(page.get_by_role("alert")).to_have_text("The plan cannot be played. It is damaged.")
    expect(page.get_by_text("Loading")).to_have_count(0)
