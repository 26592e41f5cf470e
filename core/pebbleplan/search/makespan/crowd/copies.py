"""The time-expanded graph, with a record for each useful copy of a node, and walks through it.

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

COPY = np.dtype([(name, np.int32) for name in ("before", "after", "label")])
"""The nodes that the walk through this copy has a step earlier and later, or FREE. At time 0 and at
the horizon, that is the copy's own node."""

_WINDOW = np.dtype([("offset", np.int64), ("first", np.int32), ("last", np.int32)])


class Expansion(NamedTuple):
    """Node v's copy for a time from `first` to `last` is `copies[windows[v].offset + time]`.

    A window runs from v's distance from the starts until there is just time to reach a target. So
    a move from a copy never comes before the next node's window, and no walk returns to a window
    once it is late. Only a target has a copy at the horizon.
    """

    copies: NDArray[Any]
    windows: NDArray[Any]
    horizon: int


def expand(
    network: Network, horizon: int, copies: NDArray[Any], plan: Iterable[Chunk], budget: Budget
) -> tuple[Expansion, Pairs]:
    """Enter each walk of a plan for as long as it is on time; return the stuck (node, time) too.

    `copies` needs a row for each useful time of each node, and each start needs a useful time.
    """
    counts = network.useful_times(horizon)
    windows = np.empty(network.size, _WINDOW)
    windows["offset"] = counts.cumsum() - counts - network.since
    windows["first"], windows["last"] = network.since, horizon - network.until
    expansion = Expansion(copies, windows, horizon)
    for part in budget.watch(in_parts(copies)):
        part.view(np.int32).fill(FREE)
    for chunk in budget.watch(plan):
        _enter_moves(expansion, chunk.moves, chunk.steps)
    ends = np.column_stack([network.starts, np.zeros_like(network.starts)])
    for part in budget.watch(in_parts(ends, horizon)):
        _enter_waits(expansion, part)
    return expansion, ends[ends[:, 1] < horizon]


def read_moves(expansion: Expansion, starts: Nodes, budget: Budget) -> list[Chunk]:
    """The moves of all walks, by step. Two pebbles that would swap places wait instead."""
    chunks, pebbles = [], starts.copy()
    for steps in budget.watch(in_parts(np.arange(expansion.horizon), 8 * len(starts))):
        rows = len(steps) * len(starts)
        room = Chunk(np.empty((rows, 2), np.int32), np.empty(rows, np.int64))
        count = _list_moves(expansion, pebbles, steps, room)
        chunks.append(Chunk(room.moves[:count].copy(), room.steps[:count].copy()))
    return chunks


def in_parts(rows: NDArray[Any], work_each: int = 1) -> Iterator[NDArray[Any]]:
    """Slices that are each one call's work."""
    size = WORK_PER_CALL // (work_each + 1) + 1
    return (rows[begin : begin + size] for begin in range(0, len(rows), size))


@kernel
def _enter_moves(expansion: Expansion, moves: Pairs, steps: Counts) -> None:
    copies, windows, _ = expansion
    for i in range(len(steps)):
        here, there, step = windows[moves[i, 0]], windows[moves[i, 1]], steps[i]
        if step < there.last:
            copies[here.offset + step].after = moves[i, 1]
            copies[there.offset + step + 1].before = moves[i, 0]
        elif step <= here.last:
            copies[here.offset + step].after = STUCK


@kernel
def _enter_waits(expansion: Expansion, ends: Pairs) -> None:
    """Join the moves into walks, and turn each row of `ends` from a walk's start into its end."""
    copies, windows, horizon = expansion
    for i in range(len(ends)):
        node, time = ends[i, 0], 0
        copies[windows[node].offset].before = node
        while True:
            index = windows[node].offset + time
            copy = copies[index]
            if time == horizon:
                copy.after = node
                break
            if copy.after == FREE:
                can_wait = time < windows[node].last and copies[index + 1].before == FREE
                copy.after = node if can_wait else STUCK
                if can_wait:
                    copies[index + 1].before = node
            if copy.after == STUCK:
                break
            node, time = copy.after, time + 1
        ends[i, 0], ends[i, 1] = node, time


@kernel
def _list_moves(expansion: Expansion, pebbles: Nodes, steps: Counts, plan: Chunk) -> int:
    """Advance `pebbles` through `steps`. `plan` needs a row for each pebble in each step."""
    copies, windows, _ = expansion
    count = 0
    for step in steps:
        for i in range(len(pebbles)):
            here = pebbles[i]
            if here < 0:
                continue
            there = pebbles[i] = copies[windows[here].offset + step].after
            if there == here or there < 0:
                continue
            if step < windows[there].first or copies[windows[there].offset + step].after != here:
                plan.moves[count, 0], plan.moves[count, 1], plan.steps[count] = here, there, step
                count += 1
    return count
