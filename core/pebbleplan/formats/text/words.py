"""Many short texts as spans of one buffer, so that kernels can parse, number and write them."""

import secrets
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Bytes, Counts, Nodes
from pebbleplan.kernels.jit import inlined, kernel
from pebbleplan.model.numbering import Numbering

_ZERO, _MINUS, _POINT = b"0-."
_LONGEST_INTEGER = 20
_SLICE = 1 << 18


def view(data: bytes) -> Bytes:
    return np.frombuffer(data, np.uint8)


class Words(NamedTuple):
    """Word i is `data[spans[i, 0] : spans[i, 1]]`."""

    data: bytes
    spans: Counts

    @staticmethod
    def of(words: Sequence[bytes]) -> "Words":
        lengths = np.fromiter(map(len, words), np.int64, len(words))
        ends = np.cumsum(lengths)
        return Words(b"".join(words), np.column_stack([ends - lengths, ends]))

    @staticmethod
    def of_integers(values: Counts) -> "Words":
        out, spans = (
            np.empty(len(values) * _LONGEST_INTEGER, np.uint8),
            np.empty((len(values), 2), np.int64),
        )
        return Words(out[: _spell(np.array(values, np.int64), out, spans)].tobytes(), spans)

    def take(self, chosen: Counts | Nodes | slice) -> "Words":
        return Words(self.data, np.ascontiguousarray(self.spans[chosen]))

    def integers(self, *, allow_point: bool = False) -> Counts | None:
        """The values, if every word is a plain integer of up to 18 digits, or else like `7.0`."""
        values = np.empty(len(self.spans), np.int64)
        return values if _parse(view(self.data), self.spans, allow_point, values) else None

    def texts(self) -> list[str]:
        """Raises UnicodeDecodeError unless the words are UTF-8."""
        texts: list[str] = []
        for first in range(0, len(self.spans), _SLICE):
            part = self.take(slice(first, first + _SLICE))
            every = np.arange(len(part.spans), dtype=np.int32).reshape(-1, 1)
            split = part.join(every, [b"", b"\0"]).decode().split("\0")[:-1]
            if len(split) > len(every):  # Some word holds a NUL.
                split = [self.data[begin:end].decode() for begin, end in part.spans.tolist()]
            texts += split
        return texts

    def join(self, records: Nodes, glue: Sequence[bytes], labels: Counts | None = None) -> bytes:
        """Write each record of word numbers: its label, then glue and words in turn, then glue."""
        if records.size and not 0 <= records.min() <= records.max() < len(self.spans):
            raise IndexError("A record names a word that does not exist.")
        if labels is not None and len(labels) != len(records):
            raise IndexError("Each record needs one label.")
        spans = self.spans.take(records.ravel(), axis=0)
        numbers = np.empty(0, np.int64) if labels is None else np.array(labels, np.int64)
        ends = np.cumsum([0, *map(len, glue)])
        size = _total_length(spans) + len(records) * ends[-1] + len(numbers) * _LONGEST_INTEGER
        out = np.empty(size, np.uint8)
        return out[
            : _join(view(self.data), spans, view(b"".join(glue)), ends, numbers, out)
        ].tobytes()


class Vocabulary:
    """Numbers words in the order in which they first appear, and looks them up again.

    `words` holds the distinct words, and `numbers` the number of each given one. Words are told
    apart by a random hash and then compared, so no input can make two collide.
    """

    def __init__(self, given: Words) -> None:
        is_exact = False
        while not is_exact:
            self._seed = secrets.randbits(63) | 1
            self._numbering = Numbering([self._hashes(given)])
            (self.numbers,) = self._numbering.numbers
            self.words = Words(
                given.data, _first_spans(given.spans, self.numbers, len(self._numbering.ids))
            )
            is_exact = self._confirm(given, self.numbers)

    def find(self, wanted: Words) -> Nodes:
        """The number of each word, or −1."""
        numbers = self._numbering.find(self._hashes(wanted))
        self._confirm(wanted, numbers)
        return numbers

    def _hashes(self, words: Words) -> Counts:
        return _hash(view(words.data), words.spans, self._seed)

    def _confirm(self, words: Words, numbers: Nodes) -> bool:
        known = self.words
        return _strike_unequal(
            view(words.data), words.spans, view(known.data), known.spans, numbers
        )


@kernel
def _parse(data: Bytes, spans: Counts, allow_point: bool, values: Counts) -> bool:
    """Whether every word is an integer. `values` needs an item for each span."""
    for word in range(len(spans)):
        i, end = spans[word, 0], spans[word, 1]
        is_negative = i < end and data[i] == _MINUS
        i += is_negative
        first, value = i, 0
        while i < end and _ZERO <= data[np.uint64(i)] <= _ZERO + 9:
            value = 10 * value + int(data[np.uint64(i)] & 15)
            i += 1
        if not 0 < i - first <= 18 or (data[first] == _ZERO and (i - first > 1 or is_negative)):
            return False
        if allow_point and i + 1 < end and data[i] == _POINT:
            i += 1
            while i < end and data[i] == _ZERO:
                i += 1
        if i < end:
            return False
        values[word] = -value if is_negative else value
    return True


@inlined
def _put_integer(value: int, out: Bytes, at: int) -> int:
    """Write `value` at `at`; return where it ends."""
    ten = np.uint64(10)
    rest = np.uint64(-value if value < 0 else value)
    out[at] = _MINUS
    at += value < 0
    end, power = at + 1, ten
    while power <= rest:
        end, power = end + 1, power * ten
    for i in range(end - 1, at - 1, -1):
        out[np.uint64(i)] = np.uint64(_ZERO) + rest % ten
        rest //= ten
    return end


@inlined
def _put(data: Bytes, begin: int, end: int, out: Bytes, at: int) -> int:
    while begin < end:
        out[np.uint64(at)] = data[np.uint64(begin)]
        at, begin = at + 1, begin + 1
    return at


@kernel
def _spell(values: Counts, out: Bytes, spans: Counts) -> int:
    """`out` needs 20 bytes a value, for a sign and 19 digits, and `spans` an entry a value."""
    at = 0
    for i in range(len(values)):
        spans[i, 0] = at
        spans[i, 1] = at = _put_integer(values[i], out, at)
    return at


@kernel
def _total_length(spans: Counts) -> int:
    total = 0
    for word in range(len(spans)):
        total += spans[word, 1] - spans[word, 0]
    return total


@kernel
def _join(data: Bytes, spans: Counts, glue: Bytes, ends: Counts, labels: Counts, out: Bytes) -> int:
    """Piece j of the glue is `glue[ends[j] : ends[j + 1]]`. `labels` may be empty.

    `out` needs the length of every span, and for each record all the glue and 20 bytes for a label.
    """
    width, at = len(ends) - 2, 0
    for record in range(len(spans) // width):
        if len(labels):
            at = _put_integer(labels[record], out, at)
        for j in range(width):
            at = _put(glue, ends[j], ends[j + 1], out, at)
            at = _put(data, spans[record * width + j, 0], spans[record * width + j, 1], out, at)
        at = _put(glue, ends[width], ends[width + 1], out, at)
    return at


@kernel
def _hash(data: Bytes, spans: Counts, seed: int) -> Counts:
    hashes = np.empty(len(spans), np.int64)
    for word in range(len(spans)):
        mixed = np.uint64(seed)
        for i in range(spans[word, 0], spans[word, 1]):
            mixed = (mixed + np.uint64(data[np.uint64(i)]) + np.uint64(1)) * np.uint64(seed)
            mixed ^= mixed >> np.uint64(29)
        hashes[word] = np.int64(mixed)
    return hashes


@kernel
def _first_spans(spans: Counts, numbers: Nodes, count: int) -> Counts:
    """The span at which each number first appears. Numbers first appear in rising order.

    They are all below `count`, so `found` never passes the last entry.
    """
    firsts, found = np.empty((count, 2), np.int64), 0
    for word in range(len(numbers)):
        if numbers[word] == found:
            firsts[found, 0], firsts[found, 1] = spans[word, 0], spans[word, 1]
            found += 1
    return firsts


@kernel
def _strike_unequal(
    data: Bytes, spans: Counts, known: Bytes, known_spans: Counts, numbers: Nodes
) -> bool:
    """Put −1 where a word is not the known word that its number names. True if there was none.

    `numbers` has an item for each span, and each is −1 or an entry of `known_spans`.
    """
    all_equal = True
    for word in range(len(spans)):
        if numbers[word] < 0:
            continue
        i, end = spans[word, 0], spans[word, 1]
        j, known_end = known_spans[numbers[word], 0], known_spans[numbers[word], 1]
        while i < end and j < known_end and data[i] == known[j]:
            i, j = i + 1, j + 1
        if i < end or j < known_end:
            numbers[word], all_equal = -1, False
    return all_equal
