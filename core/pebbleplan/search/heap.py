"""A binary heap of (key, item) pairs, each packed into one integer."""

from pebbleplan.kernels.arrays import Counts
from pebbleplan.kernels.jit import subkernel

ITEM_BITS = 30
MAX_ITEMS = 1 << ITEM_BITS
_MAX_KEY = (1 << 63 - ITEM_BITS) - 1


@subkernel
def push(heap: Counts, size: int, key: int, item: int) -> int:
    """Add an item, and return the new size. Among equal keys, the highest item leaves first.

    `heap` needs `size` + 1 entries.
    """
    entry = (min(int(key), _MAX_KEY) << ITEM_BITS) + (MAX_ITEMS - 1 - int(item))
    hole = size
    while hole > 0 and heap[(hole - 1) >> 1] > entry:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = entry
    return size + 1


@subkernel
def least_key(heap: Counts) -> int:
    return int(heap[0] >> ITEM_BITS)


@subkernel
def pop(heap: Counts, size: int) -> tuple[int, int, int]:
    """Remove the item of the least key; return the new size, the key and the item."""
    size -= 1
    least, entry = heap[0], heap[size]
    hole, child = 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]
        if heap[child] >= entry:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = entry
    return size, least >> ITEM_BITS, MAX_ITEMS - 1 - (least & (MAX_ITEMS - 1))
