"""`python -m benchmarks endurance` keeps processes at work, and sees that they stay level."""

import os
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import Figure, peak_memory
from tests.endurance.shifts import Shifts
from tests.support.servers import PostgresServer, RedisServer
from tests.support.service import PEBBLEPLAN, running_service
from tests.support.waiting import wait_until

SHIFTS, LAYOUTS, LARGEST_SIDE = 60, 8, 200

# Pools of threads and connections grow and shrink with the moment's load.
MOST_GROWTH = {"MiB": 80, "threads": 8, "files": 8, "temporary files": 0, "keys": 4, "sessions": 8}


def run():
    yield from _searches()
    yield from _shifts(SHIFTS)


def _searches():
    """One `run` on an empty floor of 256×256, whose jobs have from 21 pebbles up."""
    random = np.random.default_rng(1)
    starts, targets = (np.divmod(random.permutation(256**2)[:80], 256) for _ in range(2))
    rows = zip(*starts, *targets, strict=True)
    lines = ["\t".join(map(str, [0, "floor.map", 256, 256, *row, 1])) for row in rows]
    with tempfile.TemporaryDirectory() as home:
        walls = "type octile\nheight 256\nwidth 256\nmap\n" + f"{'.' * 256}\n" * 256
        Path(home, "floor.map").write_text(walls)
        (scenario := Path(home, "floor.scen")).write_text("\n".join(["version 1", *lines, ""]))
        environment = os.environ | {"PEBBLEPLAN_HOME": home}
        for mode in ("min-makespan", "min-sum-of-costs"):
            command = [*PEBBLEPLAN, "run", scenario, "--mode", mode, "--workers=1", "--agents"]
            first, last, whole = (
                peak_memory([*command, counts], environment)[1] >> 20
                for counts in ("21:28:1", "73:80:1", "21:80:1")
            )
            what = f"a run of 60 jobs in {mode}: most MiB"
            alone = f"{first} for its first 8 jobs alone, and {last} for its last 8"
            yield Figure(what, str(whole), alone, target="80 more at most")


def _shifts(shifts):
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (temporary := home / "tmp").mkdir()
        redis, postgres = map(stack.enter_context, (RedisServer(), PostgresServer()))
        variables = {
            "PEBBLEPLAN_DATABASE_URL": postgres.create_database(),
            "PEBBLEPLAN_BROKER_URL": redis.url,
            "PEBBLEPLAN_PIECE_MOVES": "100000",
            "TMPDIR": str(temporary),
        }
        service = stack.enter_context(running_service(variables, "--workers", 0))
        log = stack.enter_context((home / "log").open("w"))
        command = [*PEBBLEPLAN, "worker", "--concurrency=1"]
        worker = psutil.Popen(command, env=os.environ | variables, stderr=log)
        stack.enter_context(worker)
        stack.callback(worker.terminate)
        http = stack.enter_context(service.connect())

        def reading():
            time.sleep(2.5)  # Free memory goes back to the system once a second.
            (solver,) = worker.children()
            sessions = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'pebbleplan'"
            return {
                "the service": _gauges(psutil.Process(service.process.pid)),
                "the supervisor": _gauges(worker),
                "the solving process": _gauges(solver),
                "the rest": {
                    "temporary files": len(list(temporary.rglob("*"))),
                    "keys": redis.command("DBSIZE"),
                    "sessions": postgres.execute(sessions)[0][0],
                },
            }

        def has_begun(job):
            wait_until(lambda: http.get(job).json()["progress"]["done"])

        site = Shifts(service, http, lambda path: http.get(path, params={"wait": 280}))
        site.work(0, LAYOUTS, LARGEST_SIDE)
        first = reading()
        for number in range(1, shifts):
            if number < shifts // 3:  # Later, a replaced process would hide what it had piled up.
                site.cancel(has_begun)
            redis.command("CLIENT", "KILL", "TYPE", "normal")  # Everyone has to connect again.
            site.work(number, LAYOUTS, LARGEST_SIDE)
        last = reading()
    grown = []
    for place, gauges in first.items():
        for name, start in gauges.items():
            end, most = last[place][name], MOST_GROWTH[name]
            what = f"{place} after {site.jobs:,} jobs: {name}"
            yield Figure(what, str(end), f"{start} after one shift", target=f"{most} more at most")
            grown += [what] * (end > start + most)
    if grown:
        raise SystemExit(f"These did not stay level: {'; '.join(grown)}.")


def _gauges(process):
    """Its files include its connections."""
    memory = process.memory_info().rss >> 20
    return {"MiB": memory, "threads": process.num_threads(), "files": process.num_fds()}
