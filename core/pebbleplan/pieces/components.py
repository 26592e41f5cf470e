"""Splits a search between the instance's components, which cannot get in each other's way."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pebbleplan.checker.separator import check_separator
from pebbleplan.errors import IllegalPlanError
from pebbleplan.graph.components import components
from pebbleplan.graph.routing import Route
from pebbleplan.kernels.arrays import Counts, Flags, Nodes
from pebbleplan.kernels.stopwatch import Stopwatch
from pebbleplan.model.ids import Ids
from pebbleplan.model.layout import Layout, reported_length
from pebbleplan.model.plan import Chunk
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.modes.objectives import OBJECTIVES
from pebbleplan.modes.options import Options
from pebbleplan.modes.routes import checked_route
from pebbleplan.pieces.regions import Region
from pebbleplan.pieces.splitting import Keep, Merged, Split, Stored, chunk_moves, group
from pebbleplan.search.result import Progress


class ComponentPiece(NamedTuple):
    """The components from `first` up to `last`; None is the end."""

    strand: int
    first: int
    last: int | None
    chunk_moves: int

    def covers(self, problem: Problem) -> Flags:
        """Whether each node lies in one of them."""
        if (self.first, self.last) == (0, None):
            return np.ones(problem.size, np.bool_)
        label = components(problem)
        return (self.first <= label) & (label < (problem.size if self.last is None else self.last))


class ComponentReceipt(NamedTuple):
    costs: dict[str, Any]
    """By each of the OBJECTIVES, as the checker measured them."""
    chunk_bytes: list[int]
    seconds: float
    lower_bound: int
    certificate: list[list[int]] | None
    """Its nodes, and its times."""

    @property
    def moves(self) -> int:
        return int(self.costs["moves"])


class ComponentSolver:
    """Searches, and gives the moves out once they are checked."""

    def __init__(self, problem: Problem, options: Options, route: Route | None = None) -> None:
        """A `route` of the whole problem saves finding it again."""
        self._problem, self._options, self._route = problem, options, route

    def solve(
        self, piece: ComponentPiece, keep: Keep, progress: Progress | None = None
    ) -> ComponentReceipt:
        watch, options = Stopwatch(), self._options
        is_covered = piece.covers(self._problem)
        route = self._route or checked_route(
            _restricted(self._problem, is_covered), replace(options, allow_spare=True)
        )
        plan = options.method.stream(route, options.time_limit, progress)
        node = np.flatnonzero(is_covered).astype(np.int32)
        sizes: list[int] = []
        for chunk in plan.chunks:
            if sizes and progress:  # Storing a long plan can be cancelled too.
                progress(int(plan.stats.lower_bound), options.objective.cost(plan.stats))
            for moves, steps in chunk.slices(piece.chunk_moves):
                sizes.append(keep(Chunk(node[moves], steps)))
        pairs = plan.separator
        return ComponentReceipt(
            {name: objective.cost(plan.stats) for name, objective in OBJECTIVES.items()},
            sizes,
            watch.seconds(),
            int(plan.stats.lower_bound),
            None if pairs is None else [node[pairs[:, 0]].tolist(), pairs[:, 1].tolist()],
        )


class ComponentSplit(Split):
    """A search with a time limit stays whole, so that the limit holds for the job."""

    piece_type, receipt_type = ComponentPiece, ComponentReceipt

    def __init__(self, problem: Problem, options: Options, piece_moves: int) -> None:
        super().__init__(problem, options, piece_moves)
        self.route.check_length()
        self._cuts: list[int] = []
        if options.time_limit is None and self.route.moves > piece_moves:
            forest, label = self.route.forest, components(problem)
            moves = np.bincount(label[forest.node], np.abs(forest.demand))
            self._cuts = group(moves.astype(np.int64), piece_moves)[0][1:-1]

    @property
    def is_whole(self) -> bool:
        """A forest's plan may be too long to hold, so it is stored as it comes, as a piece is."""
        is_streamed = self.route.flow is None and self.route.moves > self._piece_moves
        return not self._cuts and not is_streamed

    def pieces(self) -> Iterator[tuple[None, list[ComponentPiece]]]:
        ranges = zip([0, *self._cuts], [*self._cuts, None], strict=True)
        size = chunk_moves(len(self._cuts) + 1)
        yield None, [ComponentPiece(number, *each, size) for number, each in enumerate(ranges)]

    def solver(self, region: Region | None) -> ComponentSolver:
        options = replace(self._options, time_limit=self._options.time_left(self._began))
        return ComponentSolver(self._problem, options, None if self._cuts else self.route)

    def names(self) -> tuple[Ids, Nodes]:
        return self._problem.ids, self._problem.starts

    @classmethod
    def stored_solver(cls, options: Options, stored: Stored) -> ComponentSolver:
        return ComponentSolver(stored.problem(), options)

    @classmethod
    def merge(
        cls,
        stats: Stats,
        options: Options,
        solved: Sequence[tuple[ComponentPiece, ComponentReceipt]],
        problem: Callable[[], Problem],
    ) -> Merged:
        if [*(piece.first for piece, _ in solved), None] != [0, *(p.last for p, _ in solved)]:
            raise IllegalPlanError("The pieces do not hold each component once.")
        objective, receipts = options.objective, [receipt for _, receipt in solved]
        costs = {}
        for name, each in OBJECTIVES.items():
            parts = [receipt.costs[name] for receipt in receipts]
            costs[name] = None if None in parts else each.combine(parts)
        stats = stats.with_costs(
            costs,
            length=costs["length"] and reported_length(costs["length"]),
            objective=objective.name,
            lower_bound=objective.combine(receipt.lower_bound for receipt in receipts),
            seconds=stats.seconds + sum(receipt.seconds for receipt in receipts),
        )
        stats = stats.with_costs(optimal=objective.is_met(stats))
        return Merged(stats, _merge_certificates(problem, solved))


def _merge_certificates(
    load: Callable[[], Problem], solved: Sequence[tuple[ComponentPiece, ComponentReceipt]]
) -> Counts | None:
    """The certificate of the piece with the highest bound, made to hold for the whole and checked.

    The walks in the other pieces are met at their starts, or at their targets if those are fewer.
    """
    piece, slowest = max(solved, key=lambda pair: pair[1].lower_bound)
    if slowest.certificate is None:
        return None
    pairs = np.array(slowest.certificate, np.int64).T
    if len(solved) == 1:
        return pairs
    problem = load()
    has_spare_pebbles = len(problem.starts) > len(problem.targets)
    ends = problem.targets if has_spare_pebbles else problem.starts
    others = ends[~piece.covers(problem)[ends]]
    times = np.full(len(others), slowest.lower_bound - 1 if has_spare_pebbles else 0)
    pairs = np.concatenate([pairs, np.column_stack([others, times])])
    check_separator(problem, pairs, slowest.lower_bound)
    return pairs


def _restricted(problem: Problem, is_kept: Flags) -> Problem:
    """The problem on whole components. Its nodes keep their order, their ids and their lengths."""
    layout, place = problem.layout, np.cumsum(is_kept, dtype=np.int32) - 1
    own = Layout(
        Ids(layout.ids.values[is_kept]),
        place[layout.edges[is_kept[layout.edges[:, 0]]]],
        place[layout.one_way[is_kept[layout.one_way[:, 0]]]],
        None if layout.coordinates is None else layout.coordinates[is_kept],
        None if layout.lengths is None else layout.lengths[is_kept[layout.all_edges[:, 0]]],
    )
    starts, targets = (place[nodes[is_kept[nodes]]] for nodes in (problem.starts, problem.targets))
    return Problem(own, starts, targets, int(place[problem.root]) if is_kept[problem.root] else 0)
