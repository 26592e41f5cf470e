"""`--format schedule`, from a plan made on the spot and from a stored one."""

import pytest

from tests.support.documented import ROOT
from tests.support.service import DEPOT

SCHEDULE = ("--format", "schedule", "--speed", 2)


def test_a_schedule_gives_each_move_its_seconds(cli, write):
    depot = write("depot.json", DEPOT | {"lengths": [3, 1]})
    written = cli("solve", depot, "--output", "-", *SCHEDULE).out
    assert written == "pebble,from,to,depart,arrive\n0,A,B,0,1.5\n0,B,C,1.5,2\n"


@pytest.mark.queue
def test_the_examples_run_and_a_stored_grid_keeps_its_lengths(cli):
    ran = cli("run", ROOT / "examples/depot.json", ROOT / "examples/maze.scen", "--workers", 1)
    assert ran.status == 0, ran.err
    for job in cli("export", "--json").objects:
        source = next((ROOT / "examples").glob(f"{job['name'].split('.')[0]}.[js]*"))
        stored = cli("plan", job["id"], *SCHEDULE).out
        assert stored.count("\n") == 1 + job["moves"]
        assert stored == cli("solve", source, "--output", "-", *SCHEDULE).out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (SCHEDULE, "neither lengths nor positions"),
        (SCHEDULE[:2], "needs the robots' --speed"),
        (SCHEDULE[2:], "--speed is for --format schedule"),
        *(((*SCHEDULE[:3], speed), "above 0") for speed in ("0", "-1", "nan", "inf")),
    ],
)
def test_a_schedule_that_cannot_be_made_leaves_no_file(cli, write, tmp_path, flags, cause):
    refused = cli("solve", write("depot.json", DEPOT), "--output", "schedule.csv", *flags)
    assert (refused.status, cause in refused.err) == (2, True)
    assert not (tmp_path / "schedule.csv").exists()
