"""Writes out the moves of a plan from its turns, each as early as they allow, in O(n) memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pebbleplan.kernels.arrays import Counts, Nodes, Pairs
from pebbleplan.kernels.jit import fused, kernel, prefetch
from pebbleplan.model.plan import CHUNK_MOVES, Chunk
from pebbleplan.search.budget import Budget
from pebbleplan.search.makespan.trees.skeleton import Skeleton
from pebbleplan.search.makespan.trees.turns import UP, Turns
from pebbleplan.search.result import SearchResult

_VACANT = 2**31 - 1
_PEBBLES_AHEAD = 16

_MOST_MOVES_HELD = 1 << 23
"""A longer plan is played anew for each reader."""

_SPOT = np.dtype(
    [
        ("arrival", np.int32),  # when its pebble came, or _VACANT
        ("source", np.int32),  # the node that the pebbles of its present turn come from
        ("onward", np.int32),  # and the one that they go on to
        ("pebbles", np.int32),  # how many of them have yet to leave
        ("label", np.int32),  # its number in the problem
        ("parent", np.int32),
        ("turn", np.int64),  # the next one
    ]
)

Board: TypeAlias = Any
"""An array of `_SPOT` records, one for each node of the skeleton."""


@dataclass(frozen=True)
class Playback:
    """The plan's chunks, which can be read any number of times."""

    skeleton: Skeleton
    turns: Turns

    @property
    def moves(self) -> int:
        return int(self.turns.crossed @ self.skeleton.junctions["length"].astype(np.int64))

    def __iter__(self) -> Iterator[Chunk]:
        return self._play(self._set_up())

    def measured(self, budget: Budget) -> SearchResult:
        """Play it once, for its costs."""
        board, is_held = self._set_up(), self.moves <= _MOST_MOVES_HELD
        held = [chunk for chunk in budget.watch(self._play(board)) if is_held]
        arrival = board["arrival"][board["arrival"] != _VACANT]
        costs = int(arrival.max(initial=0)), int(arrival.sum(dtype=np.int64))
        return SearchResult(self.moves, *costs, 0, held if is_held else self)

    def _set_up(self) -> Board:
        skeleton, first = self.skeleton, self.turns.first[:-1]
        board = np.empty(len(skeleton.node), _SPOT)
        board["arrival"], board["label"], board["parent"] = _VACANT, skeleton.node, skeleton.parent
        board["arrival"][skeleton.place[skeleton.junctions["is_start"]]] = 0
        board["turn"] = np.repeat(first[:, 0], skeleton.junctions["length"])
        board["turn"][skeleton.place] = first[:, 1]
        _begin(board, self.turns.table)
        return board

    def _play(self, board: Board) -> Iterator[Chunk]:
        ready = np.flatnonzero(board["arrival"] == 0).astype(np.int32)
        lists = np.stack([ready, ready])
        step, count, size = 0, len(ready), min(self.moves, CHUNK_MOVES) + len(ready)
        while count:
            moves, steps = np.empty((size, 2), np.int32), np.empty(size, np.int64)
            step, count, made = _play(board, self.turns.table, lists, step, count, moves, steps)
            if made:
                yield from Chunk(moves[:made], steps[:made]).slices(2 * CHUNK_MOVES)


@kernel
def _begin(board: Board, table: np.ndarray) -> None:
    for v in range(len(board)):
        _next_turn(board, table, v)


@fused
def _next_turn(board: Board, table: np.ndarray, v: Any) -> None:
    spot = board[v]
    turn = table[spot.turn]
    spot.source = spot.parent if turn.source == UP else v + turn.source
    spot.onward = spot.parent if turn.onward == UP else v + turn.onward
    spot.pebbles = turn.pebbles
    spot.turn += 1


@kernel
def _play(
    board: Board,
    table: np.ndarray,
    lists: Nodes,
    step: int,
    count: int,
    moves: Pairs,
    steps: Counts,
) -> tuple[int, int, int]:
    """Make whole steps while they are sure to fit. Returns `step` and `count` anew, and the moves.

    A pebble moves as soon as it is the next node's turn to take it. That can only change when it
    has just arrived, or that node has just been left. So a step tries the `count` pebbles that
    moved in the last, and after each move the one that is next at the node left behind.
    The two `lists` hold those of even and odd steps. Each needs an entry for each pebble.
    """
    made = 0
    while count and made + lists.shape[1] <= len(steps):
        ready, arrived, before = lists[step & 1], lists[1 - (step & 1)], made
        for i in range(count):
            prefetch(board, ready[min(i + _PEBBLES_AHEAD, count - 1)] + 1)
            prefetch(board, ready[min(i + _PEBBLES_AHEAD, count - 1)] - 1)
            u = np.uint32(ready[i])
            while board[u].arrival <= step:
                v = np.uint32(board[u].onward)
                here, there = board[u], board[v]
                if there.arrival != _VACANT or there.source != u:
                    break
                here.arrival, there.arrival = _VACANT, step + 1
                move = np.uint64(made)
                moves[move, 0], moves[move, 1], steps[move] = here.label, there.label, step
                arrived[np.uint64(made - before)] = v
                made += 1
                here.pebbles -= 1
                if here.pebbles == 0:
                    _next_turn(board, table, np.int64(u))
                left, u = u, np.uint32(here.source)
                if board[u].onward != left:
                    break
        step, count = step + 1, made - before
    return step, count, made
