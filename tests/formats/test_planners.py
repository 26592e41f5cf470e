"""The instances and results of other planners."""

import pytest

from pebbleplan import IllegalPlanError, InputError, check, read
from pebbleplan.formats import read_plan
from tests.formats.samples import MAP, PATHS, RESULT, ROADMAP_YAML, SCHEDULE, TSWAP, parse, refusal


def checked(text, instance=None):
    instance = instance or parse(RESULT, "result.txt")
    return check(instance, read_plan([text.encode()], instance))


def test_a_tswap_instance_finds_its_map_in_the_folder_map(tmp_path, caplog):
    for name, text in (("map/yard.map", MAP), ("instances/a.txt", TSWAP + "0,2,0,1\n")):
        (path := tmp_path / name).parent.mkdir()
        path.write_text(text)
    instance = read(path)
    assert (list(instance.starts), list(instance.targets)) == (["0,0", "1,0"], ["3,0", "3,2"])
    assert "the last 1 rows are not used" in caplog.text
    assert len(read(path, agents=3).starts) == 3


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (TSWAP, "problem=0", "problem=1", "states no instance"),
        (TSWAP, "agents=2", "agents=3", "tswap.txt:3: agents is '3', but 2 are listed"),
        (TSWAP, "1,0,3,2", "1,1,3,2", "tswap.txt:6: the start (x=1, y=1) is a wall"),
        (TSWAP, "1,0,3,2", "1,0,3", "tswap.txt:6: '1,0,3' is neither"),
        (RESULT, "goals=(2,2),", "goals=", "2 starts but 1 goals"),
        (RESULT, "goals=(2,2)", "goals=(2,-2)", "tswap.txt:7: '(2,-2)' is no cell"),
    ],
    ids=range(6),
)
def test_faults_in_instances_are_named(text, old, new, message):
    assert message in refusal(text.replace(old, new), "tswap.txt")


@pytest.mark.parametrize(
    ("text", "makespan"),
    [
        (RESULT, 1),
        (RESULT.replace("(1,2),\ng", "(1,2)," * 20_000 + "\ng"), 1),
        (PATHS, 2),
        (SCHEDULE, 5),
    ],
    ids=["result", "long settings", "paths", "schedule"],
)
def test_results_are_checked(text, makespan):
    stats = checked(text)
    assert (stats.moves, stats.makespan) == (2, makespan)


@pytest.mark.parametrize("form", ["schedule:\n  a: %s\n", "{runtime: 1, schedule: {a: %s}}"])
def test_a_schedule_on_a_roadmap(form):
    text = form % "[{v: A, t: 0}, {v: no, t: 1}, {v: 010, t: 3}]"
    assert checked(text, parse(ROADMAP_YAML)).makespan == 3


@pytest.mark.parametrize(
    ("text", "old", "new", "error", "message"),
    [
        (PATHS, "(1,0)", "(1,1)", IllegalPlanError, r"time 1.*\(row, column\) = \(1,1\)"),
        (PATHS, "(1,0)", "(2,0)", IllegalPlanError, "step 0"),
        (PATHS, "(2,1)", "(1,2)", IllegalPlanError, "x and y swapped"),
        (PATHS, "(2,2)", "(2,", InputError, "plan:2: .* is not like Agent 0"),
        (SCHEDULE, "t: 5", "t: 0", InputError, "agent1 must .* one place for each t"),
        (SCHEDULE, "t: 5", "t: 1.5", InputError, r"agent1\[1\] .* whole numbers"),
        (SCHEDULE, "x: 2, y: 2", "x: 1, y: 1", IllegalPlanError, "time 5.*'1,1'"),
        (SCHEDULE, "schedule:", "other:", InputError, "no schedule"),
    ],
    ids=range(8),
)
def test_faults_in_results_are_named(text, old, new, error, message):
    with pytest.raises(error, match=message):
        checked(text.replace(old, new))
