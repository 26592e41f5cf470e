"""Checks that checked pieces make one plan, without reading a move."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pebbleplan.checker.separator import check_separator
from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Counts
from pebbleplan.model.layout import reported_length
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.modes.options import Options
from pebbleplan.pieces.components import covered_nodes
from pebbleplan.pieces.solving import Receipt
from pebbleplan.pieces.splitting import Piece


def merge(
    stats: Stats, options: Options, pieces: Sequence[Piece], receipts: Sequence[Receipt]
) -> Stats:
    """The whole plan's stats, from the split's and from what the checker saw of each piece."""
    if len(receipts) != len(pieces):
        raise IllegalPlanError(f"Only {len(receipts)} of the {len(pieces)} pieces were solved.")
    _check_seams(options, pieces, receipts)
    seconds = stats.seconds + sum(receipt.seconds for receipt in receipts)
    moves = sum(receipt.moves for receipt in receipts)
    mode, stats = options.row, replace(stats, seconds=seconds)
    if mode.has_plan and not mode.is_search and moves != stats.moves:
        raise IllegalPlanError(
            f"The pieces make {moves:,} moves, where {stats.moves:,} are needed."
        )
    if mode.has_time:
        makespan = max((receipt.makespan for receipt in receipts), default=0)
        costs = sum(receipt.sum_of_costs for receipt in receipts)
        stats = replace(stats, moves=moves, makespan=makespan, sum_of_costs=costs)
    if not mode.is_search:
        return stats
    bounds = [receipt.lower_bound for receipt in receipts]
    bound = max(bounds) if mode.objective == "makespan" else sum(bounds)
    length = sum(math.nan if receipt.length is None else receipt.length for receipt in receipts)
    optimal = bound == getattr(stats, mode.objective)
    return replace(stats, lower_bound=bound, optimal=optimal, length=reported_length(length))


def merge_certificates(
    problem: Problem, pieces: Sequence[Piece], receipts: Sequence[Receipt]
) -> Counts:
    """The certificate of the piece with the highest bound, made to hold for the whole and checked.

    The walks in the other pieces are met at their starts, or at their targets if those are fewer.
    """
    piece, slowest = max(zip(pieces, receipts, strict=True), key=lambda pair: pair[1].lower_bound)
    pairs = np.array(slowest.certificate, np.int64).T
    if len(pieces) == 1:
        return pairs
    has_spare_pebbles = len(problem.starts) > len(problem.targets)
    ends = problem.targets if has_spare_pebbles else problem.starts
    others = ends[~covered_nodes(problem, piece)[ends]]
    times = np.full(len(others), slowest.lower_bound - 1 if has_spare_pebbles else 0)
    pairs = np.concatenate([pairs, np.column_stack([others, times])])
    check_separator(problem, pairs, slowest.lower_bound)
    return pairs


def _check_seams(options: Options, pieces: Sequence[Piece], receipts: Sequence[Receipt]) -> None:
    """In each region, the pieces must lead from the starts to the targets, one after another."""
    region, pebbles, clock = -1, None, 0
    for index, (piece, receipt) in enumerate(zip(pieces, receipts, strict=True)):
        if pebbles is None:
            region += 1
            clock = 0 if options.row.has_time else clock
        is_early = receipt.first_step is not None and receipt.first_step < clock
        if piece.region != region or receipt.before != pebbles or is_early:
            raise IllegalPlanError(f"Piece {index} does not begin where the one before it ends.")
        pebbles, clock = receipt.after, max(clock, receipt.makespan)
    if pebbles is not None:
        raise IllegalPlanError("The last piece does not end on the targets.")
