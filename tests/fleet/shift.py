"""A simulated shift, which changes a dispatcher's floor at random and shares no code with it."""

import json
import random
from collections import Counter

import networkx as nx

from pebbleplan import Dispatcher
from tests.fleet.driving import Floor, stitched


class Shift:
    """Each method is a step that may come at any moment, and checks what comes back."""

    def __init__(self, instance, plan, seed, lengths=None):
        self.instance, self.chance, self.floor = instance, random.Random(seed), Floor(instance)
        self.dispatcher = Dispatcher(instance, plan)
        self.nodes, self.pebbles = instance.nodes.tolist(), range(len(instance.starts))
        self.lengths = lengths or dict.fromkeys(self.floor.arcs, 1)
        self.targets, self.closed, self.halted = instance.targets.tolist(), set(), set()
        self.orders = [[] for _ in self.pebbles]
        self.paths = [[str(node)] for node in instance.starts.tolist()]

    def release(self):
        ahead = self.chance.choice([1, 1, 2, 5, 10**9])
        for pebble, tail, head in self.dispatcher.release(ahead):
            assert head not in self.closed
            assert pebble not in self.halted
            self.floor.begin(pebble, tail, head)
            assert self.floor.pending(pebble) <= ahead
            self.paths[pebble].append(str(head))
        assert self.dispatcher.done == (not self.moving())

    def arrive(self, among=None):
        if moving := among or self.moving():
            self.dispatcher.arrived(pebble := self.chance.choice(moving))
            self.floor.end(pebble)

    def retarget(self):
        count = self.chance.choice([len(self.pebbles), self.chance.randint(0, len(self.nodes))])
        self.targets = self.chance.sample(self.nodes, count)
        self.dispatcher.retarget(self.targets)

    def call(self):
        """The newest target goes and another comes, so the others grow old."""
        kept = self.targets[:-1]
        self.targets = [*kept, self.chance.choice([v for v in self.nodes if v not in kept])]
        self.dispatcher.retarget(self.targets)

    def rush(self):
        """So many calls at once that one of a few new targets is likely to get an errand."""
        self.targets = self.chance.sample(self.nodes, self.chance.choice([2, 3]))
        for _ in range(60):
            self.call()

    def close(self):
        self.closed.update(nodes := self.chance.choices(self.nodes, k=self.chance.randint(0, 2)))
        self.dispatcher.close(nodes)

    def reopen(self):
        nodes = [node for node in self.nodes if self.chance.random() < 0.6]
        self.closed.difference_update(nodes)
        self.dispatcher.reopen(nodes)

    def halt(self):
        self.halted.add(pebble := self.chance.choice(self.pebbles))
        self.dispatcher.halt(pebble)

    def resume(self):
        self.halted.discard(pebble := self.chance.choice(sorted(self.halted) or self.pebbles))
        self.dispatcher.resume(pebble)

    def order(self):
        pebble = self.chance.choice(self.pebbles)
        self.orders[pebble].append(self.dispatcher.order(pebble))

    def restart(self):
        state, unserved = self.dispatcher.state(), self.dispatcher.unserved
        self.dispatcher = Dispatcher.restore(self.instance, json.loads(json.dumps(state)))
        assert (self.dispatcher.state(), self.dispatcher.unserved) == (state, unserved)

    def moving(self):
        return [pebble for pebble in self.pebbles if self.floor.pending(pebble)]

    def check_unserved(self):
        """As many are served as a matching of pebbles to the targets that they can reach."""
        ways, fronts, kept = self._open_floor()
        pairs = nx.Graph(
            (("from", front), node)
            for front in fronts
            for node in ({front} | nx.descendants(ways, front)) & set(self.targets)
        )
        tops = [("from", front) for front in fronts if ("from", front) in pairs]
        served = len(nx.bipartite.maximum_matching(pairs, tops)) // 2
        unserved = self.dispatcher.unserved
        assert unserved == [node for node in self.targets if node in unserved]
        assert len(unserved) == len(set(self.targets) - kept) - served

    def come_to_rest(self):
        """Halted pebbles never arrive. Returns the length driven, and the least that would do."""
        unserved, before = set(self.dispatcher.unserved), Counter(self.floor.made)
        ways, fronts, kept = self._open_floor()
        while True:
            self.release()
            if not (working := [pebble for pebble in self.moving() if pebble not in self.halted]):
                break
            self.arrive(working)
        assert set(self.targets) - {nodes[-1] for nodes in self.floor.held} == unserved
        for pebble in self.pebbles:
            self.orders[pebble].append(self.dispatcher.order(pebble))
            assert stitched(self.orders[pebble]) == self.paths[pebble]
        driven = sum(self.lengths[arc] * count for arc, count in (self.floor.made - before).items())
        return driven, _least_length(ways, fronts, set(self.targets) - unserved - kept)

    def _open_floor(self):
        """The arcs in use, where working pebbles' moves end, and where halted pebbles' do."""
        held = self.floor.held
        shut = self.closed.union(*(held[pebble] for pebble in self.halted))
        ways = nx.DiGraph()
        ways.add_nodes_from(self.nodes)
        ways.add_weighted_edges_from(
            (u, v, w) for (u, v), w in self.lengths.items() if v not in shut
        )
        kept = {held[pebble][-1] for pebble in self.halted}
        return ways, {nodes[-1] for nodes in held} - kept, kept


def _least_length(ways, fronts, targets):
    ways.add_edges_from((front, "spare") for front in fronts)
    ways.add_node("spare", demand=len(fronts) - len(targets))
    for node in fronts | targets:
        ways.nodes[node]["demand"] = (node in targets) - (node in fronts)
    return nx.min_cost_flow_cost(ways)
