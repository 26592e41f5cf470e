"""A study through the client, the commands and plain HTTP."""

import csv
import io
import json
from datetime import datetime

import duckdb
import numpy as np
import pandas
import pytest

import pebbleplan
from pebbleplan.errors import DamagedError, InputError
from pebbleplan_api import Client
from pebbleplan_api.backends.transport import Transport
from tests.support.documented import ROOT, run_examples
from tests.support.service import CUT_OFF, DEPOT, corridor, detail, ended, json_lines

pytestmark = pytest.mark.queue

MAP, SHIFTS, SCENARIO = (
    ROOT / "examples" / name for name in ("warehouse.map", "shifts.csv", "warehouse.scen")
)


@pytest.fixture
def client(service):
    with Client(service.url, timeout=300) as client:
        yield client


@pytest.fixture(params=["local", "url"])
def command(request, cli, service, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PEBBLEPLAN_HOME", str(service.home))
    if request.param == "url":
        monkeypatch.setenv("PEBBLEPLAN_URL", service.url)
    return cli


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


@pytest.mark.full
def test_the_guide_does_what_it_says(service, tmp_path, monkeypatch):
    monkeypatch.setenv("PEBBLEPLAN_HOME", str(tmp_path / "home"))
    _, python = run_examples("guides/study.md", tmp_path, service.url)
    table, plans = (
        pandas.read_csv(tmp_path / "week.csv"),
        pandas.read_parquet(tmp_path / "plans.parquet"),
    )
    assert table.groupby(["mode", "shift"]).size().tolist() == [3] * 6
    assert table.optimal.all() and set(table.layout) == {"warehouse.map"}
    assert plans.groupby("job").size().to_dict() == dict(zip(table.id, table.moves, strict=True))
    assert (tmp_path / "week.png").read_bytes().startswith(b"\x89PNG")
    assert python.count("late succeeded") == 3
    assert python.endswith(f"{table.moves[table['mode'] == 'timed'].sum()} moves\n")


def test_a_table_gives_the_same_jobs_by_every_way_in(client, http, command):
    batch = client.submit_many(MAP, ["timed", "count"], placements=SHIFTS, priority="low")
    assert (batch.name, batch.priority, batch.labels) == ("shifts.csv", "low", {"shift": "text"})
    first, second, *_ = batch.jobs()
    assert (first.name, first.mode, second.mode) == ("monday early", "timed", "count")
    assert (first.labels, first.layout) == ({"shift": "early"}, "warehouse.map")

    files = {"files": (MAP.name, MAP.read_bytes()), "placements": ("a.csv", SHIFTS.read_bytes())}
    again = http.post(f"/v1/batches?into={batch.id}&mode=count&mode=timed", files=files)
    assert sum(again.json()["counts"].values()) == 12
    flags = "--mode", "timed", "--mode", "sequential,count", "--into", batch.id
    added = command("submit", MAP, "--placements", SHIFTS, *flags)
    assert (added.out, "had 12 jobs, and has 18" in added.err) == (f"{batch.id}\n", True)
    assert {job.priority for job in batch.wait().jobs()} == {"low"}
    assert batch.counts["succeeded"] == 18


def test_a_placement_with_too_long_a_name_fails_alone(client, tmp_path):
    (table := tmp_path / "a.csv").write_text(f"placement,start,target\n{'x' * 4097},A,B\ny,A,C")
    first, second = client.submit_many(DEPOT, placements=table).wait().jobs()
    assert ("a.csv:2: Shorten" in first.error, second.state) == (True, "succeeded")


def test_lists_make_a_job_for_each_value(client, http):
    modes = "timed,min-makespan"
    batch = client.submit_many([SCENARIO], modes, agents="2:6:2,3", time_limit=5, by_length=True)
    jobs = [(job.name, job.time_limit, job.by_length) for job in batch.jobs()]
    names = [f"warehouse.scen, {count} agents" for count in (2, 4, 6, 3)]
    assert jobs == [(name, *options) for name in names for options in [(None, True), (5, False)]]
    files = [("files", (path.name, path.read_bytes())) for path in (MAP, SCENARIO)]
    fields = {"agents": ["2", "4:8:2"], "mode": modes, "time_limit": 5, "by_length": True}
    grown = ended(http, http.post(f"/v1/batches?into={batch.id}", files=files, data=fields))
    assert grown["counts"]["succeeded"] == 10


def test_no_option_is_dropped(client, http, cli):
    assert "--mode is given 2 times" in cli("solve", "a", "--mode=timed", "--mode=count").err
    assert "--name is given 2 times" in cli("submit", "a", "--name=a", "--name=b").err
    assert "twice" in detail(http.post("/v1/jobs?mode=timed&mode=count", json=DEPOT), 422)
    form = {"files": {"files": ("a.json", json.dumps(DEPOT))}, "data": {"mode": "count"}}
    assert "Keep one" in detail(http.post("/v1/batches?mode=timed", **form), 422)
    assert "form" in detail(http.post("/v1/batches?agents=2", **json_lines(DEPOT)), 422)
    for keywords, cause in [
        ({"mode": "timed,count", "time_limit": 1}, "no time limit"),
        ({"agents": "5:1:1"}, "rising range"),
        ({"placements": SHIFTS, "agents": 2}, "leave out --agents"),
        ({"priority": "urgent"}, "high, normal or low"),
        ({"into": ""}, "Give its id"),
    ]:
        with pytest.raises(InputError, match=cause):
            client.submit_many([SCENARIO], **keywords)


def test_a_sweep_grows_around_its_instances(client, http):
    grid = {"family": "path", "nodes": [30], "pebbles": [2, 3], "repeats": 2, "name": "Wider"}
    batch = client.batch(http.post("/v1/sweeps", json=grid).json()["id"])
    first = {job.recipe for job in batch.jobs()}
    for _ in range(2):
        wider = grid | {"nodes": [20, 30], "repeats": 3, "mode": "count,timed"}
        http.post(f"/v1/sweeps?into={batch.id}", json=wider).raise_for_status()
    recipes = [job.recipe for job in batch.jobs()]
    assert len(recipes) == 2 * len(set(recipes)) == 24 and first < set(recipes)
    assert batch.id in [each.id for each in client.batches(name="wIDER")]


def test_the_feed_goes_on_from_a_cursor_and_has_each_ending(client, http):
    batch = client.submit_many([CUT_OFF, *[DEPOT] * 5])
    feed = batch.as_completed()
    seen = [next(feed).id, next(feed).id]
    later = client.batch(batch.id)
    seen += [job.id for job in later.as_completed(cursor=batch.cursor)]
    assert (sorted(seen), later.state) == ([job.id for job in batch.jobs()], "failed")
    again = [job.name for job in later.retry().as_completed(cursor=later.cursor)]
    assert again == ["cut off"]
    blanks = http.get(f"/v1/batches/{batch.id}/ended?cursor=&wait=").json()
    assert len(blanks["items"]) == 7
    assert "not a cursor" in detail(http.get(f"/v1/batches/{batch.id}/ended?cursor=8"), 422)


def test_an_unproven_search_gets_more_time(client, http, command):
    batch = client.submit_many(SCENARIO, ["timed", "min-makespan"], time_limit=0).wait()
    assert [job.stats["optimal"] for job in batch.jobs()] == [True, False]
    assert command("retry", batch.id, "--unproven", "--time-limit", 250).status == 0
    *_, last = endings = list(batch.as_completed())
    assert (len(endings), last.stats["optimal"], last.time_limit) == (3, True, 250)
    assert "without a proof" in detail(http.post(f"/v1/jobs/{last.id}/retry?unproven=true"), 409)
    assert client.submit_many(SCENARIO, "min-makespan", time_limit=0, into=batch).ended


def test_a_waiting_feed_wakes_when_a_job_ends(idle_service):
    with Client(idle_service.url, "sesame") as client:
        batch = client.submit_many([DEPOT] * 2)
        with pytest.raises(TimeoutError):
            next(batch.as_completed(0.05))
        line = f"GET /v1/batches/{batch.id}/ended?wait=280 HTTP/1.1"
        with idle_service.open_request(line, ["Connection: close"]) as waiting:
            job = next(batch.jobs()).cancel()
            answer = json.loads(waiting.makefile("rb").read().partition(b"\r\n\r\n")[2])
        assert ([each["id"] for each in answer["items"]], answer["is_complete"]) == (
            [job.id],
            False,
        )
        batch.delete()


def test_plans_are_the_librarys_even_if_the_download_breaks(client, monkeypatch):
    trees = [pebbleplan.generate("uniform", 300, 5, seed) for seed in range(20)]
    instances = [*trees, *trees[:3], pebbleplan.Instance(**corridor(900, 450))]
    batch = client.submit_many([CUT_OFF, *instances], "timed").wait()
    download, most = Transport.download, iter([7000, 30_000, 60_000, None])
    monkeypatch.setattr(Transport, "download", lambda *a: [b"".join(download(*a))[: next(most)]])
    for (job, plan), instance in zip(batch.plans(), instances, strict=True):
        own = pebbleplan.solve(instance, "timed")
        assert np.array_equal(plan.moves, own.moves) and np.array_equal(plan.steps, own.steps)
        assert job.stats["moves"] == plan.stats.moves
    most = iter([100])
    with pytest.raises(DamagedError, match="broke off"):
        list(batch.plans())


@pytest.mark.parametrize("other", [corridor(4, 1), DEPOT | {"edges": [["A", "=1"], ["=1", "C"]]}])
def test_a_file_of_plans_follows_each_pebble(client, http, command, other):
    batch = client.submit_many([corridor(30, 12), CUT_OFF, other], "timed").wait()
    expected = [
        (job.id, time - 1, pebble, tail, head)
        for job, plan in batch.plans()
        for pebble, path in enumerate(plan.paths())
        for time, tail, head in zip(
            path["times"][1:], path["route"], path["route"][1:], strict=False
        )
    ]
    assert "go in a .csv or a .parquet" in command("plan", batch.id, "-o", "plans.xlsx").err
    assert "with a plan: 2 of 3" in command("plan", batch.id, "-o", "plans.parquet").err
    table = duckdb.sql("FROM 'plans.parquet'")
    kind, name = (str, "VARCHAR") if "name" in other else (int, "BIGINT")
    assert [*map(str, table.types)] == ["VARCHAR", "BIGINT", "BIGINT", name, name]
    assert sorted(table.fetchall()) == sorted((*row[:3], *map(kind, row[3:])) for row in expected)
    text = command("plan", batch.id).out
    assert text == http.get(f"/v1/batches/{batch.id}/plans").text
    assert [*csv.reader(text.splitlines())] == [
        ["job", "step", "pebble", "from", "to"],
        *([str(cell).replace("=1", "'=1") for cell in row] for row in table.fetchall()),
    ]


def test_an_export_has_what_made_each_row(client, http, command):
    labels = [{"n": 1, "x": 1, "seed": "=a;=b", "@k": 7}, {"n": 2, "x": 0.5, "@k": "seven"}]
    records = [DEPOT | {"labels": labels[0]}, CUT_OFF | {"labels": labels[1]}]
    batch = client.submit_many(records, "min-makespan", time_limit=9, name="=Exports").wait()
    solved, failed = rows_of(http.get(f"/v1/batches/{batch.id}/stats").text)
    assert list(solved)[-13:] == [
        *("allow_spare", "time_limit", "by_length", "layout", "version", "created_at"),
        *("finished_at", "objective", "objective_bound", "n", "x", "label_seed", "'@k"),
    ]
    assert (solved["label_seed"], failed["label_seed"]) == ("'=a;'=b", "")
    assert (solved["time_limit"], solved["version"]) == ("9.0", pebbleplan.__version__)
    assert set(next(batch.jobs()).stats) < set(solved)

    command("export", batch.id, "-o", "stats.parquet")
    table = pandas.read_parquet("stats.parquet")
    assert table.created_at[0] == datetime.fromisoformat(solved["created_at"])
    assert (table.x.tolist(), table["@k"].tolist()) == ([1, 0.5], ["7", "seven"])
    stored = duckdb.sql("SELECT moves, optimal, seconds, n, error FROM 'stats.parquet'")
    assert [*map(str, stored.types)] == ["BIGINT", "BOOLEAN", "DOUBLE", "BIGINT", "VARCHAR"]
    assert batch.id in command("status", "--find", "=expo").out
    assert [job["name"] for job in command("status", batch.id, "--find=CUT", "--json").objects] == [
        "cut off"
    ]
