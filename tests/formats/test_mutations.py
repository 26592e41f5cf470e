"""A damaged file is refused, or read as another reader reads it. Try NUMBA_BOUNDSCHECK=1 too.

Every test also demands that some damage is borne and some refused, so no reader passes by
refusing everything or nothing.
"""

import io
import json
import os
import random
import re
import zipfile
from contextlib import suppress
from xml.etree import ElementTree

import msgpack
import pytest

from pebbleplan import Instance, PebbleplanError, check, solve
from pebbleplan.formats import load, load_record, pack, read_plan, write_plan
from pebbleplan.formats.native.records import split_records
from tests.formats.samples import (
    FILES,
    FLOOR,
    OCCUPANCY,
    PATHS,
    RESULT,
    SCHEDULE,
    arcs,
    parse,
    summary,
)

ROUNDS = int(os.environ.get("PEBBLEPLAN_TEST_MUTATIONS", "250"))
SCRAPS = [
    *(bytes([byte]) for byte in b'\0\t\n\r "#&*,-.0:;<[\\]{}()\x80\x91\x92\xa1\xc1\xcf\xdd\xff'),
    *b"-1 1e999 1.5 NaN null true [] {} [[]] \\ud800".split(),
    *(character.encode() for character in "\u00b2\u0663\u00a0\u2028"),
    b"9" * 19,
    b"9" * 5000,
    b"",
]
VALUES = [
    None,
    True,
    -1,
    2**63,
    1.5,
    float("nan"),
    "",
    "\0",
    [],
    {},
    [[]],
    [{}],
    [[1, 2]],
    {"a": 1},
]


def mutate(data, dice):
    for _ in range(dice.choice([1, 1, 2, 4])):
        tokens = [match.span() for match in re.finditer(rb"\w+|\W", data)] or [(0, 0)]
        begin, end = dice.choice(tokens)
        other = data[slice(*dice.choice(tokens))]
        data = dice.choice(
            [
                data[:begin] + dice.choice(SCRAPS) + data[end:],
                data[:begin] + dice.choice(SCRAPS) + data[begin:],
                data[:begin] + dice.randbytes(1) + data[begin + 1 :],
                data[:begin] + other + data[end:],
                data[:begin] + data[begin + dice.randrange(20) :],
                data[:end] + data[max(0, begin - 20) :],
                data[:begin],
            ]
        )
    return data


def replace_a_value(value, dice):
    if not isinstance(value, list | dict) or not value or dice.random() < 0.15:
        return dice.choice(VALUES)
    key = dice.choice(list(value) if isinstance(value, dict) else range(len(value)))
    value[key] = replace_a_value(value[key], dice)
    return value


def outcome(read, *arguments, **options):
    """What was read, or None if it was refused."""
    try:
        return read(*arguments, **options)
    except PebbleplanError as error:
        assert str(error).encode()
        return None


def assert_mixed(outcomes):
    assert 0 < outcomes.count(None) < len(outcomes)


def links_of(document):
    return [(link["source"], link["target"]) for link in document["links"]]


def lif_edges(document):
    edges = [edge for layout in document["layouts"] for edge in layout.get("edges") or []]
    return [(edge["startNodeId"], edge["endNodeId"]) for edge in edges]


def xml_edges(data, *ends):
    elements = ElementTree.fromstring(data.lstrip()).iter()
    return [tuple(map(each.get, ends)) for each in elements if each.get(ends[0]) is not None]


# For other formats, the pairs that a standard parser finds in the file.
OTHER_READERS = {
    "links.json": lambda data: links_of(json.loads(data)),
    "depot.lif.json": lambda data: lif_edges(json.loads(data)),
    "lanes.graphml": lambda data: xml_edges(data, "source", "target"),
}
NATIVE_PARSERS = {
    **dict.fromkeys(["depot.json", "path.json"], json.loads),
    **dict.fromkeys(["path.msgpack", "words.msgpack"], msgpack.unpackb),
}


def assert_faithful(instance, data, name):
    """The standard parsers are stricter about encodings, and then there is nothing to compare."""
    with suppress(PebbleplanError):
        solve(instance, allow_spare=True)
    assert arcs(load_record(pack(instance), "msgpack", name)) == arcs(instance)
    try:
        parsed = (NATIVE_PARSERS | OTHER_READERS)[name](data)
    except (KeyError, ValueError, ElementTree.ParseError):
        return
    if name in NATIVE_PARSERS:
        assert summary(instance) == summary(Instance(**parsed)), data
    else:
        listed = {f"{u}{v}" for u, v in parsed}
        assert listed <= arcs(instance) <= listed | {f"{v}{u}" for u, v in parsed}, data


@pytest.fixture(autouse=True)
def small_instances(monkeypatch):
    monkeypatch.setenv("PEBBLEPLAN_MAX_NODES", "10000")


@pytest.mark.parametrize("name", [name for name in FILES if not name.endswith("xlsx")])
def test_damaged_bytes(name, monkeypatch):
    (data, options), dice, outcomes = FILES[name], random.Random(name), []
    for damaged in (mutate(data, dice) for _ in range(ROUNDS)):
        outcomes.append(instance := outcome(parse, damaged, name, **options))
        if instance:
            assert_faithful(instance, damaged, name)
        if name in NATIVE_PARSERS:
            with monkeypatch.context() as patch:
                patch.setenv("PEBBLEPLAN_SMALL_RECORD_BYTES", "1")
                by_kernels = outcome(parse, damaged, name, **options)
            assert (by_kernels and summary(by_kernels)) == (instance and summary(instance)), damaged
    assert_mixed(outcomes)


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith("json")])
def test_values_of_the_wrong_kind(name, either_parser):
    (data, options), dice, outcomes = FILES[name], random.Random(name), []
    for _ in range(ROUNDS // 2):
        document = replace_a_value(json.loads(data), dice)
        outcomes.append(instance := outcome(parse, json.dumps(document), name, **options))
        if name in NATIVE_PARSERS:
            packed = outcome(parse, msgpack.packb(document), "a.msgpack", **options)
            assert (packed and arcs(packed)) == (instance and arcs(instance)), document
    assert_mixed(outcomes)


def test_damaged_workbooks():
    """A checksum guards the archive's bytes, so the damage is done to the sheet within."""
    (data, options), dice, outcomes = FILES["lanes.xlsx"], random.Random(0), []
    with zipfile.ZipFile(io.BytesIO(data)) as source:
        members = {name: source.read(name) for name in source.namelist()}
    for _ in range(ROUNDS // 5):
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for name, content in members.items():
                archive.writestr(name, mutate(content, dice) if "sheet2" in name else content)
        outcomes.append(outcome(parse, file.getvalue(), **options))
    assert_mixed(outcomes)


def test_damaged_images():
    dice, files = random.Random(0), {"a.yaml": OCCUPANCY.encode()}
    uploads = (files | {"floor.pgm": mutate(FLOOR, dice)} for _ in range(ROUNDS))
    assert_mixed([outcome(load, upload, needs_pebbles=False) for upload in uploads])


@pytest.mark.parametrize("name", ["path.json", "path.msgpack"])
def test_damage_spares_the_records_before_it(name):
    kind, dice = name.removeprefix("path."), random.Random(name)
    record, outcomes = FILES[name][0] + b"\n" * (kind == "json"), []
    for _ in range(ROUNDS):
        first, *others = split_records([record + mutate(record * 2, dice)], kind, name)
        assert summary(load_record(*first)) == summary(parse(record))
        outcomes += [outcome(load_record, *other) for other in others]
    assert_mixed(outcomes)


@pytest.mark.parametrize(
    "format", ["csv", "paths", "visualizer", RESULT, PATHS, SCHEDULE], ids=range(6)
)
def test_damaged_plans(format):
    instance, dice = parse(RESULT, "result.txt"), random.Random(format)
    plan = solve(instance, "timed").stream()
    data = format.encode() if "\n" in format else b"".join(write_plan(plan, format))
    plans = (read_plan([mutate(data, dice)], instance) for _ in range(ROUNDS))
    outcomes = [outcome(check, instance, plan) for plan in plans]
    assert_mixed(outcomes)
    assert {stats.moves for stats in outcomes if stats} == {2}


def test_damaged_options():
    dice, data, outcomes, by_columns = random.Random(0), FILES["lanes.csv"][0], [], []
    for _ in range(ROUNDS):
        starts, columns = (
            mutate(text, dice).decode(errors="surrogateescape") for text in (b"A,C", b"1,2")
        )
        outcomes.append(instance := outcome(parse, data, starts=starts, targets="D"))
        assert not instance or all(start in starts for start in instance.starts)
        by_columns.append(outcome(parse, data, starts="", targets="", columns=columns))
    assert_mixed(outcomes)
    assert_mixed(by_columns)
