"""Splits a plan with the fewest moves: at the zero-demand edges, and then within a region."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np

from pebbleplan.checker.forest import check_arcs
from pebbleplan.checker.goal import check_cover, check_goal
from pebbleplan.checker.replay import Replay
from pebbleplan.errors import IllegalPlanError, own_work
from pebbleplan.kernels.arrays import Nodes
from pebbleplan.kernels.stopwatch import Stopwatch
from pebbleplan.model.ids import Ids
from pebbleplan.model.plan import Chunk
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.modes.forests import ForestSolver
from pebbleplan.modes.kinds import Mode
from pebbleplan.modes.options import Options
from pebbleplan.pieces.regions import Region, renumber
from pebbleplan.pieces.splitting import Keep, Merged, Split, Stored, chunk_moves, group
from pebbleplan.search.result import Progress
from pebbleplan.tree.forest import Forest

# Up to here, numbering the nodes anew costs more than it saves.
MOST_NODES_AS_THEY_ARE = 1000


class RegionPiece(NamedTuple):
    """A region's trips (sequential) or steps (timed) from `first` up to `last`; None is the end."""

    strand: int
    """The number of its region."""
    first: int
    last: int | None
    moves: int
    offset: int
    """The moves of all earlier pieces."""
    chunk_moves: int


class RegionReceipt(NamedTuple):
    moves: int
    chunk_bytes: list[int]
    seconds: float
    first_step: int | None
    makespan: int
    sum_of_costs: int
    """The whole region's, in its last piece, and otherwise 0."""
    before: bytes | None
    """A fingerprint of the pebbles. None stands for the region's starts."""
    after: bytes | None
    """Likewise. None means that they are on the region's targets."""


class RegionSolver:
    """Solves the pieces of one region, and replays their moves as it gives them out."""

    def __init__(self, problem: Problem, forest: Forest, mode: Mode, first: int = 0) -> None:
        """The forest's moves are replayed on `problem`, whose node 0 is the plan's node `first`."""
        self._problem, self._first, self._has_time = problem, first, mode.has_time
        self._solver: ForestSolver = mode.load_solver()(forest)

    @classmethod
    def of(cls, region: Region, mode: Mode, plan_ids: Callable[[], Ids]) -> Self:
        return cls(region.as_problem(plan_ids), region.as_forest(), mode, region.first)

    def solve(
        self, piece: RegionPiece, keep: Keep, progress: Progress | None = None
    ) -> RegionReceipt:
        watch, first_node = Stopwatch(), self._first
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
        return RegionReceipt(
            replay.moves,
            sizes,
            watch.seconds(),
            replay.first_step,
            replay.makespan,
            replay.sum_of_costs if self._has_time and piece.last is None else 0,
            before,
            after=None if piece.last is None else self._fingerprint(replay),
        )

    def _fingerprint(self, replay: Replay) -> bytes:
        """With time, arrivals are part of the state, so the sum of costs is checked too."""
        state = replay.arrival if self._has_time else np.packbits(replay.occupied)
        return hashlib.sha256(state.data).digest()


class StoredRegions:
    """Solves the pieces of any region, and keeps the last region set up."""

    def __init__(self, options: Options, stored: Stored) -> None:
        self._options, self._stored = options, stored
        self._last: dict[int, RegionSolver] = {}

    def solve(
        self, piece: RegionPiece, keep: Keep, progress: Progress | None = None
    ) -> RegionReceipt:
        options, stored = self._options, self._stored

        def plan_ids() -> Ids:
            """For an error's message. The split may not have stored them yet."""
            return ForestSplit(stored.problem(), options, piece_moves=0).names()[0]

        if piece.strand not in self._last:
            self._last.clear()
            region = stored.region(piece.strand)
            self._last[piece.strand] = RegionSolver.of(region, options.method, plan_ids)
        return self._last[piece.strand].solve(piece, keep)


class ForestSplit(Split):
    """Cuts at the zero-demand edges, packs the small parts, and cuts the large ones further.

    It takes time linear in the forest. No piece exceeds twice `piece_moves`, unless one pebble's
    way or one step does.
    """

    piece_type, receipt_type = RegionPiece, RegionReceipt

    def __init__(self, problem: Problem, options: Options, piece_moves: int) -> None:
        super().__init__(problem, options, piece_moves)
        self.route.check_length()
        self._has_regions = problem.size > MOST_NODES_AS_THEY_ARE or self.route.moves > piece_moves
        """If not, the one piece is solved and checked on the problem itself, in its own numbers."""

    @property
    def is_whole(self) -> bool:
        """Up to one and a half times `piece_moves`, grouping makes one group."""
        return 2 * self.route.moves < 3 * self._piece_moves

    def pieces(self) -> Iterator[tuple[Region | None, list[RegionPiece]]]:
        if not self.route.moves:
            return
        if not self._has_regions:
            yield None, [RegionPiece(0, 0, None, self.route.moves, 0, chunk_moves(1))]
            return
        mode, (begins, region_moves) = self._options.method, self._regions()
        size, offset = chunk_moves(len(region_moves) if mode.has_time else 1), 0
        for number, (first, last) in enumerate(pairwise(begins)):
            own = self.route.forest.section(first, last)
            cuts, sizes = [0, 0], [region_moves[number]]
            if 2 * sizes[0] > 3 * self._piece_moves:
                cuts, sizes = group(mode.load_solver()(own).unit_moves(), self._piece_moves)
            offsets = accumulate(sizes[:-1], initial=offset)
            ranges = zip(cuts[:-1], [*cuts[1:-1], None], sizes, offsets, strict=True)
            pieces = [RegionPiece(number, *each, size) for each in ranges]
            yield Region(first, own.parent, own.pebble, own.target, own.demand < 0), pieces
            offset += region_moves[number]

    def solver(self, region: Region | None) -> RegionSolver:
        if region is None:
            return RegionSolver(self._problem, self.route.forest, self._options.method)
        return RegionSolver.of(region, self._options.method, lambda: self.names()[0])

    def confirm(self) -> Stats:
        """And that the regions stand for the instance."""
        if self._has_regions:
            forest = self.route.forest
            with own_work():
                check_cover(self._problem, forest.node, forest.pebble, forest.target)
                check_arcs(self._problem, forest.node, forest.parent, forest.demand < 0)
        return super().confirm()

    def names(self) -> tuple[Ids, Nodes]:
        if self._has_regions:
            return renumber(self._problem, self.route.forest.node)
        return self._problem.ids, self._problem.starts

    @classmethod
    def stored_solver(cls, options: Options, stored: Stored) -> StoredRegions:
        return StoredRegions(options, stored)

    @classmethod
    def merge(
        cls,
        stats: Stats,
        options: Options,
        solved: Sequence[tuple[RegionPiece, RegionReceipt]],
        problem: Callable[[], Problem],
    ) -> Merged:
        has_time, receipts = options.method.has_time, [receipt for _, receipt in solved]
        _check_seams(solved, has_time)
        if (moves := sum(receipt.moves for receipt in receipts)) != stats.moves:
            raise IllegalPlanError(
                f"The pieces make {moves:,} moves, where {stats.moves:,} are needed."
            )
        costs = {"seconds": stats.seconds + sum(receipt.seconds for receipt in receipts)}
        if has_time:
            costs["makespan"] = max((receipt.makespan for receipt in receipts), default=0)
            costs["sum_of_costs"] = sum(receipt.sum_of_costs for receipt in receipts)
        return Merged(stats.with_costs(costs))

    def _regions(self) -> tuple[list[int], list[int]]:
        """Where each begins in the forest, with the end; and the moves in each."""
        forest = self.route.forest
        if self.is_whole:
            return [0, len(forest.node)], [self.route.moves]
        begins, part_moves = forest.parts()
        groups, sizes = group(part_moves, self._piece_moves)
        return begins[groups].tolist(), sizes


def _check_seams(solved: Sequence[tuple[RegionPiece, RegionReceipt]], has_time: bool) -> None:
    """In each region, the pieces must lead from the starts to the targets, one after another."""
    region, pebbles, clock = -1, None, 0
    for index, (piece, receipt) in enumerate(solved):
        if pebbles is None:
            region += 1
            clock = 0 if has_time else clock
        is_early = receipt.first_step is not None and receipt.first_step < clock
        if piece.strand != region or receipt.before != pebbles or is_early:
            raise IllegalPlanError(f"Piece {index} does not begin where the one before it ends.")
        pebbles, clock = receipt.after, max(clock, receipt.makespan)
    if pebbles is not None:
        raise IllegalPlanError("The last piece does not end on the targets.")
