"""The paper's `direct_traffic`: the fewest moves, many at a time, within n−k steps.

One kernel does Algorithm 5 (`direct_traffic`, which the paper also calls `process_subtree`) and
Algorithm 6 (`send_agent`). The plan is legal (Theorem 33), but need not have the least makespan or
sum of costs (Theorem 34), which may take moves against the demand (Theorem 35).
"""

from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Flags, Nodes
from pebbleplan.kernels.jit import kernel
from pebbleplan.tree.forest import Forest

# The columns of a node on the way from the top of its part down to the node being visited.
_NODE, _WAIT, _BOTTOM, _LENT_KEY, _LENT_START = range(5)


class Trips(NamedTuple):
    """A whole timed plan in O(k): each pebble waits `delay` steps, and then never stops.

    Starts and targets are nodes of the forest. A trip to a target comes before the trip of the
    pebble that has to leave that target.
    """

    start: Nodes
    target: Nodes
    delay: Nodes
    length: Nodes

    @property
    def makespan(self) -> int:
        """The latest time in any l(u) (Lemma 42), which is at most n−k (Theorem 43).

        The proof follows max l(u) from node to node (Lemma 39, Lemma 40, Theorem 41).
        """
        return int((self.delay + self.length).max(initial=0))

    @property
    def sum_of_costs(self) -> int:
        """At most k(n−k) (Corollary 44), like the moves (Corollary 45). Tight, by Theorem 46."""
        return int((self.delay + self.length).sum(dtype=np.int64))


def direct_traffic(forest: Forest) -> Trips:
    """The paper's timed plan, in O(n) and with no pass over the moves.

    Children are taken in order, and a pebble goes to the first child that still has demand. The
    paper calls `send_agent` once for each move and each pebble (Lemma 36, Lemma 37), and so takes
    O(n + moves) (Theorem 38). Here that time is only spent when `windows` writes the moves out.
    """
    trips = Trips(*np.empty((4, np.count_nonzero(forest.pebble)), np.int32))
    first, sibling, height = np.zeros((3, len(forest.node) + 1), np.int32)
    _order_visits(forest.parent, forest.demand, first, sibling, height)
    _direct(
        forest.parent, forest.demand, forest.pebble, forest.target, first, sibling, height, *trips
    )
    return trips


@kernel
def _order_visits(
    parent: Nodes, demand: Nodes, first: Nodes, sibling: Nodes, height: Nodes
) -> None:
    """List each node's children: those with d < 0 in order, then the others last to first.

    Algorithm 5 takes those others in any order: their lists are complete, and they share nothing.
    The last child's pebbles lie on top of the stack, so it goes first.

    Also gives each node a height that rises by 1 along the flow. All three arrays need n + 1
    entries, as index −1 is above the tops.
    """
    first[:] = -1
    for v in range(len(parent)):
        height[v] = height[parent[v]] + np.sign(demand[v])
        u = parent[v] if demand[v] > 0 else -1
        sibling[v], first[u] = first[u], v
    for v in range(len(parent) - 1, -1, -1):
        if demand[v] < 0:
            sibling[v], first[parent[v]] = first[parent[v]], v


@kernel
def _direct(
    parent: Nodes,
    demand: Nodes,
    pebble: Flags,
    target: Flags,
    first: Nodes,
    sibling: Nodes,
    height: Nodes,
    start: Nodes,
    end: Nodes,
    delay: Nodes,
    length: Nodes,
) -> None:
    """A depth-first walk, in which l(u) is the segment from u's bottom to the top of one stack.

    An entry holds a pebble's start, and as its key its time at u minus u's height, which stays the
    same as the pebble travels. So pebbles go up by staying on the stack, and down by being the top
    d(v) entries when child v is visited. That is all of `send_agent` (Algorithm 6): it adds 1 to
    the time with each move, as the height does, and it hands l(u) out in order, first upwards and
    then to each child in turn, which is how the segments lie.

    The stack needs 2k + 1 entries, and begins in the middle: each of the k pebbles pushes at most
    one entry and borrows at most one below, even if all are on one way down. `way` needs a row for
    each level, so n. The four results need an entry for each target, and there are k.
    """
    key, origin = np.empty((2, 2 * len(start) + 1), np.int32)
    way = np.empty((len(parent), 5), np.int32)
    top, trips = len(start), 0
    for part in range(len(parent)):
        if parent[part] >= 0:
            continue
        v, wait, depth = part, 0, 0
        while True:
            # Enter v, with s(v) = wait. Algorithm 5's preconditions hold (Lemma 25), and the top
            # d(v) entries are what v's parent has sent down (Lemma 32).
            bottom = top - max(demand[v], 0)
            if pebble[v]:
                # The pebble goes first in l(v). If others have arrived, it borrows the slot below.
                if demand[v] > 0:
                    bottom -= 1
                    way[depth, _LENT_KEY], way[depth, _LENT_START] = key[bottom], origin[bottom]
                else:
                    top += 1
                key[bottom], origin[bottom] = wait - height[v], v
            way[depth, _NODE], way[depth, _WAIT], way[depth, _BOTTOM] = v, wait, bottom
            u, v, is_filled = v, first[v], False

            # Leave every node that has no child left.
            while True:
                if target[u] and not is_filled and (v < 0 or demand[v] > 0):
                    # The children with d < 0 have sent theirs up (Lemma 24, Lemma 30), so l(u) is
                    # whole (Corollary 31) and sorted (Lemma 26). It has one pebble more than u
                    # sends on (Lemma 27, Lemma 28), and that last one stays (Lemma 29).
                    top -= 1
                    start[trips], end[trips] = origin[top], u
                    delay[trips] = key[top] + height[origin[top]]
                    length[trips] = height[u] - height[origin[top]]
                    trips += 1
                if v >= 0 or depth == 0:
                    break
                if pebble[u] and demand[u] > 0:
                    key[top], origin[top] = way[depth, _LENT_KEY], way[depth, _LENT_START]
                    top += 1
                depth -= 1
                u, v, is_filled = way[depth, _NODE], sibling[u], demand[u] > 0
            if v < 0:
                break

            wait = 0
            if demand[v] < 0:  # s(v) = max(s(u) − 1, max l(u), 0)
                latest = key[top - 1] + height[u] if top > way[depth, _BOTTOM] else 0
                wait = max(way[depth, _WAIT] - 1, latest)
            depth += 1
