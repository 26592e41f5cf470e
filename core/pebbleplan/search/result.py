"""What every search takes and gives."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from pebbleplan.checker.prices import Prices
from pebbleplan.graph.routing import Route
from pebbleplan.kernels.arrays import Counts
from pebbleplan.model.plan import Chunk

Progress: TypeAlias = Callable[[int, int], None]
"""Is told a lower and an upper bound many times a second, and may raise to cancel."""


class SearchResult(NamedTuple):
    """A legal plan, which is optimal if its mode's objective equals `lower_bound`."""

    moves: int
    makespan: int
    sum_of_costs: int
    lower_bound: int
    chunks: Iterable[Chunk]
    """Sorted by step. They can be read any number of times."""
    certificate: Counts | None = None
    """For the makespan: rows of a node and a time, which `check_separator` accepts."""
    prices: Prices | None = None
    """For the sum of costs: the proof of what the flow through time adds to the fewest moves."""

    @property
    def costs(self) -> tuple[int, int, int]:
        """What makes one plan better than another, the weightiest first."""
        return self.makespan, self.sum_of_costs, self.moves


Search: TypeAlias = Callable[[Route, float | None, Progress | None], SearchResult]
"""Takes the route with the fewest moves, and a time limit in seconds."""
