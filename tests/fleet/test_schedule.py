import csv
import io
import random
from itertools import pairwise

import pytest

from pebbleplan import InputError, Instance, solve, stream
from pebbleplan.fleet.schedule import write_schedule
from tests.fleet.driving import Floor, on_time, random_instance


def schedule(instance, speed=1, mode="timed"):
    plan = stream(instance, mode, allow_spare=True)
    header, *rows = csv.reader(
        io.StringIO(b"".join(write_schedule(instance, plan, speed)).decode())
    )
    assert header == ["pebble", "from", "to", "depart", "arrive"]
    return rows


def replay(instance, rows):
    """Each move must be safe, and begin the moment that its pebble and its node are free."""
    floor, ready, free, events = Floor(instance), {}, {}, []
    for pebble, tail, head, depart, arrive in rows:
        assert depart == max(ready.get(pebble, 0), free.get(head, 0))
        ready[pebble] = free[tail] = arrive
        events += [(depart, 1, pebble, tail, head), (arrive, 0, pebble)]
    for _, is_departure, *move in sorted(events):
        (floor.begin if is_departure else floor.end)(*move)
    floor.check_end()


def numbers(rows):
    return [(*map(int, row[:3]), *map(float, row[3:])) for row in rows]


@pytest.mark.parametrize("shape", ["tree", "hubs", "graph", "lanes"])
def test_robots_on_time_take_the_shortest_edge_and_never_wait_needlessly(shape):
    for seed in range(15):
        bare, chance = random_instance(shape, seed), random.Random(seed)
        edges, lanes = bare.edges.tolist(), bare.one_way.tolist()
        lengths = [chance.randint(1, 2**20) / 128 for _ in edges + lanes]
        instance = Instance(edges, bare.starts, bare.targets, one_way=lanes, lengths=lengths)
        arcs = map(tuple, edges + lanes + [edge[::-1] for edge in edges])
        shortest = dict(sorted(zip(arcs, lengths + lengths, strict=False), reverse=True))
        rows = numbers(schedule(instance, speed=2))
        replay(instance, rows)
        plan = solve(instance, "timed", allow_spare=True)
        assert rows == on_time(instance, plan, lambda *arc, known=shortest: known[arc] / 2)


def test_a_schedule_of_several_blocks_is_whole():
    instance = Instance(pairwise(range(400)), range(200), range(200, 400), lengths=[1] * 399)
    rows = numbers(schedule(instance, mode="sequential"))
    assert len(rows) == 200 * 200
    replay(instance, rows)


def test_times_are_plain_decimals_and_ids_are_safe_in_a_spreadsheet():
    ids = ["=1+1", 'a,"b"', -5, "@x", "end"]
    instance = Instance(pairwise(ids), ids[:1], ids[-1:], lengths=[0.003, 0, 1, 3000])
    assert schedule(instance, speed=3) == [
        ["0", "'=1+1", 'a,"b"', "0", "0.001"],
        ["0", 'a,"b"', "-5", "0.001", "0.001"],
        ["0", "-5", "'@x", "0.001", "0.334333333"],
        ["0", "'@x", "end", "0.334333333", "1000.334333333"],
    ]
    assert float(schedule(instance, speed=1e-12)[-1][-1]) == pytest.approx(3001.003e12)


@pytest.mark.parametrize(
    ("known", "speed", "message"),
    [
        ({}, 1, "neither lengths nor positions, so a schedule"),
        ({"positions": {"A": [0, 0], "B": [1, 0]}}, 1, "from 'B' to 'C' has no length"),
        ({"lengths": [1, 1]}, 1e-320, "Give a higher one"),
    ],
)
def test_what_cannot_be_timed_is_refused_before_a_byte(known, speed, message):
    instance = Instance(pairwise("ABC"), ["A"], ["C"], **known)
    with pytest.raises(InputError, match=message):
        write_schedule(instance, stream(instance), speed)


def test_a_count_has_no_schedule():
    with pytest.raises(InputError, match="makes no plan"):
        schedule(Instance([(1, 2)], [1], [2], lengths=[1]), mode="count")


def test_an_edge_that_nobody_takes_needs_no_length():
    instance = Instance(pairwise("ABC"), ["A"], ["B"], positions={"A": [0, 0], "B": [3, 4]})
    assert schedule(instance) == [["0", "A", "B", "0", "5"]]
