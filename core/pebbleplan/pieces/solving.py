"""Solves one piece, and replays its moves as they are made."""

import hashlib
import time
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pebbleplan.checker.arcs import list_arcs
from pebbleplan.checker.goal import check_goal
from pebbleplan.checker.replay import Replay
from pebbleplan.graph.routing import Route
from pebbleplan.kernels.arrays import Counts, flags
from pebbleplan.model.plan import Chunk
from pebbleplan.modes.options import Options
from pebbleplan.pieces.regions import Region
from pebbleplan.pieces.splitting import Piece
from pebbleplan.tree.balance import sequential_chunks
from pebbleplan.tree.forest import Forest
from pebbleplan.tree.stages import Stages
from pebbleplan.tree.traffic import direct_traffic
from pebbleplan.tree.windows import Timetable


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
    """On the makespan, in mode `min-makespan`."""
    seconds: float


class RegionSolver:
    """Solves a region's pieces, in any order. Setting it up takes O(n), so keep it between them."""

    def __init__(self, region: Region, options: Options, routed: Route | None = None) -> None:
        self._region, self._options, self._routed = region, options, routed
        self._problem = region.as_problem()
        self._arcs = list_arcs(self._problem)

    def solve(
        self,
        piece: Piece,
        emit: Callable[[Chunk], None],
        progress: Callable[[int, int], None] | None = None,
    ) -> Receipt:
        """Pass the piece's moves to `emit` as they are checked. It may raise after some."""
        began, lower_bound = time.perf_counter(), None
        if self._options.mode == "min-makespan":
            from pebbleplan.search.makespan.search import least_makespan

            found = least_makespan(self._problem, self._options.time_limit, progress, self._routed)
            arrival, chunks, lower_bound = None, found.chunks, found.lower_bound
        else:
            arrival, chunks = self._window(piece) if self._options.has_time else self._stage(piece)

        sequential = not self._options.has_time
        replay = Replay(self._problem, self._arcs, sequential=sequential, arrival=arrival)
        before = None if arrival is None else self._fingerprint(replay)
        first_node = int(self._region.frame[0])
        for chunk in chunks:
            for moves, steps in chunk.slices(piece.chunk_moves):
                replay.feed(Chunk(moves, steps))
                emit(Chunk(moves + first_node if first_node else moves, steps))
        replay.finish()
        if piece.last is None:
            check_goal(self._problem, replay.occupied)
        return Receipt(
            replay.moves,
            replay.first_step,
            replay.makespan,
            0 if sequential or piece.last is not None else replay.sum_of_costs,
            before,
            None if piece.last is None else self._fingerprint(replay),
            lower_bound,
            time.perf_counter() - began,
        )

    def _stage(self, piece: Piece) -> tuple[Counts | None, Iterable[Chunk]]:
        is_whole = piece.first == 0 and piece.last is None
        forest = self._forest if is_whole else self._stages.stage(piece.first, piece.last)
        arrival = np.subtract(forest.pebble, 1, dtype=np.int64) if piece.first else None
        return arrival, sequential_chunks(forest, piece.offset)

    def _window(self, piece: Piece) -> tuple[Counts | None, Iterable[Chunk]]:
        timetable = self._timetable
        last = timetable.makespan if piece.last is None else piece.last
        arrival = timetable.arrivals(piece.first) if piece.first else None
        return arrival, timetable.chunks(piece.first, last, piece.chunk_moves)

    def _fingerprint(self, replay: Replay) -> bytes:
        """With time, arrivals are part of the state, so the sum of costs is checked too."""
        state = replay.arrival if self._options.has_time else np.packbits(replay.occupied)
        return hashlib.sha256(state.data).digest()

    @cached_property
    def _forest(self) -> Forest:
        region, size = self._region, self._problem.size
        pebble, target = flags(size, region.starts), flags(size, region.targets)
        return Forest.between(np.arange(size, dtype=np.int32), region.parent, pebble, target)

    @cached_property
    def _stages(self) -> Stages:
        return Stages(self._forest)

    @cached_property
    def _timetable(self) -> Timetable:
        return Timetable(self._forest, direct_traffic(self._forest))
