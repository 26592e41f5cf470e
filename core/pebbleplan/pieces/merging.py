"""Checks that checked pieces make one plan, without reading a move."""

from collections.abc import Sequence
from dataclasses import replace

from pebbleplan.errors import IllegalPlanError
from pebbleplan.model.stats import Stats
from pebbleplan.modes.options import Options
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
    if options.mode in ("sequential", "timed") and moves != stats.lower_bound:
        raise IllegalPlanError(
            f"The pieces make {moves:,} moves, where {stats.lower_bound:,} are needed."
        )
    if not options.has_time:
        return replace(stats, seconds=seconds)

    makespan = max((receipt.makespan for receipt in receipts), default=0)
    costs = sum(receipt.sum_of_costs for receipt in receipts)
    stats = replace(stats, moves=moves, makespan=makespan, sum_of_costs=costs, seconds=seconds)
    if options.mode == "timed":
        return stats
    bound = max(receipt.lower_bound or 0 for receipt in receipts)
    return replace(stats, lower_bound=bound, optimal=bound == makespan)


def _check_seams(options: Options, pieces: Sequence[Piece], receipts: Sequence[Receipt]) -> None:
    """In each region, the pieces must lead from the starts to the targets, one after another."""
    region, pebbles, clock = -1, None, 0
    for index, (piece, receipt) in enumerate(zip(pieces, receipts, strict=True)):
        if pebbles is None:
            region += 1
            clock = 0 if options.has_time else clock
        is_early = receipt.first_step is not None and receipt.first_step < clock
        if piece.region != region or receipt.before != pebbles or is_early:
            raise IllegalPlanError(f"Piece {index} does not begin where the one before it ends.")
        pebbles, clock = receipt.after, max(clock, receipt.makespan)
    if pebbles is not None:
        raise IllegalPlanError("The last piece does not end on the targets.")
