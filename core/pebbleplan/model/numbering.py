"""Numbers integer ids in the order in which they first appear, and looks them up again."""

import secrets
from collections.abc import Iterator, Sequence

import numpy as np

from pebbleplan.kernels.arrays import Counts, Nodes, for_kernel
from pebbleplan.kernels.jit import AHEAD, inlined, kernel, prefetch

# Random, so that no input can be built to collide. No result depends on it.
_MULTIPLIER = secrets.randbits(63) | 1
_BLOCK = 1 << 15


class Numbering:
    """A table from id to number: indexed directly when the ids are dense, and otherwise hashed.

    `ids` holds the distinct ids in order, and `numbers` each given array with its ids replaced.
    """

    def __init__(self, arrays: Sequence[Counts]) -> None:
        ranges = [_extremes(keys) for array in arrays for _, keys in _blocks(array)] or [(0, 0)]
        total = sum(map(len, arrays))
        self._low = min(low for low, _ in ranges)
        slots = max(high for _, high in ranges) - self._low + 1
        self._shift = 0
        if slots > 4 * total + 1024:
            bits = (total + total // 2).bit_length()
            slots, self._shift = 1 << bits, 64 - bits
        self._table = np.zeros(slots, np.int32)
        ids = np.empty(min(total, slots) + 1, np.int64)
        self.numbers = [np.empty(len(array), np.int32) for array in arrays]
        count, table = 0, (self._table, self._low, self._shift, _MULTIPLIER)
        for array, numbers in zip(arrays, self.numbers, strict=True):
            for first, keys in _blocks(array):
                count = _number(keys, *table, ids, count, numbers[first:])
        self.ids = ids[:count]

    def find(self, wanted: Counts) -> Nodes:
        """The number of each id, or −1."""
        numbers = np.empty(len(wanted), np.int32)
        for first, keys in _blocks(wanted):
            _find(keys, self._table, self._low, self._shift, _MULTIPLIER, self.ids, numbers[first:])
        return numbers


def _blocks(array: Counts) -> Iterator[tuple[int, Counts]]:
    """A view of a file's bytes is read-only, and has to be copied. A block's copy stays cached."""
    for first in range(0, len(array), _BLOCK):
        yield first, for_kernel(array[first : first + _BLOCK], np.int64)


@kernel
def _extremes(array: Counts) -> tuple[int, int]:
    """Needs at least one item."""
    low = high = array[0]
    for i in range(len(array)):
        low, high = min(low, array[i]), max(high, array[i])
    return low, high


@inlined
def _home(key: int, low: int, shift: int, multiplier: int) -> np.uint64:
    """Where the search for `key` begins. A shift of 0 means that the table is direct."""
    if shift == 0:
        return np.uint64(key) - np.uint64(np.int64(low))
    mixed = np.uint64(key) * np.uint64(multiplier)
    return ((mixed ^ (mixed >> np.uint64(32))) * np.uint64(multiplier)) >> np.uint64(shift)


@inlined
def _probe(key: int, slot: np.uint64, table: Nodes, ids: Counts) -> np.uint64:
    """The slot that holds `key`, or the empty one that would."""
    while table[slot] != 0 and ids[table[slot] - 1] != key:
        slot = (slot + np.uint64(1)) & np.uint64(len(table) - 1)
    return slot


@kernel
def _number(
    keys: Counts,
    table: Nodes,
    low: int,
    shift: int,
    multiplier: int,
    ids: Counts,
    count: int,
    numbers: Nodes,
) -> int:
    """Add `keys`; return the new count. A slot holds its id's number plus one, or 0.

    A direct table has a slot for every id in range, and a hashed one has more slots than there are
    keys, so a probe ends. `ids` has an entry for each distinct id, and one more for a repeat.
    """
    last = len(keys) - 1
    for i in range(len(keys)):
        prefetch(table, _home(keys[min(i + AHEAD, last)], low, shift, multiplier))
        slot = _home(keys[i], low, shift, multiplier)
        if shift:
            slot = _probe(keys[i], slot, table, ids)
        # Whether an id is new is a coin toss, so there is no branch on it.
        ids[np.uint64(count)] = keys[i]
        is_new = table[slot] == 0
        count += is_new
        table[slot] += count * is_new
        numbers[i] = table[slot] - 1
    return count


@kernel
def _find(
    keys: Counts, table: Nodes, low: int, shift: int, multiplier: int, ids: Counts, numbers: Nodes
) -> None:
    """`numbers` has an entry for each key. One out of a direct table's range is not looked up."""
    last = len(keys) - 1
    for i in range(len(keys)):
        prefetch(table, _home(keys[min(i + AHEAD, last)], low, shift, multiplier))
        slot = _home(keys[i], low, shift, multiplier)
        if shift:
            slot = _probe(keys[i], slot, table, ids)
        numbers[i] = table[slot] - 1 if slot < np.uint64(len(table)) else -1
