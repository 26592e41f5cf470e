"""A solver and an entry in the table are all that a mode needs."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support.documented import ROOT

# Two corridors, whose middle edges are crossed by three pebbles and by two.
CORRIDORS = {
    "edges": [[node, node + 1] for node in range(11) if node != 5],
    "starts": [0, 1, 2, 6, 7],
    "targets": [3, 4, 5, 10, 11],
}


@pytest.fixture
def command(tmp_path):
    (tmp_path / "two.json").write_text(json.dumps(CORRIDORS))
    variables = {"PEBBLEPLAN_HOME": str(tmp_path), "PEBBLEPLAN_PIECE_MOVES": "8"}
    return lambda *arguments: subprocess.check_output(
        [sys.executable, ROOT / "tests/core/new_mode.py", *arguments],
        cwd=tmp_path,
        env=os.environ | variables,
        text=True,
    )


@pytest.mark.queue
@pytest.mark.parametrize(
    ("mode", "objective", "bound", "cost"),
    [("min-last-step", "last_step", 2, 3), ("min-waits", "waits", 0, 0)],
)
def test_a_split_job_combines_bounds_as_its_objective_says(
    command, tmp_path, mode, objective, bound, cost
):
    job = json.loads(command("run", "two.json", "--mode", mode, "--workers", "1", "--json"))
    stats, progress = job["stats"], job["progress"]
    assert (stats["pieces"], stats["moves"], stats["optimal"]) == (2, 17, bound == cost)
    assert (progress["lower_bound"], progress["upper_bound"]) == (bound, cost)
    with closing(sqlite3.connect(tmp_path / "pebbleplan.db")) as database:
        stored = database.execute("SELECT objective, objective_bound FROM jobs").fetchall()
    assert stored == [(objective, bound)]


def test_its_plans_are_written_and_judged(command):
    command("solve", "two.json", "--mode", "min-last-step", "--output", "plan.csv")
    verdict = command("check", "two.json", "plan.csv", "--mode", "min-last-step")
    assert "takes 3 steps: 1 more than the lower bound of 2." in verdict
