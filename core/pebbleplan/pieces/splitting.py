"""What every way of splitting a job has in common."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias

import numpy as np

from pebbleplan.errors import own_work
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import kernel
from pebbleplan.kernels.stopwatch import Stopwatch
from pebbleplan.model.ids import Ids
from pebbleplan.model.plan import CHUNK_MOVES, Chunk
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.modes.options import Options
from pebbleplan.modes.routes import find_route
from pebbleplan.pieces.regions import Region
from pebbleplan.search.result import Progress

# The reader of a timed plan holds a chunk of every strand at once, so they share these moves.
_INTERLEAVED_MOVES = 16 * CHUNK_MOVES
_LEAST_CHUNK_MOVES = 4096

Keep: TypeAlias = Callable[[Chunk], int]
"""Takes a piece's next moves, in the plan's numbers, and returns the bytes that they take up."""


class Piece(Protocol):
    """A named tuple of plain values, which says what to solve."""

    @property
    def strand(self) -> int:
        """The pieces of one strand follow each other, and strands run side by side."""


class Receipt(Protocol):
    """A named tuple of plain values: enough to join a solved piece without reading its moves."""

    @property
    def moves(self) -> int: ...

    @property
    def chunk_bytes(self) -> list[int]: ...


class PieceSolver(Protocol):
    """Solves pieces in any order. Setting it up takes O(n), so keep it between them."""

    def solve(self, piece: Any, keep: Keep, progress: Progress | None = None) -> Receipt:
        """Pass the piece's moves to `keep`, checked. It may raise after some."""


class Stored(NamedTuple):
    """How a process gets at a split that another has made. Each is fetched only if it is needed."""

    problem: Callable[[], Problem]
    region: Callable[[int], Region]


class Merged(NamedTuple):
    stats: Stats
    certificate: Counts | None = None


class Split:
    """A job as pieces of about `piece_moves`. This one is for a mode with no plan, and has none.

    Making one does only what must come before any piece. `pieces` then gives them as they become
    ready, and `confirm` and `names` can run while they are being solved.
    """

    piece_type: ClassVar[Callable[..., Piece]]
    receipt_type: ClassVar[Callable[..., Receipt]]

    def __init__(self, problem: Problem, options: Options, piece_moves: int) -> None:
        self._began, self._watch = time.perf_counter(), Stopwatch()
        self._problem, self._options, self._piece_moves = problem, options, piece_moves
        self.route = find_route(problem, options)

    @property
    def is_whole(self) -> bool:
        """Whether there is at most one piece."""
        return True

    def pieces(self) -> Iterator[tuple[Region | None, Sequence[Piece]]]:
        """Some pieces at a time, with the region that they need, if the problem will not do."""
        return iter(())

    def solver(self, region: Region | None) -> PieceSolver:
        """For pieces that are solved in the process that split them."""
        raise NotImplementedError

    def confirm(self) -> Stats:
        """Have the checker confirm the route's bound. Returns stats for the merge to complete."""
        with own_work():
            self.route.certify()
        return self.route.stats().with_costs(seconds=self._watch.seconds())

    def names(self) -> tuple[Ids, Nodes] | None:
        """The pieces' moves name nodes by their position in these ids, as these starts do."""
        return None

    @classmethod
    def stored_solver(cls, options: Options, stored: Stored) -> PieceSolver:
        raise NotImplementedError

    @classmethod
    def merge(
        cls,
        stats: Stats,
        options: Options,
        solved: Sequence[tuple[Any, Any]],
        problem: Callable[[], Problem],
    ) -> Merged:
        """The whole plan's stats, from those of `confirm` and each piece with its receipt."""
        return Merged(stats)


def chunk_moves(strands: int) -> int:
    """The size of a stored chunk, if so many strands are read side by side."""
    return min(max(_INTERLEAVED_MOVES // max(strands, 1), _LEAST_CHUNK_MOVES), 2 * CHUNK_MOVES)


def group(moves: Counts, piece_moves: int) -> tuple[list[int], list[int]]:
    """Where to cut a run of items into groups of about `piece_moves`, and each group's moves."""
    total = int(moves.sum())
    aim = -(-total // max(1, (total + piece_moves // 2) // piece_moves))
    cuts, sizes = np.empty((2, len(moves)), np.int64)
    count = _group_greedily(moves, aim, 2 * piece_moves, cuts, sizes)
    return [*cuts[:count].tolist(), len(moves)], sizes[:count].tolist()


@kernel
def _group_greedily(moves: Counts, aim: int, most: int, cuts: Counts, sizes: Counts) -> int:
    """Returns the number of groups. Each has an item, so an entry for each item is enough."""
    count = 0
    for i in range(len(moves)):
        held = sizes[count - 1] if count else 0
        is_full = held >= aim or held + moves[i] > most
        if count == 0 or (is_full and held > 0 and moves[i] > 0):
            cuts[count], sizes[count] = i, 0
            count += 1
        sizes[count - 1] += moves[i]
    return count
