"""Reading and writing, beside the standard parsers and writers on the same data."""

import csv
import io
import json
import sys
import tempfile
from collections import deque
from dataclasses import replace
from functools import partial
from pathlib import Path

import msgpack
import numpy as np

from benchmarks.harness import Figure, best_time, peak_memory
from pebbleplan import Instance, generate, solve
from pebbleplan.formats import load, load_record, pack, read_plan, to_json, write, write_plan

NODES = 10**6
LARGEST = 10**7


def run():
    tree = generate("uniform", NODES, NODES // 2, 1)
    yield from _instances(tree, "integer ids")
    yield from _instances(generate("maze", NODES, NODES // 2, 1), "text ids")
    yield _edge_list(tree)
    yield from _small_records()
    yield from _plans()
    yield from _memory()


def _rate(what, size, ours, baseline_name, baseline):
    seconds, other = best_time(ours, 2), best_time(baseline, 1)
    measured = f"{seconds:.2f} s ({size / seconds / 1e6:,.0f} MB/s)"
    return Figure(what, measured, f"{baseline_name}: {other:.2f} s", f"{seconds / other:.2f}")


def _instances(instance, ids):
    def as_lists():
        return {key: getattr(instance, key).tolist() for key in ("edges", "starts", "targets")}

    for kind, encode, loads, dumps in (
        ("json", to_json, json.loads, json.dumps),
        ("msgpack", pack, msgpack.unpackb, msgpack.packb),
    ):
        data = encode(instance)
        yield _rate(
            f"read and validate {kind}, 10^6 nodes, {ids}",
            len(data),
            lambda data=data, kind=kind: load_record(data, kind, "benchmark"),
            f"{kind} parsing alone",
            lambda data=data, loads=loads: loads(data),
        )
        yield _rate(
            f"write {kind}, 10^6 nodes, {ids}",
            len(data),
            lambda encode=encode: encode(instance),
            f"tolist and {kind}",
            lambda dumps=dumps: dumps(as_lists()),
        )


def _edge_list(instance):
    data = "".join(f"{u},{v}\n" for u, v in instance.edges.tolist()).encode()
    return _rate(
        "read and validate a CSV edge list, 10^6 nodes",
        len(data),
        lambda: load({"edges.csv": b"from,to\n" + data}, starts=[], targets=[]),
        "numpy.loadtxt alone",
        lambda: np.loadtxt(io.BytesIO(data), np.int64, delimiter=","),
    )


def _small_records(count=2000):
    instance = generate("uniform", 100, 30, 1)
    for kind, data, loads in (
        ("json", to_json(instance), json.loads),
        ("msgpack", pack(instance), msgpack.unpackb),
    ):
        ours, bare = (
            best_time(lambda call=call: [call() for _ in range(count)]) / count
            for call in (
                lambda data=data, kind=kind: load_record(data, kind, "benchmark"),
                lambda data=data, loads=loads: Instance(**loads(data)),
            )
        )
        yield Figure(
            f"read and validate one {kind} record of 100 nodes",
            f"{ours * 1e6:.0f} µs",
            f"{kind} and Instance, with no limits or key checks: {bare * 1e6:.0f} µs",
            f"{ours / bare:.2f}",
        )


def _plans():
    instance = generate("corridor", 4000, 2000, 1)
    plan = solve(instance, "timed")
    chunks = list(plan.stream().chunks)
    stream = partial(replace, plan.stream(), chunks=chunks)
    blocks = list(write_plan(stream()))
    data = b"".join(blocks)
    rows = np.column_stack([plan.steps, plan.moves])
    yield _rate(
        f"write a CSV plan of {len(rows):,} moves",
        len(data),
        lambda: deque(write_plan(stream()), 0),
        "tolist and csv.writer",
        lambda: csv.writer(io.StringIO()).writerows(zip(*rows.T.tolist(), strict=True)),
    )
    yield _rate(
        "read that plan and look up its nodes",
        len(data),
        lambda: deque(read_plan(blocks, instance), 0),
        "numpy.loadtxt alone",
        lambda: np.loadtxt(io.BytesIO(data), np.int64, delimiter=",", skiprows=1),
    )


def _memory():
    with tempfile.TemporaryDirectory() as folder:
        instance = generate("uniform", LARGEST, LARGEST // 2, 1)
        for suffix in (".json", ".msgpack"):
            write(instance, path := Path(folder) / f"tree{suffix}")
            code = "import sys, pebbleplan; pebbleplan.read(sys.argv[1])"
            seconds, peak = peak_memory([sys.executable, "-c", code, str(path)])
            yield Figure(
                f"peak memory of a process that reads {suffix}, 10^7 nodes",
                f"{peak / 2**30:.2f} GiB, in {seconds:.1f} s",
                f"the file: {path.stat().st_size / 2**30:.2f} GiB",
                target="2 GiB",
            )
