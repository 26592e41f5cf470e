"""LEMON's minimum-cost flow as a baseline, through the driver in `lemon.cpp`."""

import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

SOURCE = Path(__file__).with_suffix(".cpp")


class Timing(NamedTuple):
    seconds: float
    method: str
    moves: int


@cache
def driver():
    program = SOURCE.parents[1] / "build" / "lemon"
    program.parent.mkdir(exist_ok=True)
    try:
        subprocess.run(["g++", "-O3", "-DNDEBUG", "-w", SOURCE, "-o", program], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise SystemExit("The LEMON baseline needs Debian's g++ and liblemon-dev.") from error
    return program


def fastest_flow(problem):
    """The faster of network simplex and cost scaling, on the flow alone."""
    arcs = np.concatenate([problem.edges, problem.edges[:, ::-1], problem.one_way])
    supply = np.zeros(problem.size, np.int32)
    supply[problem.starts] += 1
    supply[problem.targets] -= 1
    fields = [problem.size, len(arcs)], arcs[np.argsort(arcs[:, 0], kind="stable")].ravel(), supply
    request = np.concatenate(fields).astype(np.int32).tobytes()
    output = subprocess.run([driver()], input=request, stdout=subprocess.PIPE, check=True).stdout
    rows = (line.split(",") for line in output.decode().splitlines())
    return min(Timing(float(seconds), method, int(moves)) for method, moves, seconds in rows)
