"""What takes a real process: imports, pipes, signals and terminals."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.service import DEPOT, DEPOT_PLAN, PEBBLEPLAN, corridor
from tests.support.waiting import wait_until

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


@pytest.fixture
def endless(write):
    """An instance whose plan takes minutes to write."""
    return write("corridor.json", corridor(100_000, 50_000))


@pytest.mark.parametrize(
    ("argument", "unwanted"), [("--help", {"numba", "sqlalchemy", "httpx"}), ("status", {"numba"})]
)
def test_light_commands_load_nothing_heavy(argument, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "pebbleplan_api", argument]
    imports = subprocess.run(command, check=True, text=True, **PIPES).stderr
    loaded = {line.split()[-1] for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & unwanted


def test_a_closed_pipe_ends_a_streamed_plan_quietly(endless):
    with subprocess.Popen([*PEBBLEPLAN, "solve", endless, "--output", "-"], **PIPES) as process:
        assert process.stdout.readline().strip() == b"step,from,to"
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 141


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_partial_file(endless, number):
    with subprocess.Popen([*PEBBLEPLAN, "solve", endless, "-o", "plan.csv"], **PIPES) as process:
        wait_until(lambda: any(path.stat().st_size for path in Path().glob(".*.csv")), "a draft")
        process.send_signal(number)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == 128 + number
    assert list(Path().iterdir()) == [endless]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_full_disk_gets_a_message():
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run([*PEBBLEPLAN, "status"], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2
    assert done.stderr.count(b"\n") == 1
    assert b"No space left" in done.stderr


def test_dev_stdout_adds_to_a_redirected_file(write):
    log = write("log", "earlier")
    command = [*PEBBLEPLAN, "solve", write("depot.json", DEPOT), "-o", "/dev/stdout"]
    with log.open("ab") as appended:
        subprocess.run(command, stdout=appended, check=True)
    assert log.read_text().splitlines()[:4] == ["earlier", *DEPOT_PLAN]


def on_a_terminal(*arguments):
    screen, device = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen([*PEBBLEPLAN, *arguments], stdout=device, stderr=device, env=environment):
        os.close(device)
        shown = b""
        with suppress(OSError):
            while more := os.read(screen, 1 << 16):
                shown += more
    os.close(screen)
    return shown.decode()


def test_a_terminal_gets_a_progress_bar(write):
    shown = on_a_terminal("solve", write("corridor.json", corridor(20, 10)), "-o", "plan.csv")
    assert "wrote 100 moves" in shown


def test_ids_cannot_act_on_a_terminal(write):
    hostile = DEPOT | {"edges": [["A", "\x1b[2J"], ["\x1b[2J", "C"]]}
    shown = on_a_terminal("solve", write("hostile.json", hostile), "-o", "-")
    assert "\\x1b[2J" in shown
    assert "\x1b" not in shown
