"""A dispatcher that takes changes: how long calls wait, what a change costs, and its memory."""

import heapq
import random
import statistics
import time
from collections import deque

import psutil

import pebbleplan
from benchmarks.harness import SHARED, Figure

INTERVALS = [1, 2, 5, 10, 20, 50, 100]


def scenario(name, agents):
    return pebbleplan.read(SHARED / "movingai" / f"{name}-random-1.scen", agents=agents)


class Shift:
    """Calls come at random times and nodes, and one is served once a robot stands on it.

    A move takes 1, and one in twenty is delayed by up to 20. Calls at one node are served together.
    """

    def __init__(self, instance, rate, calls, seed):
        self.instance, self.chance = instance.with_pebbles(instance.starts, []), random.Random(seed)
        self.coming, self.now, nodes, due = deque(), 0, instance.nodes.tolist(), 0
        for _ in range(calls):
            due += self.chance.expovariate(rate)
            self.coming.append((due, self.chance.choice(nodes)))
        self.places, self.standing = instance.starts.tolist(), set(instance.starts.tolist())
        self.arrivals, self.waiting, self.waits = [], {}, []

    def plan(self):
        instance = self.instance.with_pebbles(self.places, list(self.waiting))
        return pebbleplan.Dispatcher(instance, pebbleplan.solve(instance, allow_spare=True))

    def step(self, dispatcher):
        """Release, and go on to the next call or arrival. Say whether the waiting calls changed."""
        for pebble, tail, head in dispatcher.release():
            delay = self.chance.uniform(0, 20) if self.chance.random() < 1 / 20 else 0
            heapq.heappush(self.arrivals, (self.now + 1 + delay, pebble, head))
            self.standing.remove(tail)
        if self.coming and (not self.arrivals or self.coming[0][0] < self.arrivals[0][0]):
            self.take_call()
            return True
        self.now, pebble, node = heapq.heappop(self.arrivals)
        dispatcher.arrived(pebble)
        self.places[pebble] = node
        self.standing.add(node)
        return self.serve(node)

    def take_call(self):
        self.now, node = self.coming.popleft()
        self.waiting.setdefault(node, []).append(self.now)
        if node in self.standing:
            self.serve(node)

    def serve(self, node):
        self.waits += (calls := [self.now - called for called in self.waiting.pop(node, ())])
        return bool(calls)

    def live(self):
        dispatcher = self.plan()
        while self.coming or self.waiting:
            if self.step(dispatcher):
                dispatcher.retarget(list(self.waiting))
        return statistics.mean(self.waits)

    def stopping(self, interval):
        """Drive for `interval`, let the released moves end, and plan anew, which takes no time."""
        while self.coming or self.waiting:
            dispatcher, until = self.plan(), self.now + interval
            while self.now < until and not dispatcher.done:
                self.step(dispatcher)
            while self.arrivals:
                self.step(_Stopping(dispatcher))
            if not self.waiting and self.coming:
                self.take_call()
        return statistics.mean(self.waits)


class _Stopping:
    def __init__(self, dispatcher):
        self.release, self.arrived = tuple, dispatcher.arrived


def waits():
    ratios = []
    for name, pebbles, rate in [
        ("random-32-32-20", 30, 1),
        ("room-64-64-8", 50, 1),
        ("warehouse-10-20-10-2-1", 100, 2),
    ]:
        shift = scenario(name, pebbles), rate, 1500, 0
        live = Shift(*shift).live()
        stopping, interval = min((Shift(*shift).stopping(each), each) for each in INTERVALS)
        ratios.append(live / stopping)
        what = f"move times that a call waits, {name}, {pebbles} robots, {rate} a move time"
        baseline = f"{stopping:.1f}, stopping after every {interval}"
        yield Figure(what, f"{live:.1f}", baseline, f"{ratios[-1]:.2f}")
    ratio = f"{statistics.geometric_mean(ratios):.2f}"
    yield Figure("the same, geometric mean", "", "", ratio, "at most 0.5")


def cpu_seconds(function, *arguments, **keywords):
    began = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - began


def change_seconds(instance, count, changes=100):
    """The mean time of a change and its release, that of solving anew, and the first change's.

    Targets come and go in turn, about `count` of them, and the fleet drives on in between.
    """
    chance, nodes = random.Random(0), instance.nodes.tolist()
    targets, places = instance.targets[:count].tolist(), instance.starts.tolist()
    instance = instance.with_pebbles(places, targets)
    dispatcher = pebbleplan.Dispatcher(instance, pebbleplan.solve(instance, allow_spare=True))
    first, moving, ours, anew = cpu_seconds(dispatcher.retarget, targets), deque(), 0, 0

    def change():
        dispatcher.retarget(targets)
        moving.extend(dispatcher.release())

    for turn in range(changes):
        if turn % 4 in (0, 3):
            targets.append(chance.choice(sorted(set(chance.sample(nodes, 9)) - set(targets))))
        else:
            targets.pop(chance.randrange(len(targets)))
        ours += cpu_seconds(change)
        anew += cpu_seconds(
            pebbleplan.solve, instance.with_pebbles(places, targets), allow_spare=True
        )
        for _ in range(min(50, len(moving))):
            pebble, _, places[pebble] = moving.popleft()
            dispatcher.arrived(pebble)
    return ours / changes, anew / changes, first


def change_costs():
    instance = scenario("warehouse-20-40-10-2-2", 1000)
    change_seconds(instance, 10, changes=2)  # This may compile.
    for count in (1000, 500):
        ours, anew, first = change_seconds(instance, count)
        what = f"one target added or removed, 1,000 robots and {count:,} targets in a warehouse"
        baseline = f"{anew * 1e3:.1f} ms to solve anew"
        yield Figure(what, f"{ours * 1e3:.2f} ms", baseline, f"{ours / anew:.2f}", "at most 0.2")
        yield Figure("the first change", f"{first * 1e3:.0f} ms", baseline)


def memory(changes=10**6):
    """No order is ever asked for, which is the harder case."""
    instance, chance = pebbleplan.generate("warehouse", 200, 20, 0), random.Random(0)
    dispatcher = pebbleplan.Dispatcher(instance, pebbleplan.solve(instance))
    nodes, resident = instance.nodes.tolist(), {}
    for done in range(5, changes + 1, 5):
        node, pebble = chance.choice(nodes), chance.randrange(20)
        dispatcher.retarget(chance.sample(nodes, 3))
        dispatcher.close([node])
        dispatcher.halt(pebble)
        for mover, _, _ in dispatcher.release(2):
            dispatcher.arrived(mover)
        dispatcher.reopen([node])
        dispatcher.resume(pebble)
        if done in (changes // 10, changes):
            resident[done] = psutil.Process().memory_info().rss / 2**20
    early, late = resident.values()
    what, baseline = f"memory after {changes:,} changes", f"{early:.1f} MiB after a tenth of them"
    yield Figure(what, f"{late:.1f} MiB", baseline, f"{late / early:.2f}", "level")


def run():
    if (SHARED / "movingai").exists():
        yield from waits()
        yield from change_costs()
    yield from memory()
