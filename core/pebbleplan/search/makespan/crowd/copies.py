"""The time-expanded graph, with an entry for each useful copy of a node, and walks through it.

A walk is a chain of copies, one for each time. It is complete if it ends on a target at the
horizon. Otherwise its pebble is `STUCK` at the last copy.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pebbleplan.kernels.arrays import Counts, Nodes, Pairs
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.plan import Chunk
from pebbleplan.search.budget import WORK_PER_CALL, Budget
from pebbleplan.search.makespan.network import Network

FREE, STUCK = -1, -2

_WINDOW = np.dtype([("offset", np.int64), ("first", np.int32), ("last", np.int32)])


class Copies(NamedTuple):
    """Node v's copy for a time from `first` to `last` has the index `windows[v].offset + time`.

    A window runs from v's distance from the starts until there is just time to reach a target. So
    a move from a copy never comes before the next node's window, and no walk returns to a window
    once it is late. Only a target has a copy at the horizon.
    """

    windows: NDArray[Any]
    before: Nodes
    after: Nodes
    """The nodes that the walk through a copy has a step earlier and later, or FREE. At time 0 and
    at the horizon, that is the copy's own node."""
    horizon: int


def expand(
    network: Network, horizon: int, plan: Iterable[Chunk], budget: Budget
) -> tuple[Copies, Pairs]:
    """Enter each walk of a plan for as long as it is on time; return the stuck (node, time) too.

    Every start must be able to reach a target within the horizon.
    """
    counts = network.useful_times(horizon)
    windows = np.empty(network.size, _WINDOW)
    windows["offset"] = counts.cumsum() - counts - network.since
    windows["first"], windows["last"] = network.since, horizon - network.until
    before, after = links = np.empty((2, counts.sum()), np.int32)
    for part in budget.watch(in_parts(links.ravel())):
        part.fill(FREE)
    copies = Copies(windows, before, after, horizon)
    for chunk in budget.watch(plan):
        _enter_moves(copies, chunk.moves, chunk.steps)
    ends = np.column_stack([network.starts, np.zeros_like(network.starts)])
    for part in budget.watch(in_parts(ends, horizon)):
        _enter_waits(copies, part)
    return copies, ends[ends[:, 1] < horizon]


def read_moves(copies: Copies, starts: Nodes, budget: Budget) -> list[Chunk]:
    """The moves of all walks, by step. Two pebbles that would swap places wait instead."""
    chunks, pebbles = [], starts.copy()
    for steps in budget.watch(in_parts(np.arange(copies.horizon), 8 * len(starts))):
        entries = len(steps) * len(starts)
        room = Chunk(np.empty((entries, 2), np.int32), np.empty(entries, np.int64))
        count = _list_moves(copies, pebbles, steps, room)
        chunks.append(Chunk(room.moves[:count].copy(), room.steps[:count].copy()))
    return chunks


def in_parts(entries: NDArray[Any], work_each: int = 1) -> Iterator[NDArray[Any]]:
    """Slices that are each one call's work."""
    size = WORK_PER_CALL // (work_each + 1) + 1
    return (entries[begin : begin + size] for begin in range(0, len(entries), size))


@kernel
def _enter_moves(copies: Copies, moves: Pairs, steps: Counts) -> None:
    windows, before, after, _ = copies
    for i in range(len(steps)):
        here, there, step = windows[moves[i, 0]], windows[moves[i, 1]], steps[i]
        if step < there.last:
            after[here.offset + step] = moves[i, 1]
            before[there.offset + step + 1] = moves[i, 0]
        elif step <= here.last:
            after[here.offset + step] = STUCK


@kernel
def _enter_waits(copies: Copies, ends: Pairs) -> None:
    """Join the moves into walks, and turn each entry of `ends` from a walk's start into its end."""
    windows, before, after, horizon = copies
    for i in range(len(ends)):
        node, time = ends[i, 0], 0
        before[windows[node].offset] = node
        while True:
            index = windows[node].offset + time
            if time == horizon:
                after[index] = node
                break
            if after[index] == FREE:
                can_wait = time < windows[node].last and before[index + 1] == FREE
                after[index] = node if can_wait else STUCK
                if can_wait:
                    before[index + 1] = node
            if after[index] == STUCK:
                break
            node, time = after[index], time + 1
        ends[i, 0], ends[i, 1] = node, time


@kernel
def _list_moves(copies: Copies, pebbles: Nodes, steps: Counts, plan: Chunk) -> int:
    """Advance `pebbles` through `steps`. `plan` needs an entry for each pebble in each step."""
    windows, after = copies.windows, copies.after
    count = 0
    for step in steps:
        for i in range(len(pebbles)):
            here = pebbles[i]
            if here < 0:
                continue
            there = pebbles[i] = after[windows[here].offset + step]
            if there == here or there < 0:
                continue
            if step < windows[there].first or after[windows[there].offset + step] != here:
                plan.moves[count, 0], plan.moves[count, 1], plan.steps[count] = here, there, step
                count += 1
    return count
