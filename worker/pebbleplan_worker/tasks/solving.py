"""What small and split jobs share: solving a piece into stored chunks, and summing pieces up."""

import logging
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from pebbleplan.errors import UnavailableError, own_work
from pebbleplan.model.plan import Chunk
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import ModeName
from pebbleplan.pieces.splitting import Keep, Piece, Receipt
from pebbleplan.pieces.table import split_type
from pebbleplan.warmup import warm_up
from pebbleplan_storage.results.codec import encode_arrays, encode_chunk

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


def load_kernels(modes: Iterable[ModeName], everything: bool = True) -> None:
    """Compile or load every kernel that tasks in these modes call, or only those that all call."""
    warm_up(modes, everything)
    encode_chunk(Chunk.join([]))


def encoding(store: Callable[[bytes], None]) -> Keep:
    """Hands each chunk to `store`, encoded."""

    def keep(chunk: Chunk) -> int:
        store(data := encode_chunk(chunk))
        return len(data)

    return keep


def conclude(
    stats: Stats,
    options: Options,
    solved: Sequence[tuple[Piece, Receipt]],
    names_bytes: int,
    problem: Callable[[], Problem],
) -> tuple[dict[str, Any], bytes | None]:
    """Check the seams between the pieces. Returns the job's stats, and any certificate."""
    with own_work():
        merged, proof = split_type(options).merge(stats, options, solved, problem)
    size = names_bytes + sum(sum(receipt.chunk_bytes) for _, receipt in solved)
    final = job_stats(merged, [receipt.moves for _, receipt in solved], size)
    return final, None if proof is None else encode_arrays([proof])


def job_stats(stats: Stats, piece_moves: Sequence[int], stored_bytes: int) -> dict[str, Any]:
    """Those of a job that has passed the checker, or in mode count its proof has."""
    log.info("Solved in %d moves.", stats.moves)
    return vars(stats) | {
        "objective_bound": stats.lower_bound,
        "pieces": len(piece_moves),
        "largest_piece": max(piece_moves, default=0),
        "stored_bytes": stored_bytes,
        "checked": True,
    }
