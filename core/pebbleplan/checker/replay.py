"""Replays moves by the rules, a chunk at a time, and names the first illegal one."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pebbleplan.checker.arcs import Arcs, list_arcs
from pebbleplan.checker.goal import check_goal
from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Counts, Flags, Nodes, Pairs, for_kernel
from pebbleplan.kernels.jit import fused, in_place
from pebbleplan.model.layout import reported_length
from pebbleplan.model.plan import Chunk
from pebbleplan.model.problem import Problem

_EMPTY = -1
_LAST_STEP = 2**62

_LEGAL, _BAD_STEP, _SHARED_STEP, _NO_NODE, _NO_ARC, _NO_PEBBLE, _TWICE, _OCCUPIED, _SWAP = range(9)
_FAULTS = {
    _BAD_STEP: "its step is out of order. Sort the moves by step, from 0",
    _SHARED_STEP: "a sequential plan has one move per step. Check it in mode timed",
    _NO_NODE: "the instance has no such node. Is this the plan's own instance?",
    _NO_ARC: "no edge leads from {0} to {1}. Move along edges, and one-way lanes forwards only",
    _NO_PEBBLE: "no pebble stands on {0} when the step begins. Bring one there first",
    _TWICE: "the pebble on {0} already moves in this step. Give it one move per step",
    _OCCUPIED: "{1} is occupied: another pebble ends the step there. Let one of them wait",
    _SWAP: "two pebbles swap places along this edge. Let both stay instead",
}


_TALLY = np.dtype(
    [
        ("step", np.int64),  # the present one
        ("landed", np.int64),  # the moves of earlier steps
        ("moving", np.int64),  # those of this step
    ]
)


class _Board(NamedTuple):
    arrival: Counts
    """As in `Replay`. Where a pebble has left in this step, it is `_left_for` its destination."""
    moving: Pairs
    """This step's moves. Each takes another of at most n pebbles, so n entries are enough."""
    tally: Any
    sequential: bool


class Replay:
    """The pebbles of a problem as a plan moves them, in O(n + edges) memory.

    `arrival` is, for each node, the time at which its pebble got there, or −1 if it has none.
    """

    def __init__(
        self, problem: Problem, *, sequential: bool, arrival: Counts | None = None
    ) -> None:
        if arrival is None:
            arrival = np.full(problem.size, _EMPTY, np.int64)
            arrival[problem.starts] = 0
        self.arrival = arrival
        self.first_step: int | None = None
        self._problem, self._sequential = problem, sequential
        self._arcs = list_arcs(problem.layout)
        self._length = 0.0 if problem.layout.has_lengths else np.nan
        self._tally = np.array([(-1, 0, 0)], _TALLY)
        self._board = _Board(
            arrival, np.empty((problem.size, 2), np.int32), self._tally, sequential
        )

    @property
    def moves(self) -> int:
        return int(self._tally["landed"][0] + self._tally["moving"][0])

    @property
    def makespan(self) -> int:
        return int(self._tally["step"][0]) + 1

    @property
    def sum_of_costs(self) -> int:
        fits = self.makespan * len(self.arrival) < 2**63
        return int(np.maximum(self.arrival, 0).sum(dtype=np.int64 if fits else object))

    @property
    def occupied(self) -> Flags:
        return self.arrival >= 0

    def stats(self) -> dict[str, Any]:
        """Those of a plan's stats that a replay measures."""
        seen = {"moves": self.moves, "length": reported_length(self._length)}
        if self._sequential:
            return seen
        return seen | {"makespan": self.makespan, "sum_of_costs": self.sum_of_costs}

    def feed(self, chunk: Chunk) -> None:
        """Make the next moves. Those of the last step are completed by the next call."""
        moves, steps = for_kernel(chunk.moves, np.int32), for_kernel(chunk.steps, np.int64)
        if steps.ndim != 1 or moves.shape != (len(steps), 2):
            raise IllegalPlanError(
                f"The moves have shape {moves.shape} and the steps {steps.shape}. "
                "Give one step for each pair of nodes."
            )
        if self.first_step is None and len(steps):
            self.first_step = int(steps[0])
        self._play(moves, steps, is_last=False)
        if self._problem.layout.has_lengths:
            self._length += self._problem.layout.length_of(moves)

    def finish(self) -> None:
        """Complete the last step."""
        self._play(self._board.moving[:0], np.empty(0, np.int64), is_last=True)

    def _play(self, moves: Pairs, steps: Counts, is_last: bool) -> None:
        made = self.moves
        fault = _play(self._board, self._arcs, moves, steps, is_last)
        # After a fault, the moves that are counted are those before the illegal one.
        if fault in (_OCCUPIED, _SWAP):
            raise self._error(
                fault, self.makespan - 1, self._board.moving[self._tally["moving"][0]]
            )
        if fault:
            raise self._error(fault, steps[self.moves - made], moves[self.moves - made])

    def _error(self, fault: int, step: int, move: Nodes) -> IllegalPlanError:
        ids = self._problem.ids
        ends = [ids.describe([v]) if 0 <= v < len(ids) else "an unknown node" for v in move]
        cause = _FAULTS[fault].format(*ends)
        return IllegalPlanError(
            f"Move {self.moves + 1} (step {step}, from {ends[0]} to {ends[1]}) is illegal: "
            f"{cause}{'' if cause.endswith('?') else '.'}",
            int(step),
        )


def replay_plan(problem: Problem, chunks: Iterable[Chunk], *, sequential: bool) -> Replay:
    """Replay a whole plan, which must end on the targets."""
    replay = Replay(problem, sequential=sequential)
    try:
        for chunk in chunks:
            replay.feed(chunk)
    except IllegalPlanError as error:
        if error.step is not None and error.step >= replay.makespan:
            replay.finish()  # A reader met an unknown node, but the step before may be illegal too.
        raise
    replay.finish()
    check_goal(problem, replay.occupied)
    return replay


@in_place
def _play(board: _Board, arcs: Arcs, moves: Pairs, steps: Counts, is_last: bool) -> int:
    """All of a step's pebbles leave before any lands. Returns the first fault, or _LEGAL."""
    tally = board.tally[0]
    for i in range(len(steps)):
        if steps[i] > tally.step:
            fault = _land(board)
            if fault:
                return fault
            tally.step = steps[i]
        if not 0 <= steps[i] == tally.step <= _LAST_STEP:
            return _BAD_STEP
        fault = _leave(board, arcs, np.uint32(moves[i, 0]), np.uint32(moves[i, 1]))
        if fault:
            return fault
    return _land(board) if is_last else _LEGAL


@fused
def _leave(board: _Board, arcs: Arcs, u: np.uint32, v: np.uint32) -> int:
    """Send the pebble on u towards v. They are unsigned, so a negative number is too large."""
    arrival, count = board.arrival, np.uint32(board.tally[0].moving)
    if board.sequential and count:
        return _SHARED_STEP
    if u >= len(arrival) or v >= len(arrival):
        return _NO_NODE
    if u == v or not _has_arc(arcs, u, v):
        return _NO_ARC
    if arrival[u] < 0:
        return _NO_PEBBLE if arrival[u] == _EMPTY else _TWICE
    arrival[u], board.moving[count, 0], board.moving[count, 1] = _left_for(v), u, v
    board.tally[0].moving = count + 1
    return _LEGAL


@fused
def _land(board: _Board) -> int:
    """Complete this step's moves. After a fault, only those before it count as moving."""
    arrival, tally = board.arrival, board.tally[0]
    count, time = tally.moving, tally.step + 1
    for i in range(count):
        u, v = np.uint32(board.moving[i, 0]), np.uint32(board.moving[i, 1])
        if arrival[v] >= 0 or arrival[v] == _left_for(u):
            tally.moving = i
            return _OCCUPIED if arrival[v] >= 0 else _SWAP
        arrival[v] = time
        arrival[u] = max(arrival[u], _EMPTY)  # Another pebble may have landed there already.
    tally.landed, tally.moving = tally.landed + count, 0
    return _LEGAL


@fused
def _left_for(node: np.uint32) -> int:
    """A mark below _EMPTY that names the node."""
    return int(_EMPTY - 1 - np.int64(node))


@fused
def _has_arc(arcs: Arcs, u: np.uint32, v: np.uint32) -> bool:
    """A binary search among u's successors."""
    low, size = arcs.first[u], arcs.first[np.uint32(u + 1)] - arcs.first[u]
    while size > 1:
        half = size >> 1
        low += half * (arcs.head[np.uint64(low + half)] <= v)
        size -= half
    return bool(size > 0 and arcs.head[np.uint64(low)] == v)
