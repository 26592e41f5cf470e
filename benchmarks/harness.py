"""What every benchmark shares: a row of the table, a stopwatch and a memory gauge."""

import contextlib
import multiprocessing
import os
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil

SHARED = Path(os.environ.get("PEBBLEPLAN_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


class Figure(NamedTuple):
    what: str
    measured: str
    baseline: str = ""
    ratio: str = ""
    target: str = ""


def clocked(function):
    """One call's result and its wall-clock seconds."""
    began = time.perf_counter()
    return function(), time.perf_counter() - began


def best_time(function, repeats=5):
    """The least wall-clock seconds of several calls, after one call to warm up."""
    function()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - began)
        del result
    return min(times)


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_memory(argv, env=None):
    """Run a command; return its seconds and the peak resident bytes of its largest process."""
    began, peak = time.perf_counter(), 0
    with psutil.Popen(argv, env=env, stdout=subprocess.DEVNULL) as command:
        while command.poll() is None:
            with contextlib.suppress(psutil.Error, OSError):
                peak = max(peak, *map(high_water, [command, *command.children(recursive=True)]))
            time.sleep(0.02)
    if command.returncode:
        raise subprocess.CalledProcessError(command.returncode, argv)
    return time.perf_counter() - began, peak


def high_water(process):
    """Linux keeps each process's own peak, so no spike is missed between two samples."""
    status = Path(f"/proc/{process.pid}/status")
    for line in status.read_text().splitlines() if status.exists() else []:
        if line.startswith("VmHWM:"):
            return int(line.split()[1]) * 1024
    return process.memory_info().rss
