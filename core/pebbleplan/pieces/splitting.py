"""Splits an instance into pieces of similar size, in time linear in its forest."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from pebbleplan.checker.forest import check_arcs
from pebbleplan.checker.goal import check_cover
from pebbleplan.errors import own_work
from pebbleplan.graph.components import components
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.ids import Ids
from pebbleplan.model.plan import CHUNK_MOVES
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.modes.forests import ForestSolver
from pebbleplan.modes.options import Options
from pebbleplan.modes.routes import find_route
from pebbleplan.pieces.regions import Region, renumber

# The reader of a timed plan holds a chunk of every region at once, so they share this many moves.
_INTERLEAVED_MOVES = 16 * CHUNK_MOVES
_LEAST_CHUNK_MOVES = 4096
# Up to here, numbering the nodes anew costs more than it saves.
_MOST_NODES_AS_THEY_ARE = 1000


class Piece(NamedTuple):
    """A region's trips (sequential) or steps (timed) from `first` up to `last`; None is the end.

    In a mode that searches, the piece is a whole region: that range of the instance's components.
    """

    region: int
    first: int
    last: int | None
    moves: int
    """In a mode that searches, the fewest that the region could do with."""
    offset: int
    """The moves of all earlier pieces."""
    chunk_moves: int


class Split:
    """Cuts at the zero-demand edges, packs the small parts, and cuts the large ones further.

    Making one does only what must come before any piece. `pieces` then gives them as they become
    ready, and `confirm` and `names` can run while they are being solved. No piece exceeds twice
    `piece_moves`, unless one pebble's way or one step does. Searches are cut between components.
    """

    def __init__(self, problem: Problem, options: Options, piece_moves: int) -> None:
        self._began = time.perf_counter()
        self._problem, self._options, self._piece_moves = problem, options, piece_moves
        mode = options.row
        self.route = find_route(problem, options)
        is_tiny = problem.size <= _MOST_NODES_AS_THEY_ARE and self.route.moves <= piece_moves
        self.has_regions = mode.has_plan and not mode.is_search and not is_tiny
        """If not, the pieces are solved and checked on the problem itself, in its own numbers."""
        self._cuts: list[int] = [0]
        self._sizes: list[int] = []
        if mode.has_plan:
            self.route.check_length()
            divide = self._by_component if mode.is_search else self._by_demand
            self._cuts, self._sizes = divide()

    @property
    def is_whole(self) -> bool:
        """Whether there is at most one piece."""
        return len(self._sizes) <= 1 and not any(map(self._needs_cutting, self._sizes))

    def pieces(self) -> Iterator[tuple[Region | None, list[Piece]]]:
        """Each region with its pieces. Without regions, all pieces come at once."""
        count, chunk_moves = len(self._sizes), 2 * CHUNK_MOVES
        if self._options.row.has_time:
            share = max(_INTERLEAVED_MOVES // max(count, 1), _LEAST_CHUNK_MOVES)
            chunk_moves = min(share, chunk_moves)
        if count and not self.has_regions:
            ranges = enumerate(_ranges(self._cuts, self._sizes, 0))
            yield None, [Piece(number, *own, chunk_moves) for number, own in ranges]
            return
        offset = 0
        for number, (first, last) in enumerate(pairwise(self._cuts)):
            own = self.route.forest.section(first, last)
            cuts, sizes = [0, 0], [self._sizes[number]]
            if self._needs_cutting(sizes[0]):
                solver: ForestSolver = self._options.row.load_solver()(own)
                cuts, sizes = _group(solver.unit_moves(), self._piece_moves)
            pieces = [Piece(number, *each, chunk_moves) for each in _ranges(cuts, sizes, offset)]
            yield Region(first, own.parent, own.pebble, own.target, own.demand < 0), pieces
            offset += self._sizes[number]

    def confirm(self) -> Stats:
        """Have the checker confirm the route's bound, and that the regions stand for the instance.

        Returns the stats of a sequential plan, for the merge to complete.
        """
        with own_work():
            self.route.certify()
            if self.has_regions:
                forest = self.route.forest
                check_cover(self._problem, forest.node, forest.pebble, forest.target)
                check_arcs(self._problem, forest.node, forest.parent, forest.demand < 0)
        return replace(self.route.stats(), seconds=time.perf_counter() - self._began)

    def names(self) -> tuple[Ids, Nodes]:
        """The pieces' moves name nodes by their position in these ids, as these starts do."""
        if self.has_regions:
            return renumber(self._problem, self.route.forest.node)
        return self._problem.ids, self._problem.starts

    def _by_demand(self) -> tuple[list[int], list[int]]:
        forest, moves = self.route.forest, self.route.moves
        if moves <= self._piece_moves:
            return ([0, len(forest.node)], [moves]) if moves else ([0], [])
        begins, part_moves = forest.parts()
        groups, sizes = _group(part_moves, self._piece_moves)
        return begins[groups].tolist(), sizes

    def _by_component(self) -> tuple[list[int], list[int]]:
        """A search with a time limit stays whole, so that the limit holds for the job."""
        if self._options.time_limit is not None or self.route.moves <= self._piece_moves:
            return [0, 0], [self.route.moves]
        forest, label = self.route.forest, components(self._problem)
        moves = np.bincount(label[forest.node], np.abs(forest.demand))
        return _group(moves.astype(np.int64), self._piece_moves)

    def _needs_cutting(self, moves: int) -> bool:
        return self.has_regions and 2 * moves > 3 * self._piece_moves


def _ranges(
    cuts: list[int], sizes: list[int], offset: int
) -> Iterator[tuple[int, int | None, int, int]]:
    """The `first`, `last`, `moves` and `offset` of the pieces between the cuts."""
    offsets = accumulate(sizes[:-1], initial=offset)
    return zip(cuts[:-1], [*cuts[1:-1], None], sizes, offsets, strict=True)


def _group(moves: Counts, piece_moves: int) -> tuple[list[int], list[int]]:
    """Where to cut a row of items into groups of about `piece_moves`, and each group's moves."""
    total = int(moves.sum())
    aim = -(-total // max(1, (total + piece_moves // 2) // piece_moves))
    cuts, sizes = np.empty((2, len(moves)), np.int64)
    count = _group_greedily(moves, aim, 2 * piece_moves, cuts, sizes)
    return [*cuts[:count].tolist(), len(moves)], sizes[:count].tolist()


@kernel
def _group_greedily(moves: Counts, aim: int, most: int, cuts: Counts, sizes: Counts) -> int:
    """Returns the number of groups. Each has an item, so an entry for each item is enough."""
    count = 0
    for i in range(len(moves)):
        held = sizes[count - 1] if count else 0
        is_full = held >= aim or held + moves[i] > most
        if count == 0 or (is_full and held > 0 and moves[i] > 0):
            cuts[count], sizes[count] = i, 0
            count += 1
        sizes[count - 1] += moves[i]
    return count
