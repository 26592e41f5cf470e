"""Splits an instance into pieces of similar size, in time linear in its forest."""

import time
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from pebbleplan.checker.goal import check_cover
from pebbleplan.graph.components import components
from pebbleplan.graph.routing import Route
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.ids import Ids
from pebbleplan.model.instance import Instance
from pebbleplan.model.plan import CHUNK_MOVES
from pebbleplan.model.stats import Stats
from pebbleplan.modes.forests import ForestSolver
from pebbleplan.modes.options import Options
from pebbleplan.modes.routes import checked_route
from pebbleplan.pieces.regions import Region, Renumbering, component_regions, whole_region
from pebbleplan.tree.forest import Forest

# The reader of a timed plan holds a chunk of every region at once, so they share this many moves.
_INTERLEAVED_MOVES = 16 * CHUNK_MOVES
_LEAST_CHUNK_MOVES = 4096

_Span: TypeAlias = tuple[int, int | None, int]
"""A piece's `first`, `last` and `moves`."""


class Piece(NamedTuple):
    """A region's trips (sequential) or steps (timed) from `first` up to `last`; None is the end."""

    region: int
    first: int
    last: int | None
    moves: int
    """In a mode that searches, the fewest that the region could do with."""
    offset: int
    """The moves of all earlier pieces."""
    chunk_moves: int


class Split(NamedTuple):
    """The pieces' moves will name nodes by their position in `ids`, as `starts` does."""

    stats: Stats
    ids: Ids
    starts: Nodes
    regions: list[Region]
    pieces: list[Piece]
    routed: Route | None = None
    """Of a search that stays whole, which would otherwise find it again."""


def split(instance: Instance, options: Options, piece_moves: int) -> Split:
    """Cut at the zero-demand edges, pack the small parts, and cut the large ones further.

    No piece exceeds twice `piece_moves`, unless one pebble's way or one step does. A search
    can only be cut between components.
    """
    began, problem = time.perf_counter(), instance.problem
    routed = checked_route(problem, options)
    if not options.row.has_plan:
        parts = Split(routed.stats(), problem.ids, problem.starts, [], [])
    else:
        divide = _by_component if options.row.is_search else _by_demand
        parts = divide(routed, options, piece_moves)
    return parts._replace(stats=replace(parts.stats, seconds=time.perf_counter() - began))


def _by_demand(routed: Route, options: Options, piece_moves: int) -> Split:
    forest = routed.forest
    check_cover(routed.problem, forest.node, forest.pebble, forest.target)
    begins, moves = forest.parts()
    groups, sizes = _group(moves, piece_moves)
    cuts = begins[groups].tolist()
    numbers = Renumbering(routed.problem, forest.node)
    regions = numbers.regions(cuts, forest.pebble, forest.target, forest.parent) if sizes else []
    spans: list[list[_Span]] = [
        _cut(forest.section(first, last), options, piece_moves)
        if 2 * size > 3 * piece_moves
        else [(0, None, size)]
        for (first, last), size in zip(pairwise(cuts), sizes, strict=True)
    ]
    return Split(routed.stats(), numbers.ids, numbers.starts, regions, _pieces(spans, options))


def _cut(forest: Forest, options: Options, piece_moves: int) -> list[_Span]:
    """A large region's windows of steps, or its stages."""
    solver: ForestSolver = options.row.load_solver()(forest)
    cuts, sizes = _group(solver.unit_moves(), piece_moves)
    return list(zip(cuts[:-1].tolist(), [*cuts[1:-1].tolist(), None], sizes, strict=True))


def _by_component(routed: Route, options: Options, piece_moves: int) -> Split:
    """A search with a time limit stays whole, so that the limit holds for the job."""
    problem = routed.problem
    if options.time_limit is None and routed.moves > piece_moves:
        label = components(problem)
        moves = np.bincount(label, np.abs(routed.rooting.demand)).astype(np.int64)
        groups, sizes = _group(moves, piece_moves)
        if len(sizes) > 1:
            region = groups.searchsorted(label, "right") - 1
            node, starts, regions = component_regions(problem, region)
            pieces = _pieces([[(0, None, size)] for size in sizes], options)
            return Split(routed.stats(), Ids(problem.ids.values[node]), starts, regions, pieces)
    regions, pieces = [whole_region(problem)], _pieces([[(0, None, routed.moves)]], options)
    return Split(routed.stats(), problem.ids, problem.starts, regions, pieces, routed)


def _pieces(spans: list[list[_Span]], options: Options) -> list[Piece]:
    share = _INTERLEAVED_MOVES // len(spans) if spans and options.row.has_time else 2 * CHUNK_MOVES
    chunk_moves = min(max(share, _LEAST_CHUNK_MOVES), 2 * CHUNK_MOVES)
    pieces, offset = [], 0
    for region, own in enumerate(spans):
        for first, last, moves in own:
            pieces.append(Piece(region, first, last, moves, offset, chunk_moves))
            offset += moves
    return pieces


def _group(moves: Counts, piece_moves: int) -> tuple[Counts, list[int]]:
    """Where to cut a row of items into groups of about `piece_moves`, and each group's moves."""
    cuts, sizes = _group_greedily(moves, min(piece_moves, 2**61))
    return cuts, sizes.tolist()


@kernel
def _group_greedily(moves: Counts, piece_moves: int) -> tuple[Counts, Counts]:
    total = 0
    for i in range(len(moves)):
        total += moves[i]
    aim = -(-total // max(1, (total + piece_moves // 2) // piece_moves))
    cuts, sizes = np.empty((2, len(moves) + 1), np.int64)
    count = 0
    for i in range(len(moves)):
        held = sizes[count - 1] if count else 0
        is_full = held >= aim or held + moves[i] > 2 * piece_moves
        if count == 0 or (is_full and held > 0 and moves[i] > 0):
            cuts[count], sizes[count] = i, 0
            count += 1
        sizes[count - 1] += moves[i]
    cuts[count] = len(moves)
    return cuts[: count + 1], sizes[:count]
