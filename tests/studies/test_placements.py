"""A table of placements, as people save it."""

import io

import numpy as np
import openpyxl
import pytest

import pebbleplan
from pebbleplan import InputError, Instance, formats
from pebbleplan.formats.placements import read_placements
from pebbleplan.formats.source import Source
from pebbleplan.model.messages import collected

LAYOUT = Instance([("A", "B"), ("B", "Tür"), ("Tür", 7), (7, "3,4")], [], [])
TABLE = """placement,start,target,shift,load,code
monday,A,Tür,früh,3,007
tuesday,7,"3,4",night,4,12
monday,B,7,,3,
tuesday,A,,night,4,12
"""
EXPECTED = {
    "monday": (["A", "B"], ["Tür", 7], {"shift": "früh", "load": 3, "code": "007"}),
    "tuesday": ([7, "A"], ["3,4"], {"shift": "night", "load": 4, "code": "12"}),
}


def read(table, layout=LAYOUT):
    data = table.encode() if isinstance(table, str) else table
    return {
        name: str(each)
        if isinstance(each, InputError)
        else (each.starts.tolist(), each.targets.tolist(), each.labels)
        for name, _, each, _ in read_placements(Source("table.csv", data), layout)
    }


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes", "on the week"])
    sheet = book.create_sheet("week")
    for row in [
        ["Placement", "Start", "Target", "shift", "load", "code"],
        ["monday", "A", "Tür", "früh", 3, "007"],
        [None, "B", 7],
        ["tuesday", 7, "3,4", "night", 4, 12],
        ["tuesday", "A"],
    ]:
        sheet.append(row)
    sheet.merge_cells("A2:A3")
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.replace("\n", "\r\n").encode("utf-16"),
        ("sep=;\nWeek 12\n\n" + TABLE.replace(",", ";").replace("3;4", "3,4")).encode("cp1252"),
        "# " + TABLE.replace(",7,", ",7.0,").replace("A,,", "A,NA,") + ",,,,,\n# checked\n",
        "".join(f"{i or ''},{line}\n" for i, line in enumerate(TABLE.splitlines())),
        workbook(),
    ],
    ids=["plain", "utf-16", "excel", "numpy and R", "pandas", "xlsx"],
)
def test_every_form_gives_the_same_placements(table):
    assert read(table) == EXPECTED


@pytest.mark.parametrize(
    ("rows", "name", "cause"),
    [
        ("bad,A,B\nbad,B,Tur", "bad", ":7: The target is 'Tur', an unknown node"),
        ("bad,A,B\nbad,A,7", "bad", ":7: The start 'A' is given twice, first on line 6"),
        ("bad,A,B,day\nbad,B,7,night", "bad", ":7: 'shift' is 'night' here, but 'day' on line 6"),
        ("bad,3,4,A,day,1,2", "bad", ":6: This row has more cells than the header"),
        ("bad,A,B," + "x" * 1025, "bad", "at most 1,024 characters"),
        ("Total,,,,14", "Total", ":6: This placement has no start and no target"),
        (",A,B", "line 6", ":6: This row names no placement"),
    ],
)
def test_a_bad_placement_fails_alone(rows, name, cause):
    found = read(TABLE + rows)
    assert cause in found.pop(name)
    assert {name: each[:2] for name, each in found.items()} == {
        name: each[:2] for name, each in EXPECTED.items()
    }


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("placement,start,traget\na,A,B", "no column target. Did you mean 'traget'"),
        ("placement,start,target\n", "no placements"),
        ("placement,start,target,x,x\na,A,B,1,2", ":1: Two columns are called 'x'"),
        ("placement,start,target\n#1,A,B", ":2: '#1' may begin a comment or a row"),
        ('placement,start,target\n"a,A,B\nb,A,B', ":2: A quote"),
        (b"\x89PNG\r\n", "no table"),
    ],
)
def test_a_table_that_cannot_be_read_is_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        read(table)


def test_what_is_assumed_gets_a_notice():
    with collected() as notices:
        found = read("placement,robot,start,target\na,r1,A,B\n,r2,B,7\nb,r1,7,A\n,r2,A,B")
    assert found == {"a": (["A", "B"], ["B", 7], {}), "b": ([7, "A"], ["A", "B"], {})}
    assert "belongs to the one above" in notices[0] and "'robot' differs" in notices[1]


def test_names_that_may_be_a_slip_get_a_notice():
    with collected() as notices:
        assert len(read("placement,start,target\nmon,A,B\nMON,B,7")) == 2
    assert "'mon' and 'MON' are two placements" in notices[0]


def test_nodes_may_go_by_the_names_in_the_layout():
    nodes = b'"nodes": [{"id": 0, "name": "dock"}, {"id": 1, "name": "lift"}]'
    graph = b'{%b, "links": [{"source": 0, "target": 1}]}' % nodes
    layout = formats.load({"g.json": graph}, needs_pebbles=False)
    assert read("placement,start,target\na,dock,1", layout) == {"a": (["dock"], ["lift"], {})}


@pytest.mark.parametrize("suffix", [".json", ".msgpack", ".npz"])
def test_labels_are_written_and_read_again(tmp_path, suffix):
    labels = {"shift": "früh", "load": np.int32(3), "share": 0.5}
    placed = LAYOUT.with_pebbles(["A"], ["B"], name="monday", labels=labels)
    formats.write(placed, tmp_path / f"a{suffix}")
    again = pebbleplan.read(tmp_path / f"a{suffix}", targets=["A"])
    assert (again.name, again.labels, LAYOUT.labels) == ("monday", labels, {})
    assert again.with_pebbles([], []).labels == labels


@pytest.mark.parametrize(
    "labels",
    [
        ["a"],
        {"": 1},
        {1: 1},
        {"a": None},
        {"a": True},
        {"a": float("nan")},
        {"a": 2**63},
        {"a": "\0"},
    ],
)
def test_bad_labels_are_refused(labels):
    with pytest.raises(InputError, match="labels"):
        Instance([(0, 1)], [0], [1], labels=labels)
