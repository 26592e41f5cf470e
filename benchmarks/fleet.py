"""The dispatcher against keeping the plan's order, and its cost as the fleet grows."""

import heapq
import random
import statistics
import time
from collections import defaultdict, deque

import numpy as np

import pebbleplan
from benchmarks.harness import SHARED, Figure
from pebbleplan.fleet.schedule import write_schedule

MAPS = ["random-64-64-20", "warehouse-10-20-10-2-1", "den520d", "room-64-64-8"]
TREES = ["uniform", "maze", "warehouse", "corridor"]
SEEDS = 10


def move_times(plan, seed):
    """One move in twenty is delayed by up to 20 move times.

    The i-th crossing of an edge takes as long in either run, so the two meet the same delays.
    """
    draw, times = random.Random(seed), defaultdict(list)
    for tail, head in plan.moves.tolist():
        times[tail, head].append(1 + (draw.uniform(0, 20) if draw.random() < 1 / 20 else 0))
    return lambda tail, head: times[tail, head].pop()


def dispatched_time(instance, plan, move_time):
    dispatcher, arrivals, now = pebbleplan.Dispatcher(instance, plan), [], 0
    while not dispatcher.done:
        for pebble, tail, head in dispatcher.release():
            heapq.heappush(arrivals, (now + move_time(tail, head), pebble))
        now, pebble = heapq.heappop(arrivals)
        dispatcher.arrived(pebble)
    return now


def fixed_order_time(instance, plan, move_time):
    """Each move begins once its pebble is there and the node's last visitor has left it.

    That is as early as the plan's order of visits allows, with no common clock.
    """
    arrived, left = dict.fromkeys(instance.starts.tolist(), 0), {}
    for step in np.split(plan.moves, np.flatnonzero(np.diff(plan.steps)) + 1):
        to, source = dict(step.tolist()), dict(step[:, ::-1].tolist())
        for head in source.keys() - to.keys() if len(step) else ():
            while head in source:  # A train of pebbles moves from its front.
                tail = source[head]
                begin = max(arrived.pop(tail), left.get(head, 0))
                arrived[head] = left[tail] = begin + move_time(tail, head)
                head = tail
    return max(arrived.values())


def instances():
    for family in TREES:
        nodes, pebbles = (300, 100) if family == "corridor" else (2000, 500)
        yield f"{family} tree", pebbleplan.generate(family, nodes, pebbles, 0)
    for name in MAPS:
        if (path := SHARED / "movingai" / f"{name}-random-1.scen").exists():
            yield name, pebbleplan.read(path, agents=400)


def finishing_times():
    ratios = []
    for name, instance in instances():
        plan = pebbleplan.solve(instance, "timed")
        ours, fixed = (
            statistics.mean(drive(instance, plan, move_times(plan, seed)) for seed in range(SEEDS))
            for drive in (dispatched_time, fixed_order_time)
        )
        ratios.append(ours / fixed)
        what = f"move times to finish, {name}, {len(instance.starts)} pebbles"
        yield Figure(what, f"{ours:,.0f}", f"{fixed:,.0f} in the plan's order", f"{ratios[-1]:.2f}")
    ratio = f"{statistics.geometric_mean(ratios):.2f}"
    yield Figure("the same, geometric mean", "", "", ratio, "at most 0.8")


def through_a_hub(pebbles):
    edges = [(0, leaf) for leaf in range(1, 2 * pebbles + 1)]
    return pebbleplan.Instance(edges, range(1, pebbles + 1), range(pebbles + 1, 2 * pebbles + 1))


def arrival_seconds(instance, arrivals=20_000):
    """The CPU time of an arrival and the release after it, over as many runs as it takes."""
    plan, spent, count = pebbleplan.solve(instance, "timed"), 0, 0
    while count < arrivals:
        dispatcher = pebbleplan.Dispatcher(instance, plan)
        began, moving = time.process_time(), deque(dispatcher.release())
        while moving:
            dispatcher.arrived(moving.popleft()[0])
            moving += dispatcher.release()
            count += 1
        spent += time.process_time() - began
    return spent / count


def arrival_costs():
    fleets = {
        "a random tree": lambda pebbles: pebbleplan.generate("uniform", 2 * pebbles, pebbles, 0),
        "one hub": through_a_hub,
    }
    for name, make in fleets.items():
        small, large = (arrival_seconds(make(pebbles)) for pebbles in (100, 10_000))
        measured, baseline = f"{large * 1e6:.1f} µs", f"{small * 1e6:.1f} µs with 100"
        what = f"an arrival with 10,000 pebbles, {name}"
        yield Figure(what, measured, baseline, f"{large / small:.2f}", "at most 2")


def schedule_speed():
    nodes = 4000
    instance = pebbleplan.Instance(
        [(v, v + 1) for v in range(nodes - 1)],
        range(nodes // 2),
        range(nodes // 2, nodes),
        lengths=np.random.default_rng(0).uniform(1, 3, nodes - 1),
    )
    for _ in range(2):  # The first may compile.
        began, plan = time.process_time(), pebbleplan.stream(instance, "timed")
        deque(write_schedule(instance, plan, 1.5), 0)
    rate = plan.stats.moves / (time.process_time() - began) / 1e6
    yield Figure(f"a schedule of {plan.stats.moves:,} moves", f"{rate:.1f} million moves a second")


def run():
    yield from finishing_times()
    yield from arrival_costs()
    yield from schedule_speed()
