"""The dispatcher's rule: any pebble may take any arc with crossings left, once its head is free.

docs/concepts/dispatcher.md proves that this never collides and never stalls.

An arc with crossings left waits at one of its ends, for what it last lacked: at its tail for a
pebble, or at its head for room. So an event looks only at arcs that wait for it, and stops at the
first that it can use. An arc changes ends at most twice for each pebble that passes the quieter of
them, which makes O(1) changes a move on trees, grids and other sparse graphs, however large a hub.
"""

from typing import NamedTuple

import numpy as np

from pebbleplan.fleet.crossings import Crossings
from pebbleplan.fleet.heaps import Heaps, empty_heaps, pop, push
from pebbleplan.kernels.arrays import Counts, Flags, Nodes, Pairs
from pebbleplan.kernels.jit import kernel, subkernel
from pebbleplan.model.layout import arc_keys

_NONE = -1
_FREED, _LOWEST, _HIGHEST, _UNENDED = range(4)


class Traffic(NamedTuple):
    """Where k pebbles are on n nodes, what they hold, and what is left to do."""

    arcs: Pairs
    left: Counts
    """For each arc, the crossings that have not been released."""
    height: Nodes
    for_pebble: Heaps
    """For each node, the arcs out of it that wait for a pebble, those with most work first."""
    for_room: Heaps
    """For each node, the arcs into it that wait for room, those with most left first. An arc is in
    one heap at a time, so each needs an entry for each of its node's arcs."""
    is_waiting: Flags
    """For each arc, whether it is in a heap. It stays there if its crossings are taken away."""
    holder: Nodes
    is_reserved: Flags
    """For each node, whether the rule keeps off it, so that no arc into or out of it is taken."""
    onward: Nodes
    """For each node that is being left, where its holder goes next."""
    rear: Nodes
    """For each pebble, the node that it last arrived at."""
    front: Nodes
    """For each pebble, where its released moves end."""
    pending: Nodes
    """For each pebble, the moves released and not ended. They hold a node each, so at most n−k."""
    freed: Nodes
    """A stack of the nodes freed since the last release. Only a release fills one, so n fit."""
    before: Nodes
    after: Nodes
    """Circular lists of the pebbles that may be able to move. Entries 0 to k−1 are the pebbles,
    and entry k + i, up to n, heads the list of those with i moves pending."""
    state: Counts
    """The size of `freed`; the range of lists outside which all are empty; and `moves_left`."""


def start_traffic(crossings: Crossings, starts: Nodes) -> Traffic:
    size, pebbles = len(crossings.height), len(starts)
    holder = np.full(size, _NONE, np.int32)
    holder[starts] = np.arange(pebbles)
    traffic = Traffic(
        crossings.arcs,
        crossings.pebbles.copy(),
        crossings.height,
        for_pebble=_heaps_at(crossings.arcs[:, 0], size),
        for_room=_heaps_at(crossings.arcs[:, 1], size),
        is_waiting=np.zeros(len(crossings.arcs), np.bool_),
        holder=holder,
        is_reserved=np.zeros(size, np.bool_),
        onward=np.empty(size, np.int32),
        rear=starts.copy(),
        front=starts.copy(),
        pending=np.zeros(pebbles, np.int32),
        freed=np.empty(size, np.int32),
        before=np.arange(size + 1, dtype=np.int32),
        after=np.arange(size + 1, dtype=np.int32),
        state=np.array([0, 0, 0, crossings.pebbles.sum()], np.int64),
    )
    _start(traffic)
    return traffic


def on_arcs(traffic: Traffic, arcs: Pairs) -> Traffic:
    """What takes the place of `traffic`: the same state, on sorted arcs that include its own."""
    left = np.zeros(len(arcs), np.int64)
    left[arc_keys(arcs).searchsorted(arc_keys(traffic.arcs))] = traffic.left
    traffic = traffic._replace(
        arcs=arcs,
        left=left,
        height=np.zeros_like(traffic.height),
        for_pebble=_heaps_at(arcs[:, 0], len(traffic.holder)),
        for_room=_heaps_at(arcs[:, 1], len(traffic.holder)),
        is_waiting=np.zeros(len(arcs), np.bool_),
    )
    _start(traffic)
    return traffic


def _heaps_at(ends: Nodes, size: int) -> Heaps:
    return empty_heaps(np.bincount(ends, minlength=size))


def moves_left(traffic: Traffic) -> int:
    """The crossings left, and the moves that have been released and have not ended."""
    return int(traffic.state[_UNENDED])


def held_nodes(traffic: Traffic, pebble: int) -> list[int]:
    """From the one that it last arrived at to the end of its released moves."""
    nodes = [int(traffic.rear[pebble])]
    for _ in range(traffic.pending[pebble]):
        nodes.append(int(traffic.onward[nodes[-1]]))
    return nodes


@kernel
def release(traffic: Traffic, ahead: int, released: Counts) -> int:
    """Write each move that has become safe as a pebble and an arc, and return their number.

    Each takes a free node, so `released` needs n−k entries. Freed nodes go to those who waited for
    them. Then pebbles take turns, those with the fewest moves pending first.
    """
    state, count = traffic.state, 0
    for i in range(state[_FREED]):
        node = traffic.freed[i]
        while _is_free(traffic, node) and traffic.for_room.size[node]:
            count = _try_arc(traffic, pop(traffic.for_room, node), ahead, released, count)
    state[_FREED] = 0

    while state[_LOWEST] < ahead and state[_LOWEST] <= state[_HIGHEST]:
        header = len(traffic.front) + state[_LOWEST]
        pebble = int(traffic.after[header])
        if pebble == header:
            state[_LOWEST] += 1
            continue
        _unlist(traffic, pebble)
        node = traffic.front[pebble]
        while _may_leave(traffic, pebble, node) and traffic.for_pebble.size[node]:
            count = _try_arc(traffic, pop(traffic.for_pebble, node), ahead, released, count)
    return count


@kernel
def arrive(traffic: Traffic, pebble: int) -> None:
    """End the oldest pending move of a pebble that has one, which frees the node behind it."""
    node = traffic.rear[pebble]
    traffic.holder[node] = _NONE
    traffic.freed[traffic.state[_FREED]] = node
    traffic.state[_FREED] += 1
    traffic.rear[pebble] = traffic.onward[node]
    traffic.pending[pebble] -= 1
    traffic.state[_UNENDED] -= 1
    _list(traffic, pebble)


@kernel
def release_move(traffic: Traffic, pebble: int, head: int) -> None:
    """Release a move that is none of the crossings, into a node that nobody holds."""
    _advance(traffic, pebble, head)
    traffic.state[_UNENDED] += 1
    _list(traffic, pebble)


@kernel
def unreserve(traffic: Traffic, node: int) -> None:
    """Give a node back to the rule, which then looks again at the arcs into and out of it."""
    traffic.is_reserved[node] = False
    while traffic.for_room.size[node]:
        _wake(traffic, pop(traffic.for_room, node))
    if traffic.holder[node] != _NONE:
        _list(traffic, int(traffic.holder[node]))


@subkernel
def add_crossings(traffic: Traffic, arc: int, amount: int) -> None:
    """A negative amount takes crossings away."""
    traffic.left[arc] += amount
    traffic.state[_UNENDED] += amount
    if not traffic.is_waiting[arc]:
        _wake(traffic, arc)


@kernel
def _start(traffic: Traffic) -> None:
    for arc in range(len(traffic.arcs)):
        _wait_for_pebble(traffic, arc)
    for pebble in range(len(traffic.front)):
        _list(traffic, pebble)


@subkernel
def _try_arc(traffic: Traffic, arc: int, ahead: int, released: Counts, count: int) -> int:
    """Release a move along an arc if that is safe, and let the arc wait for what it then lacks."""
    tail, head = traffic.arcs[arc, 0], traffic.arcs[arc, 1]
    pebble = int(traffic.holder[tail])
    if traffic.left[arc] and not _is_free(traffic, head):
        push(traffic.for_room, head, -traffic.left[arc], arc)
        return count
    if traffic.left[arc] and pebble != _NONE and _may_leave(traffic, pebble, tail):
        if traffic.pending[pebble] < ahead:
            released[count, 0], released[count, 1] = pebble, arc
            count += 1
            _advance(traffic, pebble, int(head))
            traffic.left[arc] -= 1
        _list(traffic, pebble)
    _wait_for_pebble(traffic, arc)
    return count


@subkernel
def _is_free(traffic: Traffic, node: int) -> bool:
    return bool(traffic.holder[node] == _NONE and not traffic.is_reserved[node])


@subkernel
def _may_leave(traffic: Traffic, pebble: int, node: int) -> bool:
    return bool(traffic.front[pebble] == node and not traffic.is_reserved[node])


@subkernel
def _advance(traffic: Traffic, pebble: int, head: int) -> None:
    traffic.onward[traffic.front[pebble]] = head
    traffic.holder[head], traffic.front[pebble] = pebble, head
    traffic.pending[pebble] += 1


@subkernel
def _wait_for_pebble(traffic: Traffic, arc: int) -> None:
    """Its work is two move times for each crossing left, and one for each arc that leads on."""
    tail, head = traffic.arcs[arc, 0], traffic.arcs[arc, 1]
    traffic.is_waiting[arc] = traffic.left[arc] > 0
    if traffic.is_waiting[arc]:
        push(traffic.for_pebble, tail, -2 * traffic.left[arc] - traffic.height[head], arc)


@subkernel
def _wake(traffic: Traffic, arc: int) -> None:
    """Have the next release look at an arc that is in no heap, if a pebble is there to take it."""
    _wait_for_pebble(traffic, arc)
    pebble = int(traffic.holder[traffic.arcs[arc, 0]])
    if pebble != _NONE:
        _list(traffic, pebble)


@subkernel
def _list(traffic: Traffic, pebble: int) -> None:
    """Put a pebble last among those with as many moves pending."""
    _unlist(traffic, pebble)
    state, level = traffic.state, traffic.pending[pebble]
    header = len(traffic.front) + level
    last = traffic.before[header]
    traffic.before[pebble], traffic.after[pebble] = last, header
    traffic.after[last] = traffic.before[header] = pebble
    state[_HIGHEST] = level if state[_LOWEST] > state[_HIGHEST] else max(state[_HIGHEST], level)
    state[_LOWEST] = min(state[_LOWEST], level)


@subkernel
def _unlist(traffic: Traffic, pebble: int) -> None:
    before, after = traffic.before[pebble], traffic.after[pebble]
    traffic.after[before], traffic.before[after] = after, before
    traffic.before[pebble] = traffic.after[pebble] = pebble
