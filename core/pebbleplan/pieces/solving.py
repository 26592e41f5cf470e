"""Solves one piece, and has its moves replayed before or as they are given out."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from pebbleplan.checker.goal import check_goal
from pebbleplan.checker.replay import Replay
from pebbleplan.errors import own_work
from pebbleplan.graph.routing import Route
from pebbleplan.model.ids import Ids
from pebbleplan.model.plan import Chunk
from pebbleplan.model.problem import Problem
from pebbleplan.modes.forests import ForestSolver
from pebbleplan.modes.options import Options
from pebbleplan.modes.routes import checked_route
from pebbleplan.modes.searches import checked_search
from pebbleplan.pieces.components import covered_nodes, restricted
from pebbleplan.pieces.regions import Region
from pebbleplan.pieces.splitting import Piece, Split
from pebbleplan.search.result import Progress
from pebbleplan.tree.forest import Forest

Keep: TypeAlias = Callable[[Chunk], int]
"""Takes a piece's next moves, in the plan's numbers, and returns the bytes that they take up."""


class Receipt(NamedTuple):
    """What is known of a solved piece: enough to check its seams without its moves."""

    moves: int
    makespan: int
    sum_of_costs: int
    """The whole region's, in its last piece, and otherwise 0."""
    chunk_bytes: list[int]
    seconds: float
    first_step: int | None = None
    before: bytes | None = None
    """A fingerprint of the pebbles. None stands for the region's starts."""
    after: bytes | None = None
    """Likewise. None means that they are on the region's targets."""
    lower_bound: int = 0
    """In a mode that searches, like the next two."""
    length: float | None = None
    certificate: list[list[int]] | None = None
    """Its nodes, and its times."""


class RegionSolver:
    """Solves a region's pieces, in any order. Setting it up takes O(n), so keep it between them."""

    def __init__(self, problem: Problem, forest: Forest, options: Options, first: int = 0) -> None:
        """The forest's moves are replayed on `problem`, whose node 0 is the plan's node `first`."""
        self._problem, self._first, self._has_time = problem, first, options.row.has_time
        self._solver: ForestSolver = options.row.load_solver()(forest)

    @classmethod
    def of(cls, region: Region, options: Options, plan_ids: Callable[[], Ids]) -> Self:
        return cls(region.as_problem(plan_ids), region.as_forest(), options, region.first)

    def solve(self, piece: Piece, keep: Keep, progress: Progress | None = None) -> Receipt:
        """Pass the piece's moves to `keep` as they are checked. It may raise after some."""
        began, first_node = time.perf_counter(), self._first
        arrival = self._solver.arrivals(piece.first) if piece.first else None
        replay = Replay(self._problem, sequential=not self._has_time, arrival=arrival)
        before = None if arrival is None else self._fingerprint(replay)
        sizes = []
        with own_work():
            for chunk in self._solver.chunks(piece.first, piece.last, piece.offset):
                replay.feed(chunk)
                for moves, steps in chunk.slices(piece.chunk_moves):
                    sizes.append(keep(Chunk(moves + first_node if first_node else moves, steps)))
            replay.finish()
            if piece.last is None:
                check_goal(self._problem, replay.occupied)
        return Receipt(
            replay.moves,
            replay.makespan,
            replay.sum_of_costs if self._has_time and piece.last is None else 0,
            sizes,
            time.perf_counter() - began,
            replay.first_step,
            before,
            after=None if piece.last is None else self._fingerprint(replay),
        )

    def _fingerprint(self, replay: Replay) -> bytes:
        """With time, arrivals are part of the state, so the sum of costs is checked too."""
        state = replay.arrival if self._has_time else np.packbits(replay.occupied)
        return hashlib.sha256(state.data).digest()


class ComponentSolver:
    """The same in a mode that searches. A `route` of the whole problem saves finding it again."""

    def __init__(self, problem: Problem, options: Options, route: Route | None = None) -> None:
        self._problem, self._options, self._route = problem, options, route

    def solve(self, piece: Piece, keep: Keep, progress: Progress | None = None) -> Receipt:
        began, options = time.perf_counter(), self._options
        is_covered = covered_nodes(self._problem, piece)
        route = self._route or checked_route(
            restricted(self._problem, is_covered), replace(options, allow_spare=True)
        )
        found, stats = checked_search(route, options, progress)
        node = np.flatnonzero(is_covered).astype(np.int32)
        sizes = [
            keep(Chunk(node[moves], steps))
            for chunk in found.chunks
            for moves, steps in chunk.slices(piece.chunk_moves)
        ]
        pairs = found.certificate
        return Receipt(
            found.moves,
            found.makespan,
            found.sum_of_costs,
            sizes,
            time.perf_counter() - began,
            lower_bound=found.lower_bound,
            length=stats.length,
            certificate=None
            if pairs is None
            else [node[pairs[:, 0]].tolist(), pairs[:, 1].tolist()],
        )


def solver_for(
    split: Split, region: Region | None, options: Options
) -> RegionSolver | ComponentSolver:
    """For pieces that are solved in the process that split them."""
    route = split.route
    if region:
        return RegionSolver.of(region, options, lambda: split.names()[0])
    if options.row.is_search:
        return ComponentSolver(route.problem, options, route if split.is_whole else None)
    return RegionSolver(route.problem, route.forest, options)
