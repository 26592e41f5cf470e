import csv
import io
import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

from pebbleplan import IllegalPlanError, InputError, Instance, check, generate, solve, stream
from pebbleplan.formats import PLAN_FORMATS, read_plan, write_plan
from pebbleplan.formats.text.spreadsheet import guard
from pebbleplan.model.plan import Chunk

AWKWARD = ["=1+1", "-5", "-x", "'a", "a", "@b", "Süd, 1", 'q"', " s ", "l\r\nf", "\tt", "#", "", 7]
PATH = Instance([(1, 2), (2, 3)], [1], [3])
ROW = Instance.from_grid([[1, 1, 1]], [[1, 1, 0]], [[0, 1, 1]])


def written(plan, format):
    return b"".join(write_plan(plan.stream(), format))


def moves_in(data, instance, size=1 << 20):
    blocks = (data[i : i + size] for i in range(0, len(data), size))
    moves, steps = Chunk.join(read_plan(blocks, instance))
    return rows(instance.nodes[moves], steps)


def rows(moves, steps):
    return [(step, *move) for step, move in zip(steps.tolist(), moves.tolist(), strict=True)]


@pytest.mark.parametrize("mode", ["sequential", "timed"])
@pytest.mark.parametrize("format", PLAN_FORMATS)
def test_every_format_reads_back_as_the_same_moves(mode, format):
    instance = generate("maze", 900, 40, 1)
    plan = solve(instance, mode)
    chopped = replace(plan.stream(), chunks=Chunk.join(plan.stream().chunks).slices(7))
    data = b"".join(write_plan(chopped, format))
    assert sorted(moves_in(data, instance, 997)) == sorted(rows(plan.moves, plan.steps))


def test_one_chunk_may_fill_several_blocks_of_frames():
    instance = generate("maze", 900, 200, 1)
    plan = solve(instance, "sequential")
    whole = replace(plan.stream(), chunks=[Chunk.join(plan.stream().chunks)])
    blocks = list(write_plan(whole, "visualizer"))
    assert len(blocks) > 2
    assert moves_in(b"".join(blocks), instance) == rows(plan.moves, plan.steps)


@pytest.mark.parametrize("format", PLAN_FORMATS)
@pytest.mark.parametrize("mask", [[[1, 0]], [[0, 0]]])
def test_a_plan_without_moves(format, mask):
    instance = Instance.from_grid([[1, 1]], mask, mask)
    assert moves_in(written(solve(instance), format), instance) == []


@pytest.mark.parametrize("ids", [AWKWARD, [0, -1, 9, 10, 2**63 - 1, -(2**63), 10**18]])
def test_csv_is_what_the_csv_module_reads(ids):
    instance = Instance(list(itertools.pairwise(ids)), ids[:1], ids[-1:])
    plan = solve(instance)
    data = written(plan, "csv")
    header, *body = csv.reader(io.StringIO(data.decode(), newline=""))
    assert header == ["step", "from", "to"]
    assert body == [[guard(str(cell)) for cell in row] for row in rows(plan.moves, plan.steps)]
    assert moves_in(data, instance) == rows(plan.moves, plan.steps)


def test_quoted_rows_may_straddle_blocks():
    instance = Instance([('a"\r\nb', "c,d")], ["c,d"], ["c,d"])
    data = b"step,from,to\r\n" + b'0,"a""\r\nb","c,d"\r\n' * 6000
    assert moves_in(data, instance, 101) == [(0, 'a"\r\nb', "c,d")] * 6000


def test_the_guard():
    assert [guard(text) for text in ("=1", "+1", "-1.5", "@a", "'a", "\ta", "\ra")] == [
        *("'=1", "'+1", "'-1.5", "'@a", "''a", "'\ta", "'\ra")
    ]
    assert [guard(text) for text in ("-5", "a=1", "")] == ["-5", "a=1", ""]


@pytest.mark.parametrize("separator", ",;\t")
def test_no_id_becomes_a_formula_wherever_a_spreadsheet_splits(separator):
    ids = ["m;=2+2", 'm;"=2+2', "m\t@x", "m\n+1", "m; -1", "m;'=2+2", "m;", "=1;=2"]
    instance = Instance(list(itertools.pairwise(ids)), ids[:1], ids[-1:])
    plan = solve(instance)
    data = written(plan, "csv")
    table = csv.reader(io.StringIO(data.decode(), newline=""), delimiter=separator)
    assert not [cell for row in table for cell in row if cell.lstrip().startswith(tuple("=+-@"))]
    assert moves_in(data, instance) == rows(plan.moves, plan.steps)


@pytest.mark.parametrize(
    "text",
    [
        "0,1,2\n1,2,3",
        "\n0,1,2\n1,2,3",
        "2024 depot plan\nstep,from,to\n0,1,2\n1,2,3",
        "[Depot]\nstep,from,to\n0,1,2\n1,2,3",
        "My plan\r\n\r\n Step ;From;TO\r\n0;1;2\r\n;;\r\n1.0;2.0;3.0\r\n",
        "sep=;\nstep;from;to\n0;1;2\n1;2;3\n",
        ',to,from,step,note\n0,"2","1",0,x\n1,3,2,1,\n',
        "step\tfrom\tto\r0\t1\t2\r1\t2\t3\r",
        '[{"route": [1, "2", 3, 3], "times": [0, 1, 2, 5]}]',
    ],
)
def test_plans_of_other_tools(text):
    assert moves_in(text.encode("utf-16"), PATH) == [(0, 1, 2), (1, 2, 3)]


def test_the_visualizer_format_to_the_letter():
    assert written(solve(ROW, "timed"), "visualizer") == b"0:(0,0),(1,0),\n1:(1,0),(2,0),\n"
    log = b"agents=2\nstarts=(1,0),(0,0),\nsolution=\n0:(1,0,X_PLUS),(0,0),\r\n1: (2, 0), (0,0)\n"
    assert moves_in(log, ROW) == [(0, "1,0", "2,0")]


def test_paths_are_the_plan_s_own():
    plan = solve(ROW, "timed")
    assert json.loads(written(plan, "paths")) == plan.paths()


@pytest.mark.parametrize(
    ("instance", "text", "error", "message"),
    [
        (PATH, "", InputError, "empty"),
        (PATH, "a,b\n1,2\n", InputError, "not a plan"),
        (PATH, "0,1,2\nstep,from,to\n1,2,3\n", InputError, "plan:2: A move comes before"),
        (PATH, "step,from,to\n0,1,2\nx,2,3\n", InputError, "plan:3: The step is 'x'"),
        (PATH, "step,from,to\n0,1,2\n1,2", InputError, "plan:3: This row lacks a node"),
        (PATH, "step,from,to\n0,1,2,3\n", InputError, "plan:2: This row has 4 cells"),
        (PATH, "step,from,to\n0,1,2\n1,2,9\n", IllegalPlanError, "line 3 .* unknown node '9'"),
        (PATH, "step,from,to\n0,1,3\n1,3,9\n", IllegalPlanError, "step 0"),
        (PATH, "step,from,to\n#REF!,1,2\n", InputError, "plan:2: #REF! is a spreadsheet's error"),
        (PATH, "0:(0,0),\n", InputError, "for grids"),
        (PATH, '[{"route": [1, 2], "times": [0, 0]}]', InputError, "Path 0"),
        (PATH, '[{"route": [1, 9], "times": [0, 4]}]', IllegalPlanError, "time 4.* node 9"),
        (
            PATH,
            '[{"route": [2, 3], "times": [0, 1]}]',
            IllegalPlanError,
            "no pebble on the start 1",
        ),
        (ROW, "0:(0,0),\n", IllegalPlanError, "1 pebbles, but the instance has 2"),
        (ROW, "0:(0,0),(2,0),\n", IllegalPlanError, "no pebble on the start '1,0'"),
        (ROW, "0:(0,0),(1,0),\n1:(0,0),\n", InputError, "plan:2: This line has 1 pebbles"),
        (ROW, "0:(0,0),(1,0),\n2:(0,0),(1,0),\n", InputError, "Time 2 comes where 1 should"),
        (ROW, "0:(0,0),(1,0),\n1:(0,0),(1,\n", InputError, "plan:2: .* not of the form"),
        (ROW, "0:(0,0),(1,0),\n1:(0,0),(1,1),\n", IllegalPlanError, r"\(1,1\), which is a wall"),
        (ROW, "0:(0,0),(1,0),\n1:(1,0),(0,0),\n", IllegalPlanError, "swap"),
        (ROW, "solved=0\nsolution=\n", InputError, "no line for time 0"),
    ],
)
def test_faults_in_plans_are_named(instance, text, error, message):
    with pytest.raises(error, match=message):
        check(instance, read_plan([text.encode()], instance))


def test_refusals_come_before_the_first_byte():
    for mode, format in (("count", "csv"), ("timed", "visualizer"), ("timed", "xml")):
        with pytest.raises(InputError):
            write_plan(stream(PATH, mode), format)


@pytest.mark.parametrize("format", ["csv", "visualizer"])
def test_an_endless_plan_streams_both_ways(format):
    def shuttle():
        moves = np.tile(ROW.problem.ids.find([["1,0", "2,0"], ["2,0", "1,0"]]), (500, 1))
        for first in range(0, 10**6, 1000):
            yield Chunk(moves, np.arange(first, first + 1000))
        raise AssertionError("The whole plan was asked for.")

    blocks = write_plan(
        replace(stream(ROW), ids=ROW.problem.ids, starts=ROW.problem.starts, chunks=shuttle()),
        format,
    )
    assert next(read_plan(blocks, ROW)).steps[:3].tolist() == [0, 1, 2]
