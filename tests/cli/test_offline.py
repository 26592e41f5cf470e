"""solve, check and generate."""

import json
import os
from pathlib import Path

import pytest

import pebbleplan
from tests.support.service import CUT_OFF, DEPOT, DEPOT_PLAN, corridor


@pytest.mark.parametrize("mode", ["sequential", "timed", "min-makespan"])
@pytest.mark.parametrize("format", ["csv", "paths"])
def test_a_solved_plan_passes_check(cli, write, mode, format):
    path = write("corridor.json", corridor(12, 4))
    solved = cli("solve", path, "--mode", mode, "--format", format, "--output", "plan", "--json")
    checked = cli("check", path, "plan", "--mode", mode, "--json")
    assert solved.status == checked.status == 0
    for stats in (*solved.objects, *checked.objects):
        assert (stats["moves"], stats["optimal"]) == (32, True)


def test_a_plan_on_standard_output_has_it_alone(cli, write):
    solved = cli("solve", write("depot.json", DEPOT), "--output", "-")
    assert solved.out.splitlines() == DEPOT_PLAN
    assert "moves" in solved.err


def test_input_options_reach_the_reader(cli, write):
    edges = write("edges.csv", "name,one,two", "x,A,B", "y,B,C", "z,C,D")
    write("targets.txt", "C", "D")
    options = ["--columns", "one,two", "--starts", "A", "--targets", "@targets.txt", "--root", "B"]
    assert cli("solve", edges, *options).status == 2
    assert cli("solve", edges, *options, "--allow-spare", "--json").objects[0]["moves"] == 2


def test_check_gives_the_distance_from_optimal(cli, write):
    detour = write("plan.csv", "step,from,to", "0,A,B", "1,B,A", "2,A,B", "3,B,C")
    checked = cli("check", write("depot.json", DEPOT), detour)
    assert checked.status == 0
    assert "4 moves: 2 more than the lower bound of 2" in checked.out


def test_an_illegal_plan_gets_status_1(cli, write):
    checked = cli("check", write("depot.json", DEPOT), write("plan.csv", "step,from,to", "0,A,C"))
    assert (checked.status, checked.out) == (1, "")
    assert "'A'" in checked.err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (DEPOT | {"starts": ["A", "A"], "targets": ["B", "C"]}, "twice"),
        (DEPOT | {"targets": ["Z"]}, "'Z'"),
        (DEPOT | {"targets": ["B", "C"]}, "--allow-spare"),
        (CUT_OFF, "'D'"),
        ('{"edges": [[', "bad.json"),
    ],
)
def test_bad_input_gets_status_2_and_spares_the_old_output(cli, write, content, cause):
    old = write("plan.csv", "the old plan")
    solved = cli("solve", write("bad.json", content), "--output", old)
    assert (solved.status, solved.out) == (2, "")
    assert cause in solved.err
    assert old.read_text() == "the old plan\n"
    assert sorted(os.listdir()) == ["bad.json", "plan.csv"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--mode", "fast"], "sequential"),
        (["--time-limit", "1"], "min-makespan"),
        (["--mode", "count", "--output", "plan.csv"], "count"),
        (["--output", "absent/plan.csv"], "absent/plan.csv cannot be written"),
        (["--format", "paths"], "--output"),
        (["--output", "."], "cannot be written"),
        (["--output", "depot.json"], "is the input"),
        (["--output", "-", "--json"], "standard output"),
    ],
)
def test_bad_usage_gets_status_2(cli, write, arguments, cause):
    solved = cli("solve", write("depot.json", DEPOT), *arguments)
    assert solved.status == 2
    assert cause in solved.err
    assert list(Path().iterdir()) == [Path("depot.json")]


@pytest.mark.parametrize("limit", ["MAX_NODES", "MAX_MOVES", "MAX_UPLOAD_BYTES"])
def test_a_refusal_names_its_limit(cli, write, monkeypatch, limit):
    monkeypatch.setenv(f"PEBBLEPLAN_{limit}", "10")
    solved = cli("solve", write("corridor.json", corridor(12, 4)))
    assert solved.status == 2
    assert limit in solved.err


def test_output_follows_a_link_and_keeps_permissions(cli, write):
    private = write("private.csv", "old")
    private.chmod(0o600)
    Path("link.csv").symlink_to(private)
    cli("solve", write("depot.json", DEPOT), "--output", "link.csv")
    assert private.read_text().splitlines() == DEPOT_PLAN
    assert private.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("suffix", ["json", "jsonl", "msgpack", "npz"])
def test_generate_writes_the_librarys_instance(cli, suffix):
    path = f"tree.{suffix}"
    made = cli("generate", "uniform", "--nodes", 30, "--pebbles", 9, "--seed", 4, "--output", path)
    assert made.status == 0
    written, expected = pebbleplan.read(path), pebbleplan.generate("uniform", 30, 9, 4)
    assert written.edges.tolist() == expected.edges.tolist()
    assert written.starts.tolist() == expected.starts.tolist()


def test_generate_prints_by_default(cli):
    made = cli("generate", "path", "--nodes", 5, "--pebbles", 2)
    assert len(json.loads(made.out)["edges"]) == 4


def test_generate_names_the_output_that_it_refuses(cli):
    made = cli("generate", "path", "--nodes", 5, "--pebbles", 2, "--output", "tree.xlsx")
    assert made.status == 2
    assert "error: tree.xlsx" in made.err
    assert not list(Path().iterdir())
