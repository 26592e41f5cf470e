"""A plan, held whole or read as a stream."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Counts, IdArray, Nodes, Pairs
from pebbleplan.model.ids import Ids
from pebbleplan.model.limits import MAX_MOVES_IN_MEMORY
from pebbleplan.model.paths import Path, pebble_paths
from pebbleplan.model.stats import Stats
from pebbleplan.modes.options import Mode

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


@dataclass(frozen=True, eq=False, repr=False)
class PlanStream:
    """A plan of any length, read once. Iterating gives `(moves, steps)` arrays, as in a `Plan`."""

    ids: Ids
    starts: Nodes
    mode: Mode
    stats: Stats
    chunks: Iterable[Chunk]

    def __iter__(self) -> Iterator[tuple[IdArray, Counts]]:
        for moves, steps in self.chunks:
            yield self.ids.values[moves], steps

    def collect(self) -> "Plan":
        """Read the whole plan into memory."""
        if self.mode != "count":
            check_fits_in_memory(self.stats.moves)
        moves, steps = Chunk.join(self.chunks)
        return Plan(self.ids, self.starts, self.mode, self.stats, self.ids.values[moves], steps)


class Plan:
    """`moves` is an (m, 2) array of the user's ids, from and to, in the order of `steps`."""

    def __init__(
        self,
        ids: Ids,
        starts: Nodes,
        mode: Mode,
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
        return pebble_paths(self.stream())

    def stream(self) -> PlanStream:
        chunks = (
            Chunk(self._ids.find(self.moves[i : i + CHUNK_MOVES]), self.steps[i : i + CHUNK_MOVES])
            for i in range(0, len(self.moves), CHUNK_MOVES)
        )
        return PlanStream(self._ids, self._starts, self.mode, self.stats, chunks)

    def __repr__(self) -> str:
        return f"<Plan {self.mode}: {self.stats.moves:,} moves>"


def check_fits_in_memory(moves: int) -> None:
    MAX_MOVES_IN_MEMORY.enforce(
        moves,
        "The plan has {} moves to hold in memory",
        "Read it as a stream instead, with pebbleplan.stream or solve --output.",
    )
