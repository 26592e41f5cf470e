"""The commands that start a stack of their own, and what works once it has stopped."""

import csv
import re
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.support.documented import run_examples
from tests.support.servers import free_port
from tests.support.service import CUT_OFF, DEPOT, DEPOT_PLAN, PEBBLEPLAN, corridor
from tests.support.waiting import wait_until

pytestmark = pytest.mark.queue


def test_run_stores_checked_plans_and_fails_bad_input_alone(cli, write, monkeypatch):
    monkeypatch.setenv("PEBBLEPLAN_PIECE_MOVES", "500")
    write("in/a.json", DEPOT)
    write("in/b.jsonl", corridor(100, 50), "{broken", CUT_OFF)
    write("in/deep/c.scen", "not a scenario")
    write("in/notes.md", "not an instance")
    ran = cli("run", "in", "absent.json", "--workers", 2, "--json")

    assert ran.status == 1
    assert [(job["name"], job["state"]) for job in ran.objects] == [
        ("depot", "succeeded"),
        ("b.jsonl:1", "succeeded"),
        ("b.jsonl:2", "failed"),
        ("cut off", "failed"),
        ("c.scen", "failed"),
        ("absent.json", "failed"),
    ]
    depot, split, broken, *_ = ran.objects
    assert (split["stats"]["moves"], split["stats"]["checked"]) == (2500, True)
    assert split["stats"]["pieces"] > 1
    assert "b.jsonl:2" in broken["error"]
    assert broken["error"] in ran.err
    assert "notes.md" in ran.err

    assert cli("plan", depot["id"]).out.splitlines() == DEPOT_PLAN
    assert cli("plan", split["id"], "--output", "plan.csv").status == 0
    assert cli("check", write("corridor.json", corridor(100, 50)), "plan.csv").status == 0
    assert cli("status", depot["batch"], "--json").objects == ran.objects


def test_a_batch_submitted_to_nothing_is_stored_and_can_be_resumed(cli, write):
    submitted = cli("submit", write("depot.json", DEPOT))
    batch = submitted.out.strip()
    assert submitted.status == 0
    assert f"pebbleplan run --resume {batch}" in submitted.err
    assert cli("status", "--json").objects[0]["jobs"]["queued"] == 1
    cli("cancel", batch)
    assert f"pebbleplan run --resume {batch}" in cli("retry", batch).err

    resumed = cli("run", "--resume", batch, "--workers", 1)
    assert resumed.status == 0
    assert re.search(r"depot +succeeded", resumed.out)


def test_a_sweeps_rows_can_be_made_again(cli):
    grid = ["--family", "uniform,path", "--nodes", "20,1e2", "--pebbles", "3,50%", "--repeats", 2]
    assert cli("sweep", *grid, "--workers", 1).status == 0
    rows = list(csv.DictReader(cli("export").out.splitlines()))
    assert len(rows) == 16
    assert {row["mode"] for row in rows} == {"count"}
    assert {row["pebbles"] for row in rows} == {"3", "10", "50"}

    row = rows[7]
    recipe = [f"--{name}={row[name]}" for name in ("nodes", "pebbles", "seed")]
    cli("generate", row["family"], *recipe, "--output", "again.json")
    assert cli("solve", "again.json", "--json").objects[0]["moves"] == int(row["moves"])


@pytest.mark.full
def test_ctrl_c_stops_everything_and_says_how_to_go_on(write):
    command = [*PEBBLEPLAN, "run", write("long.json", corridor(100_000, 50_000)), "--workers", "1"]
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: len(process.children(recursive=True)) >= 4, "the workers")
        helpers = process.children(recursive=True)
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
        assert process.wait() == 130
    assert "pebbleplan run --resume b" in said
    assert "Traceback" not in said
    assert not psutil.wait_procs(helpers, timeout=30)[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run", "INPUT"),
        ("run absent.json", "absent.json"),
        ("run --resume b0", "b0"),
        ("run --resume b0 --mode timed", "Leave out"),
        ("sweep --family oak --nodes 5 --pebbles 1", "oak"),
        ("sweep --family path --nodes many --pebbles 1", "many"),
        ("status --url localhost:8000", "http://"),
        ("serve --host 0.0.0.0", "PEBBLEPLAN_TOKEN"),
    ],
)
def test_bad_usage_makes_no_job(cli, arguments, cause):
    refused = cli(*arguments.split())
    assert refused.status == 2
    assert cause in refused.err
    assert cli("export", "--json").out == ""


def test_with_no_broker_nothing_waits_for_ever(cli, write):
    assert cli("submit", write("depot.json", DEPOT), "--wait").status == 3
    assert cli("worker").status == 3


@pytest.mark.parametrize(
    ("variable", "url", "command"),
    [
        ("URL", "http://me:hunter2@127.0.0.1:{}", "status"),
        ("DATABASE_URL", "postgresql://me:hunter2@127.0.0.1:{}/jobs", "status"),
        ("BROKER_URL", "redis://:hunter2@127.0.0.1:{}", "run depot.json"),
    ],
)
def test_an_unreachable_service_gets_status_3(cli, write, monkeypatch, variable, url, command):
    write("depot.json", DEPOT)
    monkeypatch.setenv(f"PEBBLEPLAN_{variable}", url.format(free_port()))
    failed = cli(*command.split())
    assert failed.status == 3
    assert "127.0.0.1" in failed.err
    assert "hunter2" not in failed.err


def test_the_documented_commands_run(tmp_path):
    run_examples("reference/commands.md", tmp_path)
    assert Path("stats.csv").read_text().count("succeeded") == 12
