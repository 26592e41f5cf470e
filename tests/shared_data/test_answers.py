"""Every answer that comes with the public data, which is kept outside the project."""

import csv
import json

import pytest

from benchmarks.harness import SHARED
from pebbleplan import PebbleplanError, check, read, solve

if not SHARED.is_dir():
    pytest.skip("no public data; set PEBBLEPLAN_TEST_DATA to its folder", allow_module_level=True)


def json_lines(name):
    return list(map(json.loads, (SHARED / name).read_text("utf-8").splitlines()))


CASES = json_lines("cases.jsonl")
LAYOUTS = json_lines("layouts/expected.jsonl")
SCENARIOS = list(csv.DictReader((SHARED / "movingai/expected.csv").read_text().splitlines()))


def assert_answers(instance, expected, allow_spare=False):
    def checked(mode):
        plan = solve(instance, mode, allow_spare=allow_spare)
        replayed = check(instance, plan, allow_spare=allow_spare)
        assert plan.stats.optimal and replayed.optimal
        assert (plan.stats.moves, plan.stats.sum_of_costs) == (
            replayed.moves,
            replayed.sum_of_costs,
        )
        return replayed

    timed = checked("timed")
    counted = solve(instance, "count", allow_spare=allow_spare).stats
    assert checked("sequential").moves == timed.moves == counted.moves == expected["moves"]
    if "timed_makespan" in expected:
        assert timed.makespan == expected["timed_makespan"]
        assert timed.sum_of_costs == expected["timed_sum_of_costs"]
    if "least_makespan" in expected:
        assert checked("min-makespan").makespan == expected["least_makespan"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_case(case, tmp_path):
    path = tmp_path / "case.json"
    path.write_text(json.dumps(case["instance"]))
    if case["expect"] != "refused":
        assert_answers(read(path), case["expect"], "--allow-spare" in case.get("options", []))
        return
    for mode in ("sequential", "timed", "min-makespan", "count"):
        with pytest.raises(PebbleplanError):
            solve(read(path), mode)


@pytest.mark.parametrize("row", LAYOUTS, ids=lambda row: row["file"])
def test_layout(row):
    path = SHARED / "layouts" / row["file"]
    assert_answers(read(path, starts=row.get("starts"), targets=row.get("targets")), row)


@pytest.mark.parametrize("row", SCENARIOS, ids=lambda row: f"{row['scenario']}-{row['agents']}")
def test_scenario(row):
    expected = {"moves": row["fewest_moves"], "least_makespan": row["least_makespan"]}
    instance = read(SHARED / "movingai" / row["scenario"], agents=int(row["agents"]))
    assert_answers(instance, {name: int(value) for name, value in expected.items() if value})
