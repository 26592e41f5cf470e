"""Each of these runs twice against one `serve`: through its database, and through its URL."""

import csv
import json
import subprocess
from pathlib import Path

import pytest

from tests.support.service import (
    CUT_OFF,
    DEPOT,
    DEPOT_PLAN,
    PEBBLEPLAN,
    corridor,
    damage_last_chunk,
    running_service,
)

pytestmark = pytest.mark.queue


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    variables = {"PEBBLEPLAN_HOME": tmp_path_factory.mktemp("home"), "PEBBLEPLAN_TOKEN": "sesame"}
    with running_service(variables, "--workers", 1) as service:
        yield service


@pytest.fixture(autouse=True, params=["local", "url"])
def _way_in(request, service, monkeypatch, _own_folder):
    if request.param == "local":
        monkeypatch.setenv("PEBBLEPLAN_HOME", str(service.home))
    else:
        monkeypatch.setenv("PEBBLEPLAN_URL", service.url)
        monkeypatch.setenv("PEBBLEPLAN_TOKEN", "sesame")


@pytest.fixture
def solved(cli, write):
    def solved(*instances, options=()):
        return cli("submit", write("in.jsonl", *instances), "--wait", "--json", *options).objects

    return solved


@pytest.mark.parametrize("command", [["submit", "--wait"], ["run", "--workers", 1]])
def test_bad_input_fails_its_own_job(cli, write, command):
    inputs = [write("bulk.jsonl", DEPOT, "[", CUT_OFF), write("empty.scen", "")]
    done = cli(*command, *inputs, "--json")
    assert done.status == 1
    assert [job["state"] for job in done.objects] == ["succeeded", *["failed"] * 3]
    assert "bulk.jsonl:2" in done.objects[1]["error"]
    assert done.objects[3]["name"] == "empty.scen"


def test_options_reach_the_worker(cli, write):
    write("targets.txt", "B", "C")
    options = ["--targets", "@targets.txt", "--allow-spare", "--mode", "timed"]
    inputs = [write("depot.json", DEPOT), write("bulk.jsonl", DEPOT, DEPOT)]
    jobs = cli("submit", *inputs, *options, "--wait", "--json").objects
    assert [job["stats"]["makespan"] for job in jobs] == [1, 1, 1]


def test_standard_input_is_submitted(cli):
    lines = f"{json.dumps(DEPOT)}\n" * 2
    batch = subprocess.check_output([*PEBBLEPLAN, "submit", "-"], input=lines, text=True).strip()
    assert f"Batch {batch}: 2 succeeded." in cli("status", batch, "--wait").out


def test_a_plan_comes_in_each_format(cli, solved):
    [job] = solved(DEPOT)
    assert cli("plan", job["id"]).out.splitlines() == DEPOT_PLAN
    paths = cli("plan", job["id"], "--format", "paths").out
    assert json.loads(paths) == [{"route": ["A", "B", "C"], "times": [0, 1, 2]}]
    assert cli("plan", job["id"], "--format", "visualizer").status == 2


def test_there_is_no_plan_but_a_reason(cli, solved):
    [failed], [counted] = solved(CUT_OFF), solved(DEPOT, options=["--mode", "count"])
    for id, status, cause in [
        (failed["id"], 1, "'D'"),
        (counted["id"], 2, "count"),
        ("j0", 2, "no job"),
        ("../status", 2, "no job"),
    ]:
        refused = cli("plan", id, "--output", "plan.csv")
        assert (refused.status, cause in refused.err) == (status, True)
    assert not Path("plan.csv").exists()


def test_a_damaged_plan_leaves_no_file(cli, solved, service):
    [job] = solved(corridor(1200, 600))
    damage_last_chunk(service.home, job["id"])
    refused = cli("plan", job["id"], "--output", "plan.csv")
    assert refused.status == 1
    assert "damaged" in refused.err
    assert list(Path().iterdir()) == [Path("in.jsonl")]


def test_status_tells_the_outcome_only_when_it_waits(cli, solved):
    [job] = solved(CUT_OFF)
    shown = cli("status", job["id"])
    assert (shown.status, job["error"] in shown.out) == (0, True)
    assert cli("status", job["id"], "--json").objects == [job]
    assert cli("status", job["id"], "--wait").status == 1
    assert cli("status", job["batch"], "--watch").status == 1
    assert job["batch"] in cli("status", "--wait").out
    assert len(cli("status", "--json").objects[0]["workers"]) == 1


def test_cancel_retry_and_delete(cli, write):
    [job] = cli("submit", write("long.json", corridor(100_000, 50_000)), "--json").objects
    assert "cancelled" in cli("cancel", job["id"]).out
    assert "1 queued" in cli("retry", job["batch"]).out.replace("running", "queued")
    assert cli("retry", job["id"]).status == 2
    assert cli("delete", job["batch"]).status == 0
    assert cli("status", job["id"]).status == 2


def test_delete_takes_an_id_or_an_age(cli, solved):
    [job] = solved(DEPOT)
    for arguments in ([], [job["id"], "--older-than", 1], ["--older-than", -1]):
        assert cli("delete", *arguments).status == 2
    assert "Batches deleted: 0." in cli("delete", "--older-than", 0.5).out
    assert cli("status", job["id"]).status == 0
    assert cli("delete", "--older-than", 0).status == 0
    assert cli("status", job["batch"]).status == 2


def test_names_stay_text(cli, solved):
    names = ["=1+1", "[bold]x[/red]", "\x1b[2J", 'a,"b"\nc', "x\r=1"]
    batch = solved(*(DEPOT | {"name": name} for name in names))[0]["batch"]
    table = cli("status", batch).out
    assert "[bold]x[/red]" in table
    assert "\x1b" not in table
    assert len(table.splitlines()) == len(names) + 2

    cli("export", batch, "--output", "stats.csv")
    with Path("stats.csv").open(newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["'=1+1", *names[1:-1], "x\r'=1"]
    assert [row["name"] for row in cli("export", batch, "--format", "jsonl").objects] == names


def test_a_long_sweep_is_exported_whole_and_in_order(cli):
    grid = ["--family", "path", "--nodes", 4, "--pebbles", 2, "--repeats", 1001]
    jobs = cli("sweep", *grid, "--workers", 1, "--json").objects
    rows = cli("export", "--json").objects[-1001:]
    assert [(row["id"], row["seed"]) for row in rows] == [
        (job["id"], job["recipe"]["seed"]) for job in jobs
    ]
    assert "901 more" in cli("status", jobs[0]["batch"]).out


def test_status_shows_a_file_s_notices_once(cli, write):
    path = write("lanes.csv", "from,to,curfew", "A,B,22")
    jobs = cli("submit", path, path, "--starts", "A", "--targets", "B", "--json").objects
    for id in (jobs[0]["batch"], jobs[1]["id"]):
        assert cli("status", id).out.count("Notice: lanes.csv: 'curfew' is not used") == 1
