"""The modes with the fewest moves, which run the paper's algorithms on a route's forest."""

from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from pebbleplan.kernels.arrays import Counts, IdArray, gather
from pebbleplan.model.plan import CHUNK_MOVES, Chunk, Plan
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.tree.balance import balance_subtrees, sequential_chunks
from pebbleplan.tree.forest import Forest
from pebbleplan.tree.stages import Stages
from pebbleplan.tree.traffic import direct_traffic
from pebbleplan.tree.windows import Timetable


class ForestSolver(Protocol):
    """Makes one plan: whole, as a stream, or in pieces. A piece is a range of the plan's units."""

    def __init__(self, forest: Forest) -> None: ...

    def costs(self) -> dict[str, int]:
        """The stats that depend on the mode."""

    def whole(self, label: IdArray) -> tuple[IdArray, Counts | None]:
        """The moves as pairs of labels, and their steps unless those are 0, 1, 2 and so on."""

    def unit_moves(self) -> Counts:
        """The number of moves in each unit."""

    def arrivals(self, first: int) -> Counts:
        """Before unit `first`: when each node's pebble got there, or −1 if it has none."""

    def chunks(self, first: int = 0, last: int | None = None, offset: int = 0) -> Iterator[Chunk]:
        """The moves of a range of units, which comes after `offset` moves."""


def whole_plan(
    problem: Problem, forest: Forest, solver: ForestSolver, mode: str, stats: Stats
) -> Plan:
    ids = problem.ids.values
    if ids.dtype == np.int64:  # Kernels write integer ids themselves, which saves a pass.
        moves, steps = solver.whole(gather(ids, forest.node))
    else:
        moves, steps = solver.whole(forest.node)
        moves = ids[moves]
    return Plan(problem.ids, problem.starts, mode, stats.with_costs(solver.costs()), moves, steps)


class Sequential:
    """`balance_subtrees`. A unit is one pebble's trip."""

    def __init__(self, forest: Forest) -> None:
        self._forest = forest

    def costs(self) -> dict[str, int]:
        return {}

    def whole(self, label: IdArray) -> tuple[IdArray, None]:
        return balance_subtrees(self._forest, label), None

    def unit_moves(self) -> Counts:
        return self._stages.lengths.astype(np.int64)

    def arrivals(self, first: int) -> Counts:
        return np.subtract(self._stages.pebbles_before(first), 1, dtype=np.int64)

    def chunks(self, first: int = 0, last: int | None = None, offset: int = 0) -> Iterator[Chunk]:
        is_whole = first == 0 and last is None
        return sequential_chunks(
            self._forest if is_whole else self._stages.stage(first, last), offset
        )

    @cached_property
    def _stages(self) -> Stages:
        return Stages(self._forest)


class Timed:
    """`direct_traffic`. A unit is one step."""

    def __init__(self, forest: Forest) -> None:
        self._forest, self._trips = forest, direct_traffic(forest)

    def costs(self) -> dict[str, int]:
        return {"makespan": self._trips.makespan, "sum_of_costs": self._trips.sum_of_costs}

    def whole(self, label: IdArray) -> tuple[IdArray, Counts]:
        table = self._timetable
        return table.moves(0, table.makespan, label), table.steps(0, table.makespan)

    def unit_moves(self) -> Counts:
        return self._timetable.widths

    def arrivals(self, first: int) -> Counts:
        return self._timetable.arrivals(first)

    def chunks(self, first: int = 0, last: int | None = None, offset: int = 0) -> Iterator[Chunk]:
        table = self._timetable
        yield from table.chunks(first, table.makespan if last is None else last, 2 * CHUNK_MOVES)

    @cached_property
    def _timetable(self) -> Timetable:
        return Timetable(self._forest, self._trips)
