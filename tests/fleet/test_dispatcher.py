import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from pebbleplan import Dispatcher, IllegalPlanError, InputError, Instance, solve, stream
from pebbleplan.formats import write_plan
from pebbleplan.modes.table import MODES
from tests.fleet.driving import Floor, drive, random_instance

SHAPES = ["tree", "hubs", "cycle", "graph", "loop", "lanes"]
AHEADS = [(1,), (2,), (1, 2, 5), (10**30,)]
LINE = Instance(pairwise("ABCD"), ["A", "B"], ["C", "D"])


def one_at_a_time(moves):
    return [(moves, range(len(moves)))]


@pytest.mark.parametrize("mode", [name for name, mode in MODES.items() if mode.has_plan])
@pytest.mark.parametrize("shape", SHAPES)
def test_late_robots_neither_collide_nor_stall_nor_wait_needlessly(shape, mode):
    for seed in range(24):
        instance = random_instance(shape, seed, size=80 if seed == 0 else None)
        limit = {"time_limit": 0.05} if MODES[mode].takes == "time_limit" else {}
        plan = solve(instance, mode, allow_spare=True, **limit)
        floor = drive(instance, plan, seed, AHEADS[seed % 4], stopping=0 if seed % 3 else None)
        planned = Counter(map(tuple, plan.moves.tolist()))
        assert floor.made <= planned
        assert MODES[mode].takes == "time_limit" or floor.made == planned


@pytest.mark.parametrize("shape", SHAPES)
def test_a_plan_that_wanders_is_driven_without_its_cycles(shape):
    for seed in range(30):
        layout, chance = random_instance(shape, seed), random.Random(seed)
        arcs, occupied, moves = sorted(Floor(layout).arcs), set(layout.starts.tolist()), []
        for tail, head in chance.choices(arcs, k=2000):
            if tail in occupied and head not in occupied:
                occupied ^= {tail, head}
                moves.append((tail, head))
        instance = layout.with_pebbles(layout.starts, sorted(occupied))
        floor = drive(instance, one_at_a_time(moves), seed, AHEADS[seed % 4])
        assert floor.made <= Counter(moves) - Counter(move[::-1] for move in moves)
        assert nx.is_directed_acyclic_graph(nx.DiGraph(list(floor.made)))


def test_a_full_ring_that_rotates_stays_where_it_is():
    ring = [(0, 1), (1, 2), (2, 3), (3, 0)]
    instance = Instance([(3, 4)], range(4), [0, 1, 2, 4], one_way=ring)
    assert drive(instance, [([*ring, (3, 4)], [0, 0, 0, 0, 1])]).made == {(3, 4): 1}
    assert Dispatcher(instance.with_pebbles(range(4), range(4)), [(ring, [0] * 4)]).done


def test_nothing_follows_into_a_node_that_is_being_left():
    dispatcher = Dispatcher(LINE, solve(LINE, "timed"))
    assert dispatcher.release() == [(1, "B", "C")]
    assert dispatcher.release() == []
    assert dispatcher.release(ahead=2) == [(1, "C", "D")]
    dispatcher.arrived(1)
    assert dispatcher.release(ahead=2) == [(0, "A", "B")]


@pytest.mark.parametrize("late", [0, 1])
def test_a_robot_that_stops_is_overtaken_whichever_the_plan_sends_first(late):
    edges = ["aA", "AX", "bB", "BX", "XY", "YZ"]
    instance = Instance(map(tuple, edges), ["a", "b"], ["Y", "Z"])
    dispatcher, other = Dispatcher(instance, solve(instance, "timed")), 1 - late
    assert len(dispatcher.release()) == 2
    for node in "XYZ":
        dispatcher.arrived(other)
        assert [(pebble, head) for pebble, _, head in dispatcher.release()] == [(other, node)]


def test_a_stream_a_file_and_a_plan_of_renumbered_nodes_are_driven_alike(tmp_path):
    (path := tmp_path / "plan.csv").write_bytes(b"".join(write_plan(stream(LINE, "timed"))))
    turned = Instance(LINE.edges[::-1], LINE.starts, LINE.targets)
    for plan in (stream(LINE), path, solve(turned), stream(turned)):
        assert drive(LINE, plan).made == {("A", "B"): 1, ("B", "C"): 2, ("C", "D"): 1}


def test_an_empty_instance_is_done_at_once():
    instance = Instance([], [], [])
    dispatcher = Dispatcher(instance, solve(instance))
    assert dispatcher.done
    assert dispatcher.release() == []


@pytest.mark.parametrize(
    ("plan", "error", "message"),
    [
        (lambda: solve(LINE, "count"), InputError, "no plan to drive"),
        (lambda: one_at_a_time([("B", "C")]), IllegalPlanError, "cut short"),
        (lambda: one_at_a_time([("B", "D")]), IllegalPlanError, "no edge"),
        (lambda: stream(Instance([(1, 2)], [1], [2])), IllegalPlanError, "no such node"),
        (lambda: None, InputError, "Give a plan"),
    ],
)
def test_what_is_no_plan_for_the_instance_is_refused(plan, error, message):
    with pytest.raises(error, match=message):
        Dispatcher(LINE, plan())


def test_misuse_raises_and_changes_nothing():
    def misuse(dispatcher, floor):
        standing = [pebble for pebble in range(len(floor.held)) if not floor.pending(pebble)]
        for pebble in standing[:2]:
            with pytest.raises(InputError, match="no released move"):
                dispatcher.arrived(np.int64(pebble))
        for pebble in (-1, len(floor.held), "0", 0.0, True, None):
            for call in (dispatcher.arrived, dispatcher.order):
                with pytest.raises(InputError, match="no pebble"):
                    call(pebble)
        for ahead in (0, -1, 1.5, "2", None):
            with pytest.raises(InputError, match="ahead"):
                dispatcher.release(ahead)

    instance = Instance(pairwise(range(9)), range(4), range(5, 9))
    plan = solve(instance)
    assert drive(instance, plan, on_release=misuse).held == drive(instance, plan).held


def test_threads_may_share_a_dispatcher():
    instance = Instance(pairwise(range(60)), range(20), range(40, 60))
    dispatcher = Dispatcher(instance, solve(instance))

    def work(_):
        made = 0
        while not dispatcher.done:
            for pebble, _, _ in dispatcher.release(2):
                dispatcher.arrived(pebble)
                made += 1
        return made

    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(work, range(3))) == 20 * 40
