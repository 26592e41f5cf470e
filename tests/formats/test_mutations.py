"""A damaged file gives a result or a PebbleplanError. Run with NUMBA_BOUNDSCHECK=1 too."""

import json
import os
import random
import re
from contextlib import suppress

import msgpack
import pytest

from pebbleplan import PebbleplanError, check, solve
from pebbleplan.formats import PLAN_FORMATS, load_record, pack, read_plan, write_plan
from pebbleplan.formats.native.records import split_records
from pebbleplan.formats.text import id_lists
from tests.formats.samples import FILES, SCENARIO, parse, summary

ROUNDS = int(os.environ.get("PEBBLEPLAN_TEST_MUTATIONS", "400"))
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


def outcome(data, name, options):
    """What was read, having been solved and packed, or None if it was refused."""
    try:
        instance = parse(data, name, **options)
    except PebbleplanError as error:
        assert str(error).encode()
        return None
    with suppress(PebbleplanError):
        solve(instance, allow_spare=True)
    assert load_record(pack(instance), "msgpack", name).problem.size == instance.problem.size
    return summary(instance)


@pytest.fixture(autouse=True)
def small_instances(monkeypatch):
    monkeypatch.setenv("PEBBLEPLAN_MAX_NODES", "10000")


@pytest.mark.parametrize("name", FILES)
def test_damaged_bytes(name, monkeypatch):
    (data, options), dice = FILES[name], random.Random(name)
    for _ in range(ROUNDS):
        damaged = mutate(data, dice)
        expected = outcome(damaged, name, options)
        if name.endswith(("json", "msgpack")):
            with monkeypatch.context() as patch:
                patch.setattr(id_lists, "SMALL_BYTES", 0)
                assert outcome(damaged, name, options) == expected, damaged


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith("json")])
def test_values_of_the_wrong_kind(name, either_parser):
    (data, options), dice = FILES[name], random.Random(name)
    for _ in range(ROUNDS // 2):
        document = replace_a_value(json.loads(data), dice)
        outcome(json.dumps(document), name, options)
        outcome(msgpack.packb(document), "a.msgpack", options)


@pytest.mark.parametrize("name", ["path.json", "path.msgpack"])
def test_damaged_batches(name):
    kind, dice = name.removeprefix("path."), random.Random(name)
    batch = (FILES[name][0] + b"\n" * (kind == "json")) * 3
    for _ in range(ROUNDS):
        with suppress(PebbleplanError):
            for record in split_records([mutate(batch, dice)], kind, name):
                load_record(*record)


@pytest.mark.parametrize("format", PLAN_FORMATS)
def test_damaged_plans(format):
    instance, dice = parse(SCENARIO, "a.scen"), random.Random(format)
    data = b"".join(write_plan(solve(instance, "timed").stream(), format))
    for _ in range(ROUNDS):
        with suppress(PebbleplanError):
            check(instance, read_plan([mutate(data, dice)], instance))


def test_damaged_options():
    dice = random.Random(0)
    for _ in range(ROUNDS):
        starts, columns = (
            mutate(t, dice).decode(errors="surrogateescape") for t in (b"A,C", b"1,2")
        )
        outcome(FILES["lanes.csv"][0], "a.csv", {"starts": starts, "targets": "D"})
        outcome(FILES["lanes.csv"][0], "a.csv", {"starts": "", "targets": "", "columns": columns})
