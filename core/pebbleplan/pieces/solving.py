"""Solves one piece, and replays its moves as they are made."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pebbleplan.checker.goal import check_goal
from pebbleplan.checker.replay import Replay
from pebbleplan.errors import own_work
from pebbleplan.graph.routing import Route
from pebbleplan.kernels.arrays import flags
from pebbleplan.model.plan import Chunk
from pebbleplan.modes.forests import ForestSolver
from pebbleplan.modes.options import Options
from pebbleplan.modes.routes import checked_route
from pebbleplan.modes.searches import checked_search
from pebbleplan.pieces.regions import Region
from pebbleplan.pieces.splitting import Piece
from pebbleplan.search.result import Progress
from pebbleplan.tree.forest import Forest


class Receipt(NamedTuple):
    """What the checker saw of a piece: enough to check its seams without its moves."""

    moves: int
    first_step: int | None
    makespan: int
    sum_of_costs: int
    """The whole region's, in its last piece, and otherwise 0."""
    before: bytes | None
    """A fingerprint of the pebbles. None stands for the region's starts."""
    after: bytes | None
    """Likewise. None means that they are on the region's targets."""
    lower_bound: int | None
    """In a mode that searches, like `length`."""
    seconds: float
    length: float | None = None
    certificate: list[list[int]] | None = None
    """Its nodes and its times, and then the region's starts and targets, in the plan's numbers."""


class RegionSolver:
    """Solves a region's pieces, in any order. Setting it up takes O(n), so keep it between them."""

    def __init__(self, region: Region, options: Options, routed: Route | None = None) -> None:
        self._region, self._options, self._routed = region, options, routed
        self._problem = region.as_problem()

    def solve(
        self, piece: Piece, emit: Callable[[Chunk], None], progress: Progress | None = None
    ) -> Receipt:
        """Pass the piece's moves to `emit` as they are checked. It may raise after some."""
        began, first_node = time.perf_counter(), int(self._region.frame[0])

        def emit_in_place(chunk: Chunk) -> None:
            for moves, steps in chunk.slices(piece.chunk_moves):
                emit(Chunk(moves + first_node if first_node else moves, steps))

        with own_work():
            if self._options.row.is_search:
                receipt = self._search(emit_in_place, progress)
            else:
                receipt = self._follow_forest(piece, emit_in_place)
        return receipt._replace(seconds=time.perf_counter() - began)

    def _search(self, emit: Callable[[Chunk], None], progress: Progress | None) -> Receipt:
        problem, options, first = self._problem, self._options, int(self._region.frame[0])
        route = self._routed or checked_route(problem, replace(options, allow_spare=True))
        found, stats = checked_search(route, options, progress)
        for chunk in found.chunks:
            emit(chunk)
        certificate = None
        if found.certificate is not None:
            nodes, times = found.certificate.T
            parts = nodes + first, times, problem.starts + first, problem.targets + first
            certificate = [part.tolist() for part in parts]
        return Receipt(
            found.moves,
            first_step=None,
            makespan=found.makespan,
            sum_of_costs=found.sum_of_costs,
            before=None,
            after=None,
            lower_bound=found.lower_bound,
            seconds=0.0,
            length=stats.length,
            certificate=certificate,
        )

    def _follow_forest(self, piece: Piece, emit: Callable[[Chunk], None]) -> Receipt:
        solver, has_time = self._solver, self._options.row.has_time
        arrival = solver.arrivals(piece.first) if piece.first else None
        replay = Replay(self._problem, sequential=not has_time, arrival=arrival)
        before = None if arrival is None else self._fingerprint(replay)
        for chunk in solver.chunks(piece.first, piece.last, piece.offset):
            replay.feed(chunk)
            emit(chunk)
        replay.finish()
        if piece.last is None:
            check_goal(self._problem, replay.occupied)
        return Receipt(
            replay.moves,
            replay.first_step,
            replay.makespan,
            replay.sum_of_costs if has_time and piece.last is None else 0,
            before,
            None if piece.last is None else self._fingerprint(replay),
            lower_bound=None,
            seconds=0.0,
        )

    def _fingerprint(self, replay: Replay) -> bytes:
        """With time, arrivals are part of the state, so the sum of costs is checked too."""
        state = replay.arrival if self._options.row.has_time else np.packbits(replay.occupied)
        return hashlib.sha256(state.data).digest()

    @cached_property
    def _solver(self) -> ForestSolver:
        region, size = self._region, self._problem.size
        pebble, target = flags(size, region.starts), flags(size, region.targets)
        forest = Forest.between(np.arange(size, dtype=np.int32), region.parent, pebble, target)
        solver: ForestSolver = self._options.row.load_solver()(forest)
        return solver
