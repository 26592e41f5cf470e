"""A plan, held whole or read as a stream."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.kernels.arrays import Counts, IdArray, Nodes, Pairs
from pebbleplan.model.ids import Id, Ids
from pebbleplan.model.limits import MAX_MOVES_IN_MEMORY, MAX_PATH_MOVES
from pebbleplan.model.paths import Path, pebble_paths
from pebbleplan.model.stats import Stats

CHUNK_MOVES = 1 << 18


class Chunk(NamedTuple):
    """Consecutive moves between node numbers, and the step of each. It may end within a step."""

    moves: Pairs
    steps: Counts

    def slices(self, size: int = CHUNK_MOVES) -> Iterator["Chunk"]:
        for first in range(0, len(self.steps), size):
            yield Chunk(self.moves[first : first + size], self.steps[first : first + size])

    @staticmethod
    def join(chunks: Iterable["Chunk"]) -> "Chunk":
        empty = Chunk(np.empty((0, 2), np.int32), np.empty(0, np.int64))
        moves, steps = zip(empty, *chunks, strict=True)
        return Chunk(np.concatenate(moves), np.concatenate(steps))


class _ReadOnce:
    """A second reading would silently give a part of the plan, or none of it."""

    def __init__(self, chunks: Iterable[Chunk]) -> None:
        self._unread = [chunks]

    def __iter__(self) -> Iterator[Chunk]:
        if not self._unread:
            raise InputError(
                "This stream has been read already, and keeps nothing. "
                "Make another, or use solve for a plan that can be read many times."
            )
        return iter(self._unread.pop())


@dataclass(frozen=True, eq=False, repr=False)
class PlanStream:
    """A plan of any length, read once. Iterating gives `(moves, steps)` arrays, as in a `Plan`."""

    ids: Ids
    starts: Nodes
    mode: str
    stats: Stats
    chunks: Iterable[Chunk]
    separator: Counts | None = None
    """The certificate, in node numbers."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "chunks", _ReadOnce(self.chunks))

    def __iter__(self) -> Iterator[tuple[IdArray, Counts]]:
        return ((self.ids.values[moves], steps) for moves, steps in self.chunks)

    @property
    def certificate(self) -> list[tuple[Id, int]] | None:
        """As in a `Plan`."""
        if self.separator is None:
            return None
        nodes, times = self.separator.T
        return list(zip(self.ids.values[nodes].tolist(), times.tolist(), strict=True))

    def require_moves(self, purpose: str) -> None:
        """Refuse the stats of mode `count` in place of a plan."""
        if self.mode == "count":
            raise InputError(f"Mode count makes no plan to {purpose}. Solve in another mode.")

    def paths(self) -> list[Path]:
        """One path per pebble, in the order of the starts. Built in memory, so capped."""
        self.require_moves("follow")
        MAX_PATH_MOVES.enforce(
            self.stats.moves,
            "Paths are built in memory and the plan has {} moves",
            "Read it as a stream of moves instead, such as CSV.",
        )
        return pebble_paths(self.ids, self.starts, *Chunk.join(self.chunks))

    def collect(self) -> "Plan":
        """Read the whole plan into memory."""
        count, end = 0 if self.mode == "count" else self.stats.moves, 0
        check_fits_in_memory(count)
        moves, steps = np.empty((count, 2), self.ids.values.dtype), np.empty(count, np.int64)
        for chunk in self.chunks:
            begin, end = end, end + len(chunk.steps)
            moves[begin:end], steps[begin:end] = self.ids.values.take(chunk.moves), chunk.steps
        plan = Plan(self.ids, self.starts, self.mode, self.stats, moves[:end], steps[:end])
        plan.certificate = self.certificate
        return plan


class Plan:
    """`moves` is an (m, 2) array of the user's ids, from and to, in the order of `steps`."""

    certificate: list[tuple[Id, int]] | None = None
    """In mode `min-makespan`, the proof of `stats.lower_bound`: pairs of a node and a time, fewer
    than the starts and than the targets. Every walk, waits included, from a start at time 0 to a
    target at time `lower_bound` − 1 meets one of them."""

    def __init__(
        self,
        ids: Ids,
        starts: Nodes,
        mode: str,
        stats: Stats,
        moves: IdArray,
        steps: Counts | None = None,
    ) -> None:
        self._ids, self._starts = ids, starts
        self.mode = mode
        self.stats = stats
        self.moves = moves
        if steps is not None:
            self.steps = steps

    @cached_property
    def steps(self) -> Counts:
        """The step of each move, from 0. A sequential plan's are only made when asked for."""
        return np.arange(len(self.moves), dtype=np.int64)

    def paths(self) -> list[Path]:
        """For each pebble, in the order of the starts, its `route` and its arrival `times`."""
        return self.stream().paths()

    def stream(self) -> PlanStream:
        chunks = (
            Chunk(self._ids.find(self.moves[i : i + CHUNK_MOVES]), self.steps[i : i + CHUNK_MOVES])
            for i in range(0, len(self.moves), CHUNK_MOVES)
        )
        separator = None
        if self.certificate is not None:
            nodes, times = np.array(self.certificate, object).reshape(-1, 2).T
            separator = np.column_stack([self._ids.find(nodes), times.astype(np.int64)])
        return PlanStream(self._ids, self._starts, self.mode, self.stats, chunks, separator)

    def __repr__(self) -> str:
        return f"<Plan {self.mode}: {self.stats.moves:,} moves>"


def check_fits_in_memory(moves: int) -> None:
    MAX_MOVES_IN_MEMORY.enforce(
        moves,
        "The plan has {} moves to hold in memory",
        "Read it as a stream instead, with pebbleplan.stream or solve --output.",
    )
