"""Many binary heaps in one array, with keys of a full 64 bits."""

from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Counts
from pebbleplan.kernels.jit import subkernel


class Heaps(NamedTuple):
    """Heap h is the `size[h]` `entries` from `first[h]` on, each a key and an item."""

    first: Counts
    size: Counts
    entries: Counts


def empty_heaps(capacities: Counts) -> Heaps:
    """Heap h has room for `capacities[h]` items, and `push` does not check that."""
    entries = np.empty((capacities.sum(), 2), np.int64)
    return Heaps(np.cumsum(capacities) - capacities, np.zeros(len(capacities), np.int64), entries)


@subkernel
def push(heaps: Heaps, heap: int, key: int, item: int) -> None:
    entries, hole = heaps.entries[heaps.first[heap] :], heaps.size[heap]
    heaps.size[heap] += 1
    while hole > 0 and entries[(hole - 1) >> 1, 0] > key:
        above = (hole - 1) >> 1
        entries[hole, 0], entries[hole, 1] = entries[above, 0], entries[above, 1]
        hole = above
    entries[hole, 0], entries[hole, 1] = key, item


@subkernel
def least_key(heaps: Heaps, heap: int) -> int:
    return int(heaps.entries[heaps.first[heap], 0])


@subkernel
def pop(heaps: Heaps, heap: int) -> int:
    """Remove an item of the least key from a heap that is not empty, and return it."""
    heaps.size[heap] -= 1
    entries, size = heaps.entries[heaps.first[heap] :], heaps.size[heap]
    least, hole, child = entries[0, 1], 0, 1
    while child < size:
        child += entries[child + 1, 0] < entries[child, 0]
        if entries[child, 0] >= entries[size, 0]:
            break
        entries[hole, 0], entries[hole, 1] = entries[child, 0], entries[child, 1]
        hole, child = child, 2 * child + 1
    entries[hole, 0], entries[hole, 1] = entries[size, 0], entries[size, 1]
    return int(least)
