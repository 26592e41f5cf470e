"""The user's ids. An id is an integer or a string; 7 and "7" are one node, and "07" another."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import accumulate, pairwise, repeat
from typing import Any, TypeAlias

import numpy as np

from pebbleplan.kernels.arrays import Counts, IdArray, Nodes
from pebbleplan.model.numbering import Numbering

Id: TypeAlias = int | str

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_CELL = re.compile(r"(?:0|[1-9][0-9]{0,8}),(?:0|[1-9][0-9]{0,8})")


class Ids:
    """The id of each node, by node number, as the user first wrote it."""

    def __init__(self, values: IdArray) -> None:
        self.values = values

    @classmethod
    def number(cls, arrays: Sequence[IdArray]) -> tuple["Ids", list[Nodes]]:
        """Number the ids of flat `arrays` in order of first appearance, and translate each."""
        if all(array.dtype == np.int64 for array in arrays):
            numbering = Numbering(arrays)
            ids = cls(numbering.ids)
            ids._by_integer = numbering
            return ids, numbering.numbers
        given = np.concatenate(arrays, dtype=object)
        texts = list(map(str, given.tolist()))
        by_text = dict(zip(dict.fromkeys(texts), range(len(texts)), strict=False))
        numbers = np.fromiter(map(by_text.__getitem__, texts), np.int32, len(texts))
        ids = cls(given[np.maximum.accumulate(numbers).searchsorted(np.arange(len(by_text)))])
        ids._by_text = by_text
        bounds = pairwise(accumulate(map(len, arrays), initial=0))
        return ids, [numbers[begin:end] for begin, end in bounds]

    def __len__(self) -> int:
        return len(self.values)

    def find(self, wanted: IdArray | Sequence[Id]) -> Nodes:
        """The number of each id in `wanted`, or −1 where there is no such node."""
        array = wanted if isinstance(wanted, np.ndarray) else np.array(wanted, object)
        flat = array.ravel()
        if self.values.dtype != np.int64:
            numbers = _look_up(self._by_text, flat.tolist())
        elif flat.dtype.kind == "i":
            numbers = self._by_integer.find(flat)
        else:
            numbers = _look_up(self._find_spelled(set(map(str, flat.tolist()))), flat.tolist())
        return numbers.reshape(array.shape)

    def describe(self, nodes: Nodes | Sequence[int], most: int = 5) -> str:
        """Name some nodes in a message: `'A', 'B' and 3 more`."""
        names = [show(value) for value in self.values[np.asarray(nodes[:most], int)].tolist()]
        if len(nodes) > most:
            names.append(f"{len(nodes) - most:,} more")
        return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))

    @cached_property
    def cells(self) -> Counts | None:
        """Each node's column and row if every id has the form "x,y", and otherwise None."""
        if self.values.dtype == np.int64 or not all(map(_CELL.fullmatch, map(str, self.values))):
            return None
        return np.fromstring(",".join(self.values), np.int64, sep=",").reshape(-1, 2)

    @cached_property
    def _by_integer(self) -> Numbering:
        return Numbering([self.values])

    @cached_property
    def _by_text(self) -> dict[str, int]:
        return dict(zip(map(str, self.values), range(len(self)), strict=True))

    def _find_spelled(self, texts: Iterable[str]) -> dict[str, int]:
        """The numbers of those texts that spell an integer id."""
        integers = [n for n in map(int, filter(_INTEGER.fullmatch, texts)) if -(2**63) <= n < 2**63]
        numbers = self._by_integer.find(np.array(integers, np.int64))
        return dict(zip(map(str, integers), numbers.tolist(), strict=True))


class LateIds(Ids):
    """Fetched when they are first needed. Solving takes only their number."""

    def __init__(self, size: int, fetch: Callable[[], IdArray]) -> None:
        self._size, self._fetch = size, fetch

    def __len__(self) -> int:
        return self._size

    @cached_property
    def values(self) -> IdArray:  # type: ignore[override]
        return self._fetch()


def show(value: Any) -> str:
    """A value of the user's, quoted and kept short, for a message."""
    try:
        text = repr(value.tolist() if isinstance(value, np.generic | np.ndarray) else value)
    except (ValueError, RecursionError):
        text = f"a huge {type(value).__name__}"
    return text if len(text) <= 60 else f"{text[:57]}..."


def _look_up(numbers: dict[str, int], wanted: list[Id]) -> Nodes:
    return np.fromiter(map(numbers.get, map(str, wanted), repeat(-1)), np.int32, len(wanted))
