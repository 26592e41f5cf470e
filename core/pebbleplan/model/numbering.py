"""Numbers integer ids in the order in which they first appear, and looks them up again."""

import secrets
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Counts, Nodes, for_kernel
from pebbleplan.kernels.jit import AHEAD, fused, in_place, prefetch

# Random, so that no input can be built to collide. No result depends on it.
_MULTIPLIER = secrets.randbits(63) | 1
_BLOCK = 1 << 15


class _Table(NamedTuple):
    slots: Nodes
    """Each holds its id's number plus one, or 0. A direct table has a slot for every id in range,
    and a hashed one has more slots than there are keys, so a probe ends."""
    low: int
    shift: int
    """0 if the table is direct."""
    multiplier: int


class Numbering:
    """A table from id to number: indexed directly when the ids are dense, and otherwise hashed.

    `ids` holds the distinct ids in order, and `numbers` each given array with its ids replaced.
    """

    def __init__(self, arrays: Sequence[Counts]) -> None:
        ranges = [_extremes(keys) for array in arrays for _, keys in _blocks(array)] or [(0, 0)]
        total = sum(map(len, arrays))
        low, shift = min(low for low, _ in ranges), 0
        slots = max(high for _, high in ranges) - low + 1
        if slots > 4 * total + 1024:
            bits = (total + total // 2).bit_length()
            slots, shift = 1 << bits, 64 - bits
        self._table = _Table(np.zeros(slots, np.int32), low, shift, _MULTIPLIER)
        ids = np.empty(min(total, slots) + 1, np.int64)
        self.numbers = [np.empty(len(array), np.int32) for array in arrays]
        count = 0
        for array, numbers in zip(arrays, self.numbers, strict=True):
            for first, keys in _blocks(array):
                count = _number(keys, self._table, ids, count, numbers[first:])
        self.ids = ids[:count]

    def find(self, wanted: Counts) -> Nodes:
        """The number of each id, or −1."""
        numbers = np.empty(len(wanted), np.int32)
        for first, keys in _blocks(wanted):
            _find(keys, self._table, self.ids, numbers[first:])
        return numbers


def _blocks(array: Counts) -> Iterator[tuple[int, Counts]]:
    """A view of a file's bytes is read-only, and has to be copied. A block's copy stays cached."""
    for first in range(0, len(array), _BLOCK):
        yield first, for_kernel(array[first : first + _BLOCK], np.int64)


@in_place
def _extremes(array: Counts) -> tuple[int, int]:
    """Needs at least one item."""
    low = high = array[0]
    for i in range(len(array)):
        low, high = min(low, array[i]), max(high, array[i])
    return low, high


@fused
def _home(key: int, table: _Table) -> np.uint64:
    """Where the search for `key` begins."""
    if table.shift == 0:
        return np.uint64(key) - np.uint64(np.int64(table.low))
    multiplier = np.uint64(table.multiplier)
    mixed = np.uint64(key) * multiplier
    return ((mixed ^ (mixed >> np.uint64(32))) * multiplier) >> np.uint64(table.shift)


@fused
def _probe(key: int, table: _Table, ids: Counts) -> np.uint64:
    """The slot that holds `key`, or the empty one that would."""
    slot, slots = _home(key, table), table.slots
    while table.shift and slots[slot] != 0 and ids[slots[slot] - 1] != key:
        slot = (slot + np.uint64(1)) & np.uint64(len(slots) - 1)
    return slot


@in_place
def _number(keys: Counts, table: _Table, ids: Counts, count: int, numbers: Nodes) -> int:
    """Add `keys`; return the new count. `ids` has an entry for each distinct id, and one more."""
    for i in range(len(keys)):
        prefetch(table.slots, _home(keys[min(i + AHEAD, len(keys) - 1)], table))
        slot = _probe(keys[i], table, ids)
        # Whether an id is new is a coin toss, so there is no branch on it.
        ids[np.uint64(count)] = keys[i]
        is_new = table.slots[slot] == 0
        count += is_new
        table.slots[slot] += count * is_new
        numbers[i] = table.slots[slot] - 1
    return count


@in_place
def _find(keys: Counts, table: _Table, ids: Counts, numbers: Nodes) -> None:
    """`numbers` has an entry for each key. One out of a direct table's range is not looked up."""
    for i in range(len(keys)):
        prefetch(table.slots, _home(keys[min(i + AHEAD, len(keys) - 1)], table))
        slot = _probe(keys[i], table, ids)
        numbers[i] = table.slots[slot] - 1 if slot < np.uint64(len(table.slots)) else -1
