"""A radix heap: the priority queue for Dijkstra's algorithm, whose least key never falls."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pebbleplan.graph.flow.residual import Records
from pebbleplan.kernels.arrays import Counts
from pebbleplan.kernels.jit import fused


@cache
def offer_type(level: np.dtype[Any]) -> np.dtype[Any]:
    """An arc's offer to reach a vertex at some level, and the next offer in its bucket."""
    return np.dtype([("level", level), ("vertex", np.uint32), ("next", np.uint32)])


class RadixHeap(NamedTuple):
    """Bucket b lists the offers whose highest bit of difference from the present level is b."""

    offers: Records
    """Entry 0 is none, and ends a list."""
    first: Counts
    """Each bucket's first offer."""
    least: Counts
    """Each bucket's least level."""
    in_use: Counts
    """One number, with a bit for each bucket that is not empty."""


def new_heap(room: int, level: np.dtype[Any]) -> RadixHeap:
    first, least = np.empty((2, 64), np.int64)
    return RadixHeap(np.empty(room + 1, offer_type(level)), first, least, np.zeros(1, np.int64))


@fused
def file_offer(heap: RadixHeap, entry: int, present: int) -> None:
    """Put an offer in its bucket. Its level is above the `present` one."""
    offer = heap.offers[entry]
    bucket = _highest_bit(offer.level ^ present)
    if heap.in_use[0] >> bucket & 1 == 0:
        heap.in_use[0] |= 1 << bucket
        heap.first[bucket], heap.least[bucket] = 0, offer.level
    offer.next, heap.first[bucket] = heap.first[bucket], entry
    heap.least[bucket] = min(heap.least[bucket], np.int64(offer.level))


@fused
def take_lowest_bucket(heap: RadixHeap) -> tuple[int, int]:
    """Its first offer and its least level, which is to be the present one. File the others anew."""
    bucket = _highest_bit(heap.in_use[0] & -heap.in_use[0])
    heap.in_use[0] ^= 1 << bucket
    return heap.first[bucket], heap.least[bucket]


@fused
def _highest_bit(bits: int) -> int:
    """Read off a float's exponent. The next bit is cleared, so that rounding cannot carry."""
    return int(np.float64(bits & ~(bits >> 1)).view(np.int64) >> 52) - 1023
