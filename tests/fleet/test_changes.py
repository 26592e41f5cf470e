import json
import random
import re
import runpy
from collections import deque
from itertools import pairwise

import numpy as np
import pytest

from pebbleplan import Dispatcher, InputError, Instance, solve, stream
from tests.fleet.driving import Floor, random_instance
from tests.fleet.shift import Shift
from tests.support.documented import ROOT, run_examples

SHAPES = ["floor", "corridor", "tree", "hubs", "graph", "loop", "lanes", "dead ends"]
STEPS = {"release": 8, "arrive": 12, "retarget": 0.5, "call": 2, "rush": 0.5, "close": 1}
STEPS |= {"reopen": 1, "halt": 1, "resume": 1.5, "order": 2, "restart": 1, "check_unserved": 1}
LINE = Instance(pairwise("ABCDE"), ["A", "B"], ["D", "E"])


def start_shift(shape, seed):
    """Every other shift is by length, with some edges of no length."""
    chance, size = random.Random(seed), 120 if seed == 1 else None
    instance = random_instance("graph" if shape == "dead ends" else shape, seed, size)
    arcs, targets = sorted(Floor(instance).arcs), instance.targets
    if shape == "dead ends":
        arcs, targets = [arc for arc in arcs if chance.random() < 0.6], instance.starts
    lengths = {arc: chance.randrange(6) if seed % 2 else 1 for arc in arcs}
    layout = {"one_way": arcs, "nodes": instance.nodes, "lengths": list(lengths.values())}
    instance = Instance([], instance.starts, targets, **layout)
    plan = solve(instance, "timed", allow_spare=True, by_length=bool(seed % 2))
    return Shift(instance, plan, seed, lengths)


def check_shift(shape, seed):
    shift = start_shift(shape, seed)
    for _ in range(3):
        for step in shift.chance.choices(list(STEPS), STEPS.values(), k=50):
            getattr(shift, step)()
        shift.call()
        shift.check_unserved()
        has_errand = shift.dispatcher.state()["fleet"]["errand"]
        driven, least = shift.come_to_rest()
        assert driven == least or has_errand


@pytest.mark.parametrize("shape", SHAPES)
def test_any_change_at_any_moment_is_safe_and_ends_with_the_most_served_at_the_least_cost(shape):
    for seed in range(12):
        check_shift(shape, seed)


@pytest.mark.full
@pytest.mark.parametrize("shape", SHAPES)
def test_many_more_shifts(shape):
    for seed in range(12, 52):
        check_shift(shape, seed)


def calls_until_served(layout, starts, far, near, ahead, restarts):
    """Whenever a pebble stands on the near target, the next one comes."""
    instance = layout.with_pebbles(starts, [far])
    dispatcher = Dispatcher(instance, solve(instance, allow_spare=True))
    floor, moving = Floor(instance), deque()
    for calls in range(200):
        dispatcher.retarget([far, target := near[calls % len(near)]])
        if restarts:
            dispatcher = Dispatcher.restore(instance, dispatcher.state())
        while not (standing := {held[0] for held in floor.held if len(held) == 1}) & {far, target}:
            for move in dispatcher.release(ahead):
                floor.begin(*move)
                moving.append(move[0])
            dispatcher.arrived(moving[0])
            floor.end(moving.popleft())
        if far in standing:
            return calls
    return None


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("ahead", [1, 3])
@pytest.mark.parametrize(
    ("starts", "far", "near"),
    [([0], 99, [1, 0]), ([10, 990], 500, [0, 999])],
    ids=["too few pebbles", "each pebble is called back in turn"],
)
def test_a_far_target_is_served_though_nearer_ones_keep_coming(starts, far, near, ahead, restarts):
    corridor = Instance(pairwise(range(1000)), [], [])
    assert 1 < calls_until_served(corridor, starts, far, near, ahead, restarts) < 50


def test_an_errand_is_called_off_if_only_its_pebble_can_reach_a_new_target():
    lanes = [("a", "far"), ("a", "new"), ("b", "x"), ("x", "y"), ("y", "far")]
    instance = Instance([], ["a", "b"], ["far"], one_way=lanes, nodes=[0, 1])
    dispatcher = Dispatcher(instance, solve(instance, allow_spare=True))
    for call in range(40):
        dispatcher.retarget(["far", call % 2])
    assert dispatcher.state()["fleet"]["errand"] == ["a", "far"]
    dispatcher.retarget(["far", "new"])
    assert (dispatcher.unserved, set(dispatcher.release())) == (
        [],
        {(0, "a", "new"), (1, "b", "x")},
    )


def test_an_idle_pebble_gets_out_of_the_way_and_a_halted_one_is_waited_for():
    shift = Shift(LINE, solve(LINE), 0)
    dispatcher = shift.dispatcher
    dispatcher.halt(1)
    dispatcher.retarget(["B", "E"])
    assert (dispatcher.unserved, dispatcher.release(), dispatcher.done) == (["E"], [], True)
    dispatcher.resume(1)
    assert (dispatcher.unserved, dispatcher.done) == ([], False)
    assert dispatcher.release(9) == [(1, "B", "C"), (1, "C", "D"), (1, "D", "E")]


@pytest.mark.parametrize(
    ("by_length", "keywords", "first"),
    [(False, {}, "C"), (True, {}, "B"), (False, {"by_length": True}, "B")],
)
@pytest.mark.parametrize("make", [solve, stream])
def test_changes_are_planned_as_the_plan_was(make, by_length, keywords, first):
    instance = Instance(map(tuple, ["AB", "BC", "AC"]), ["A"], ["A"], lengths=[0.1, 0.2, 0.31])
    state = Dispatcher(instance, make(instance, by_length=by_length), **keywords).state()
    dispatcher = Dispatcher.restore(instance, state)
    dispatcher.retarget(["C"])
    assert dispatcher.release() == [(0, "A", first)]


def test_orders_that_a_crash_kept_from_being_sent_come_again_unchanged():
    dispatcher = Dispatcher(LINE, solve(LINE), serial_numbers=["x", "y"], vda_version="3.0")
    dispatcher.order(1)
    dispatcher.release(2)
    saved = json.dumps(dispatcher.state())
    turned = Instance(LINE.edges[::-1], [], [])
    first, again = dispatcher.order(1), Dispatcher.restore(LINE, json.loads(saved)).order(1)
    assert first | {"timestamp": ""} == again | {"timestamp": ""}
    assert Dispatcher.restore(turned, json.loads(saved)).order(1)["nodes"] == first["nodes"]


@pytest.mark.parametrize(
    "other",
    [
        Instance(pairwise("ABCDEF"), [], []),
        Instance(pairwise("ABDCE"), [], []),
        Instance(pairwise("ABCD"), [], [], one_way=[("D", "E")]),
        Instance(LINE.edges, [], [], lengths=[1, 1, 1, 2]),
        Instance(LINE.edges, [], [], positions={"A": [0, 0]}),
    ],
)
def test_a_state_is_refused_on_another_layout(other):
    with pytest.raises(InputError, match="another layout"):
        Dispatcher.restore(other, Dispatcher(LINE, solve(LINE)).state())


def test_what_is_no_whole_state_is_refused():
    state = Dispatcher(LINE, solve(LINE)).state()
    damaged = [None, json.dumps(state), state | {"version": 2}]
    damaged += [{key: state[key] for key in state if key != lost} for lost in state]
    damaged += [state | {"fleet": state["fleet"] | {key: [7]}} for key in state["fleet"]]
    for each in damaged:
        with pytest.raises(InputError, match="state"):
            Dispatcher.restore(LINE, each)


def test_a_change_that_is_misused_raises_and_changes_nothing():
    dispatcher = Dispatcher(LINE, solve(LINE))
    dispatcher.release()
    state = dispatcher.state()
    for change in (dispatcher.retarget, dispatcher.close, dispatcher.reopen):
        for nodes in (["C", "Z"], "C", None, 3, [["C"]], [1.5], np.zeros((2, 2), int)):
            with pytest.raises(InputError, match=r"targets|nodes"):
                change(nodes)
    with pytest.raises(InputError, match="twice"):
        dispatcher.retarget(["C", "C"])
    for change in (dispatcher.halt, dispatcher.resume):
        for pebble in (-1, 2, "0", True, None):
            with pytest.raises(InputError, match="no pebble"):
                change(pebble)
    assert dispatcher.state() == state
    for by_length in (True, "yes"):
        with pytest.raises(InputError, match="by_length"):
            Dispatcher(LINE, solve(LINE), by_length=by_length)


@pytest.mark.parametrize("edges", [[], [(0, 0)], [(0, 1)]])
def test_a_fleet_of_none_takes_changes(edges):
    instance = Instance(edges, [], [])
    dispatcher = Dispatcher(instance, solve(instance))
    dispatcher.retarget(instance.nodes)
    dispatcher = Dispatcher.restore(instance, dispatcher.state())
    dispatcher.close(instance.nodes)
    assert (dispatcher.unserved, dispatcher.done) == (instance.nodes.tolist(), True)


def test_the_state_does_not_grow_though_no_order_is_ever_asked_for():
    dispatcher = Dispatcher(LINE, solve(LINE))
    for call in range(1500):
        dispatcher.retarget(["AE"[call % 2], "BD"[call % 2]])
        for pebble, _, _ in dispatcher.release(3):
            dispatcher.arrived(pebble)
    assert len(json.dumps(dispatcher.state())) < 4000


def test_the_example_serves_every_call_of_its_shift(capsys):
    shift = runpy.run_path(str(ROOT / "examples" / "drive_fleet.py"))
    printed = capsys.readouterr().out
    assert len(re.findall("has loaded", printed)) == len(shift["CALLS"])
    assert all(event in printed for event in ("closed", "breaks down", "restarts"))


def test_the_guide_runs(tmp_path):
    assert run_examples("guides/fleet.md", tmp_path)


@pytest.mark.parametrize("route", ["ABD", "ACED"])
def test_the_first_change_keeps_only_a_cheapest_plan(route, tmp_path):
    instance = Instance(pairwise("DBACED"), ["A"], ["D"])
    rows = (f"{step},{tail},{head}\n" for step, (tail, head) in enumerate(pairwise(route)))
    (path := tmp_path / "plan.csv").write_text("step,from,to\n" + "".join(rows))
    dispatcher = Dispatcher(instance, path)
    dispatcher.retarget(["D"])
    assert dispatcher.release(ahead=9) == [(0, "A", "B"), (0, "B", "D")]
