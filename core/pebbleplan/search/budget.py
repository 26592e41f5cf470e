"""The time, the work and the memory that a search may use."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pebbleplan.graph.routing import Route
from pebbleplan.model.limits import MAX_SEARCH_BYTES
from pebbleplan.model.resources import spare_memory
from pebbleplan.search.heap import MAX_ITEMS

Item = TypeVar("Item")
Entry = TypeVar("Entry", bound=np.generic)

WORK_PER_CALL = 1 << 21
"""A kernel returns after about this much work. The unit is a node of a breadth-first search."""

_LARGE_BYTES, _MARGIN_BYTES = 8 << 20, 64 << 20


class OutOfTimeError(Exception):
    """The time limit has passed."""


class OutOfSpaceError(MemoryError):
    """The search would take more memory than MAX_SEARCH_BYTES allows."""


class _OutOfWorkError(Exception):
    """An allowance is spent."""


class Budget:
    """Stops a search, by an exception, between two calls of a kernel.

    `report` must hold the search weakly, or their cycle would keep its arrays after it has ended.
    """

    def __init__(
        self, time_limit: float | None, free_bytes: int, report: Callable[[], None]
    ) -> None:
        self._deadline = math.inf if time_limit is None else time.monotonic() + time_limit
        self._report = report
        self._free_bytes = free_bytes
        self._allowance = math.inf

    def check_in(self, work: int = 0) -> None:
        """Report progress and the work done since the last call; raise if the search must stop."""
        self._report()
        if time.monotonic() >= self._deadline:
            raise OutOfTimeError
        self._allowance -= work
        if self._allowance < 0:
            self._allowance = math.inf  # The stage may check in again while it winds up.
            raise _OutOfWorkError

    def watch(self, items: Iterable[Item]) -> Iterator[Item]:
        """Check in before each item."""
        for item in items:
            self.check_in()
            yield item

    @contextmanager
    def allowance(self, work: int) -> Iterator[None]:
        """Cut an optional stage short after so much work, or when it runs out of memory.

        Work is counted and not timed, so the cut falls in the same place on every run.
        """
        self._allowance = work
        try:
            yield
        except (_OutOfWorkError, OutOfSpaceError):
            pass
        finally:
            self._allowance = math.inf

    def keep_back(self, seconds: float) -> None:
        """Stop that much sooner, to leave time for what cannot be cut short."""
        self._deadline -= seconds

    def set_aside(self, size: int) -> None:
        """Count `size` bytes as taken for the rest of the search."""
        self.require(size)
        self._free_bytes -= size

    def empty(self, entries: int, dtype: np.dtype[Entry], *beside: NDArray[Any]) -> NDArray[Entry]:
        """A new array, which must fit along with those `beside` it."""
        if entries > MAX_ITEMS:
            raise OutOfSpaceError
        self.require(entries * dtype.itemsize, held=sum(other.nbytes for other in beside))
        return np.empty(entries, dtype)

    def doubled(self, array: NDArray[Entry], *beside: NDArray[Any]) -> NDArray[Entry]:
        """A copy with twice the entries."""
        larger = self.empty(2 * len(array), array.dtype, array, *beside)
        larger.view(np.uint8)[: array.nbytes] = array.view(np.uint8)
        return larger

    def require(self, size: int, held: int = 0) -> None:
        """Raise unless `size` more bytes are free. Past its limit, a container kills instead."""
        if size + held > self._free_bytes:
            raise OutOfSpaceError
        if size > _LARGE_BYTES and size + _MARGIN_BYTES > spare_memory():
            raise MemoryError


def seconds_to_check(route: Route) -> float:
    """Roughly what the checker takes for a plan and its certificate."""
    return 300e-9 * route.problem.size + 30e-9 * route.moves


def shortage(error: MemoryError) -> tuple[str, str]:
    """What a search needed more memory than, and the cure."""
    if isinstance(error, OutOfSpaceError):
        setting = f"{MAX_SEARCH_BYTES.variable} allows ({MAX_SEARCH_BYTES.value:,} bytes)"
        return setting, "Raise the setting"
    return "this process can get", "Give it more memory"
