"""The paper's `direct_traffic`: the fewest moves, many at a time, within n−k steps.

One kernel does Algorithm 5 (`direct_traffic`, which the paper also calls `process_subtree`) and
Algorithm 6 (`send_agent`). The plan is legal (Theorem 33), but need not have the least makespan or
sum of costs (Theorem 34), which may take moves against the demand (Theorem 35).
"""

from typing import Any, NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Nodes
from pebbleplan.kernels.jit import fused, in_place
from pebbleplan.tree.forest import Forest

_FRAME = np.dtype(
    [
        ("node", np.int32),  # u, one of the nodes whose call of Algorithm 5 is under way
        ("child", np.int32),  # the next to visit
        ("wait", np.int32),  # s(u)
        ("bottom", np.int32),  # where l(u) begins on the stack
        ("lent_key", np.int32),  # the entry that u's own pebble has displaced from there
        ("lent_start", np.int32),
        ("lacks_pebble", np.int32),  # whether u is a target that has yet to get one
    ]
)


class _Walk(NamedTuple):
    """A depth-first walk, in which l(u) is the segment from u's bottom to the top of one stack.

    An entry holds a pebble's start, and as its key its time at u minus u's height, which stays the
    same as the pebble travels. So pebbles go up by staying on the stack, and down by being the top
    d(v) entries when child v is visited. That is all of `send_agent` (Algorithm 6): it adds 1 to
    the time with each move, as the height does, and it hands l(u) out in order, first upwards and
    then to each child in turn, which is how the segments lie.
    """

    first: Nodes
    """Each node's first child. Like the next two, it has a last entry above the tops."""
    sibling: Nodes
    height: Nodes
    """It rises by 1 along the flow."""
    key: Nodes
    """The stack needs 2k + 1 entries, and begins in the middle: each of the k pebbles pushes at
    most one entry and borrows at most one below, even if all are on one way down."""
    start: Nodes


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
    size, pebbles = len(forest.node), np.count_nonzero(forest.pebble)
    trips = Trips(*np.empty((4, pebbles), np.int32))
    walk = _Walk(*np.full((3, size + 1), -1, np.int32), *np.empty((2, 2 * pebbles + 1), np.int32))
    _order_visits(forest.parent, forest.demand, walk)
    _direct(forest, walk, np.empty(size, _FRAME), trips)
    return trips


@in_place
def _order_visits(parent: Nodes, demand: Nodes, walk: _Walk) -> None:
    """List each node's children: those with d < 0 in order, then the others last to first.

    Algorithm 5 takes those others in any order: their lists are complete, and they share nothing.
    The last child's pebbles lie on top of the stack, so it goes first.
    """
    first, sibling, height = walk.first, walk.sibling, walk.height
    for v in range(len(parent)):
        height[v] = height[parent[v]] + np.sign(demand[v])
        u = parent[v] if demand[v] > 0 else -1
        sibling[v], first[u] = first[u], v
    for v in range(len(parent) - 1, -1, -1):
        if demand[v] < 0:
            sibling[v], first[parent[v]] = first[parent[v]], v


@in_place
def _direct(forest: Forest, walk: _Walk, frames: Any, trips: Trips) -> None:
    """Algorithm 5 on each part. `frames` needs an entry for each level, so n."""
    demand, top, count = forest.demand, len(trips.start), 0
    for part in range(len(demand)):
        if forest.parent[part] >= 0:
            continue
        top, depth = _enter(forest, walk, frames[0], part, 0, top), 0
        while depth >= 0:
            frame = frames[depth]
            u, v = frame.node, frame.child
            if frame.lacks_pebble and (v < 0 or demand[v] > 0):
                # The children with d < 0 have sent theirs up (Lemma 24, Lemma 30), so l(u) is whole
                # (Corollary 31) and sorted (Lemma 26). It has one pebble more than u sends on
                # (Lemma 27, Lemma 28), and that last one stays (Lemma 29).
                top, frame.lacks_pebble = top - 1, False
                _note_trip(walk, top, u, trips, count)
                count += 1
            if v >= 0:
                wait = 0
                if demand[v] < 0:  # s(v) = max(s(u) − 1, max l(u), 0)
                    latest = walk.key[top - 1] + walk.height[u] if top > frame.bottom else 0
                    wait = max(frame.wait - 1, latest)
                frame.child, depth = walk.sibling[v], depth + 1
                top = _enter(forest, walk, frames[depth], v, wait, top)
                continue
            if forest.pebble[u] and demand[u] > 0:  # Give back the slot that u borrowed.
                walk.key[top], walk.start[top] = frame.lent_key, frame.lent_start
                top += 1
            depth -= 1


@fused
def _enter(forest: Forest, walk: _Walk, frame: Any, v: int, wait: int, top: int) -> int:
    """Begin the call for v, with s(v) = `wait`. Returns the new top of the stack.

    Its preconditions hold (Lemma 25), and the top d(v) entries are what v was sent (Lemma 32).
    """
    bottom = top - max(forest.demand[v], 0)
    if forest.pebble[v]:
        # The pebble goes first in l(v). If others have arrived, it borrows the slot below them.
        if forest.demand[v] > 0:
            bottom -= 1
            frame.lent_key, frame.lent_start = walk.key[bottom], walk.start[bottom]
        else:
            top += 1
        walk.key[bottom], walk.start[bottom] = wait - walk.height[v], v
    frame.node, frame.child, frame.wait, frame.bottom = v, walk.first[v], wait, bottom
    frame.lacks_pebble = forest.target[v]
    return top


@fused
def _note_trip(walk: _Walk, entry: int, target: int, trips: Trips, trip: int) -> None:
    """The pebble in this entry of the stack ends on `target`."""
    start = walk.start[entry]
    trips.start[trip], trips.target[trip] = start, target
    trips.delay[trip] = walk.key[entry] + walk.height[start]
    trips.length[trip] = walk.height[target] - walk.height[start]
