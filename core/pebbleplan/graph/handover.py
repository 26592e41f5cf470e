"""Clears the way of the spare pebbles that a plan took no notice of, without moving any."""

from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Counts, Flags, Nodes
from pebbleplan.kernels.jit import kernel, subkernel
from pebbleplan.model.plan import Chunk

_NONE = -1


class _Threads(NamedTuple):
    """The moves of a plan, linked by pebble and by the node that they enter."""

    previous: Counts
    """For each move, its pebble's move before."""
    next_entry: Counts
    """For each move, the next one into the same node."""
    first_entry: Counts
    """For each node, the first move into it."""
    sets_out: Flags
    """For each node, whether a trip begins there."""


def hand_over(size: int, starts: Nodes, plan: Chunk) -> Chunk:
    """A legal plan, from one that would be legal without the pebbles that it leaves unmoved.

    The first trip to enter a spare pebble's node is taken over from there by that pebble. The
    trip's own pebble is then spare, and may be in the way in its turn. This only drops moves, so it
    delays no one. O(n + moves).
    """
    previous, next_entry = np.empty((2, len(plan.steps)), np.int64)
    threads = _Threads(previous, next_entry, np.full(size, _NONE), np.zeros(size, np.bool_))
    _link(plan, threads, np.full(size, _NONE))
    is_kept = np.ones(len(plan.steps), np.bool_)
    _take_over(plan, threads, starts[~threads.sets_out[starts]], is_kept)
    return Chunk(plan.moves[is_kept], plan.steps[is_kept])


@kernel
def _link(plan: Chunk, threads: _Threads, brought_by: Counts) -> None:
    """`brought_by` has, for each node, the last move into it before the present step."""
    moves, steps = plan
    landed = 0
    for move in range(len(steps)):
        while steps[landed] < steps[move]:
            brought_by[moves[landed, 1]] = landed
            landed += 1
        threads.previous[move] = brought_by[moves[move, 0]]
        threads.sets_out[moves[move, 0]] |= threads.previous[move] == _NONE
    for move in range(len(steps) - 1, -1, -1):
        threads.next_entry[move] = threads.first_entry[moves[move, 1]]
        threads.first_entry[moves[move, 1]] = move


@kernel
def _take_over(plan: Chunk, threads: _Threads, spares: Nodes, is_kept: Flags) -> None:
    for spare in spares:
        while threads.first_entry[spare] != _NONE:
            entry = threads.first_entry[spare]
            threads.first_entry[spare] = threads.next_entry[entry]
            if is_kept[entry]:
                spare = _drop_up_to(plan, threads.previous, is_kept, entry)


@subkernel
def _drop_up_to(plan: Chunk, previous: Counts, is_kept: Flags, move: int) -> int:
    """Drop a trip's moves up to this one. Returns the node on which its pebble then stays."""
    is_kept[move] = False
    while previous[move] != _NONE and is_kept[previous[move]]:
        move = previous[move]
        is_kept[move] = False
    return int(plan.moves[move, 0])
