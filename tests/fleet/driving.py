"""Simulated robots, which hold the dispatcher to its rules and share no code with it."""

import heapq
import random
from collections import Counter, deque
from itertools import pairwise

import pebbleplan
from pebbleplan import Instance


class Floor:
    """Who holds which node. It fails on a move that is unsafe, or that the layout lacks."""

    def __init__(self, instance):
        self.held = [deque([node]) for node in instance.starts.tolist()]
        self.holder = {nodes[0]: pebble for pebble, nodes in enumerate(self.held)}
        self.targets = set(instance.targets.tolist())
        ways = (instance.edges, instance.edges[:, ::-1], instance.one_way)
        self.arcs = {tuple(arc) for arcs in ways for arc in arcs.tolist()}
        self.made = Counter()

    def begin(self, pebble, tail, head):
        assert self.held[pebble][-1] == tail
        assert (tail, head) in self.arcs
        assert head not in self.holder
        self.holder[head] = pebble
        self.held[pebble].append(head)
        self.made[tail, head] += 1

    def end(self, pebble):
        del self.holder[self.held[pebble].popleft()]

    def pending(self, pebble):
        return len(self.held[pebble]) - 1

    def check_end(self):
        assert len(self.holder) == len(self.held)
        assert self.targets <= self.holder.keys() or self.holder.keys() <= self.targets


def drive(instance, plan, seed=0, aheads=(1,), stopping=None, on_release=None):
    """Run to the end under random delays. The pebble `stopping` ends a move only as a last resort.

    After each release, no move that the run makes later may be possible already.
    """
    chance, floor = random.Random(seed), Floor(instance)
    dispatcher, moving, passed_over = pebbleplan.Dispatcher(instance, plan), [], set()
    while not dispatcher.done:
        ahead = chance.choice(aheads)
        for pebble, tail, head in dispatcher.release(ahead):
            floor.begin(pebble, tail, head)
            assert floor.pending(pebble) <= ahead
            assert (tail, head) not in passed_over
            moving.append(pebble)
        if on_release:
            on_release(dispatcher, floor)
        ready = {nodes[-1] for nodes in floor.held if len(nodes) <= ahead}
        passed_over |= {(u, v) for u, v in floor.arcs if u in ready and v not in floor.holder}
        assert moving, "deadlock"
        for _ in range(min(len(moving), chance.choice([0, 1, 1, 1, 3]))):
            moving.remove(pebble := chance.choice([p for p in moving if p != stopping] or moving))
            dispatcher.arrived(pebble)
            floor.end(pebble)
    assert not moving
    assert dispatcher.release(9) == []
    floor.check_end()
    return floor


def on_time(instance, plan, seconds):
    """The rows of a schedule, from the dispatcher itself. `seconds` times each move."""
    dispatcher, rows, arrivals, now = pebbleplan.Dispatcher(instance, plan), [], [], 0
    while not dispatcher.done:
        for pebble, tail, head in dispatcher.release():
            rows.append((pebble, tail, head, now, now + seconds(tail, head)))
            heapq.heappush(arrivals, (rows[-1][-1], pebble))
        now = arrivals[0][0]
        while arrivals and arrivals[0][0] == now:
            dispatcher.arrived(heapq.heappop(arrivals)[1])
    return rows


def random_instance(shape, seed, size=None):
    """Every node can reach every other. It may be nearly full, and have spares on either side."""
    chance = random.Random(seed)
    size = size or chance.randint(3, 24)
    ring = [*pairwise(range(size)), (size - 1, 0)]
    tree = [(chance.randrange(v), v) for v in range(1, size)]
    chords = [tuple(chance.sample(range(size), 2)) for _ in range(size // 2)]
    cells = [(v, v + 4) for v in range(size - 4)] + [(v - 1, v) for v in range(size) if v % 4]
    edges, one_way = {
        "floor": (cells, []),
        "corridor": (ring[:-1], []),
        "tree": (tree, []),
        "hubs": ([(hub, v) for v in range(2, size) for hub in (0, 1)], []),
        "cycle": (ring, []),
        "graph": (tree + chords, []),
        "loop": ([], ring),
        "lanes": (chords[:2], ring + chords[2:]),
    }[shape]
    pebbles = chance.choice([size - 1, size // 2, chance.randint(1, size)])
    targets = chance.choice([pebbles, pebbles, chance.randint(1, size)])
    placed = (chance.sample(range(size), count) for count in (pebbles, targets))
    return Instance(edges, *placed, one_way=one_way)


def drive_with_orders(instance, plan, seed=0):
    """Each pebble's orders, asked for at random, once they have been found to stitch on."""
    chance, orders = random.Random(seed), [[] for _ in instance.starts]
    routes = [[str(start)] for start in instance.starts.tolist()]
    dispatcher, moving = pebbleplan.Dispatcher(instance, plan), []
    while not dispatcher.done:
        for pebble, _, head in dispatcher.release(chance.choice([1, 3])):
            routes[pebble].append(str(head))
            moving.append(pebble)
        asking = chance.randrange(len(orders))
        orders[asking].append(dispatcher.order(asking))
        assert orders[asking][-1]["nodes"][-1]["nodeId"] == routes[asking][-1]
        dispatcher.arrived(moving.pop(chance.randrange(len(moving))))
    for pebble, route in enumerate(routes):
        orders[pebble].append(dispatcher.order(pebble))
        assert stitched(orders[pebble]) == route
    return orders


def stitched(orders):
    """The route that a vehicle would make of an order and its updates."""
    route, last = [orders[0]["nodes"][0]["nodeId"]], orders[0]["nodes"][0]
    assert last["sequenceId"] == 0
    for number, order in enumerate(orders):
        nodes, edges = order["nodes"], order["edges"]
        assert order["orderId"] == orders[0]["orderId"]
        assert order["orderUpdateId"] == order["headerId"] == number
        assert nodes[0] == last
        assert all(part["released"] is True for part in nodes + edges)
        for edge, (tail, head) in zip(edges, pairwise(nodes), strict=True):
            assert (edge["startNodeId"], edge["endNodeId"]) == (tail["nodeId"], head["nodeId"])
            assert tail["sequenceId"] + 1 == edge["sequenceId"] == head["sequenceId"] - 1
            route.append(head["nodeId"])
        last = nodes[-1]
    return route
