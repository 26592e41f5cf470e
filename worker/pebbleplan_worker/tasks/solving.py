"""What small and split jobs share: solving a piece into stored chunks, and summing pieces up."""

import logging
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from pebbleplan.errors import UnavailableError, own_work
from pebbleplan.model.plan import Chunk
from pebbleplan.model.stats import Stats
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import ModeName
from pebbleplan.pieces import Piece, RegionSolver, merge, merge_certificates
from pebbleplan.warmup import warm_up
from pebbleplan_storage.codec import encode_arrays, encode_chunk
from pebbleplan_storage.plans import Extent
from pebbleplan_worker.tasks.packing import Report

_SECONDS_BETWEEN_BOUNDS = 0.25

log = logging.getLogger(__name__)


class BoundsRelay:
    """Passes a search's bounds on a few times a second. A quick search costs no write at all."""

    def __init__(self, store: Callable[[int, int], None]) -> None:
        self._store = store
        self._next = time.monotonic() + _SECONDS_BETWEEN_BOUNDS

    def __call__(self, lower: int, upper: int) -> None:
        if time.monotonic() >= self._next:
            with suppress(UnavailableError):
                self._store(lower, upper)
            self._next = time.monotonic() + _SECONDS_BETWEEN_BOUNDS


def load_kernels(modes: Iterable[ModeName]) -> None:
    """Compile or load every kernel that tasks in these modes call."""
    warm_up(modes)
    encode_chunk(Chunk.join([]))


def solve_piece(
    solver: RegionSolver, piece: Piece, keep: Callable[[bytes], None], relay: BoundsRelay
) -> Report:
    """Solve and check a piece, handing each encoded chunk to `keep`."""
    sizes = []

    def encode(chunk: Chunk) -> None:
        data = encode_chunk(chunk)
        sizes.append(len(data))
        keep(data)

    receipt = solver.solve(piece, encode, relay)
    return Report(receipt, len(sizes), sum(sizes))


def conclude(
    stats: Stats,
    options: Options,
    pieces: Sequence[Piece],
    reports: Sequence[Report],
    names_bytes: int,
) -> tuple[dict[str, Any], list[Extent], bytes | None]:
    """Check the seams between the pieces. Returns the stats, the index and any certificate."""
    receipts = [report.receipt for report in reports]
    with own_work():
        merged = merge(stats, options, pieces, receipts)
    log.info("Solved in %d moves.", merged.moves)
    job_stats = vars(merged) | {
        "pieces": len(pieces),
        "largest_piece": max((report.receipt.moves for report in reports), default=0),
        "stored_bytes": names_bytes + sum(report.stored_bytes for report in reports),
        "checked": True,  # In mode count, the split has verified the proof of the count.
    }
    index = [Extent(p.region, report.chunks) for p, report in zip(pieces, reports, strict=True)]
    pairs = merge_certificates(receipts)
    return job_stats, index, None if pairs is None else encode_arrays([pairs])
