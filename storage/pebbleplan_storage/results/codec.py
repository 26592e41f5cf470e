"""The bytes of stored plans. Each blob is a version, a kind and one checksummed Zstandard frame."""

import json
import threading
from collections.abc import Callable, Sequence
from typing import Any

import msgpack
import numpy as np
import zstandard

from pebbleplan.errors import DamagedError
from pebbleplan.kernels.arrays import Bytes, Counts, IdArray, Nodes, Pairs, for_kernel
from pebbleplan.kernels.jit import inlined, kernel
from pebbleplan.model.ids import Ids
from pebbleplan.model.plan import Chunk
from pebbleplan_storage.arrays import from_planes, to_planes

VERSION = 1
_CHUNK, _ARRAYS, _NAMES = b"c", b"a", b"n"
_per_thread = threading.local()


def encode_chunk(chunk: Chunk) -> bytes:
    """Varints: the count, two per move, and then runs of equal increases of the step."""
    moves, steps = for_kernel(chunk.moves, np.int32), for_kernel(chunk.steps, np.int64)
    if moves.shape != (len(steps), 2):
        raise ValueError("A chunk needs one step for each move.")
    data = np.empty(10 + 25 * len(steps), np.uint8)
    return _seal(_CHUNK, data[: _write_chunk(moves, steps, data)].data)


def decode_chunk(blob: bytes) -> Chunk:
    # The zeros end any varint, so the kernel cannot run off the end.
    data = np.frombuffer(_open(_CHUNK, blob) + bytes(4), np.uint8)
    moves, steps, end = _read_chunk(data, len(data) - 4)
    if end != len(data) - 4:
        raise DamagedError("A stored chunk is malformed.")
    return Chunk(moves, steps)


def encode_arrays(arrays: Sequence[IdArray]) -> bytes:
    """Arrays of integers, as msgpack."""
    return _seal(_ARRAYS, msgpack.packb([_planes(array) for array in arrays]))


def decode_arrays(blob: bytes) -> list[IdArray]:
    return [from_planes(*packed) for packed in msgpack.unpackb(_open(_ARRAYS, blob))]


def encode_names(ids: Ids | None, starts: Nodes) -> bytes:
    """Ids that are not all 64-bit integers go as JSON, which keeps each as it was given.

    None stands for the ids of the job's stored layout.
    """
    packed: Any = None
    if ids is not None:
        values = ids.values
        packed = _planes(values) if values.dtype == np.int64 else json.dumps(values.tolist())
    return _seal(_NAMES, msgpack.packb([packed, _planes(starts)]))


def decode_names(blob: bytes, layout_ids: Callable[[], Ids] | None = None) -> tuple[Ids, Nodes]:
    ids, starts = msgpack.unpackb(_open(_NAMES, blob))
    if ids is None and layout_ids:
        return layout_ids(), from_planes(*starts)
    values = np.array(json.loads(ids), object) if isinstance(ids, str) else from_planes(*ids)
    return Ids(values), from_planes(*starts)


def _seal(kind: bytes, data: bytes | memoryview) -> bytes:
    if not hasattr(_per_thread, "compressor"):
        _per_thread.compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
    frame: bytes = _per_thread.compressor.compress(data)
    return bytes([VERSION]) + kind + frame


def _open(kind: bytes, blob: bytes) -> bytes:
    if blob[:2] != bytes([VERSION]) + kind:
        raise DamagedError("Stored data is damaged, or comes from a newer version of pebbleplan.")
    # As a stream, so that a damaged header cannot claim a huge size.
    if not hasattr(_per_thread, "decompressor"):
        _per_thread.decompressor = zstandard.ZstdDecompressor()
    reader = _per_thread.decompressor.decompressobj()
    try:
        data: bytes = reader.decompress(memoryview(blob)[2:])
    except zstandard.ZstdError as error:
        raise DamagedError(f"Stored data is damaged: {error}.") from None
    if not reader.eof or reader.unused_data:
        raise DamagedError("Stored data is damaged: it has the wrong length.")
    return data


def _planes(array: IdArray) -> list[Any]:
    """The arguments of `from_planes`."""
    little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    return [little.dtype.str, array.shape, to_planes(little.reshape(-1))]


@kernel
def _write_chunk(moves: Pairs, steps: Counts, data: Bytes) -> int:
    """A move is the change in its higher node, and the signed way from its start to its end.

    In preorder the higher node is the child, so moves along one way repeat the same few bytes.
    `data` needs 10 + 25 bytes a move: 10 for the count, 5 for each of a move's two differences of
    32-bit numbers, and for each run, which has a move, 10 for the increase and 5 for the length.
    """
    end = _put(data, 0, len(steps))
    previous = 0
    for i in range(len(steps)):
        u, v = moves[i, 0], moves[i, 1]
        end = _put(data, end, max(u, v) - previous)
        end = _put(data, end, v - u)
        previous = max(u, v)
    i = previous = 0
    while i < len(steps):
        increase, run = steps[i] - previous, i + 1
        while run < len(steps) and steps[np.uint64(run)] - steps[np.uint64(run - 1)] == increase:
            run += 1
        end = _put(data, _put(data, end, increase), run - i)
        i, previous = run, steps[run - 1]
    return end


@kernel
def _read_chunk(data: Bytes, size: int) -> tuple[Pairs, Counts, int]:
    """Also returns where the chunk ended, which is `size` if it is sound.

    `data` needs 4 zeros after `size` bytes: two numbers are read between two tests of the end, and
    a zero ends any number. No sound chunk has more moves than bytes, which caps the two arrays.
    """
    count, end = _get(data, 0)
    count = min(max(count, 0), size)
    moves, steps = np.empty((count, 2), np.int32), np.empty(count, np.int64)
    higher = 0
    for i in range(count):
        if end >= size:
            return moves, steps, -1
        change, end = _get(data, end)
        way, end = _get(data, end)
        higher += change
        moves[i, 0], moves[i, 1] = higher - max(way, 0), higher + min(way, 0)
    i = step = 0
    while i < count:
        if end >= size:
            return moves, steps, -1
        increase, end = _get(data, end)
        run, end = _get(data, end)
        for _ in range(min(run, count - i)):
            step += increase
            steps[i] = step
            i += 1
    return moves, steps, end


@inlined
def _put(data: Bytes, end: int, number: int) -> int:
    """Append a signed number: zigzag, then seven bits a byte, lowest first."""
    rest = np.uint64((number << 1) ^ (number >> 63))
    while rest >= np.uint64(128):
        data[np.uint64(end)] = rest | np.uint64(128)
        rest >>= np.uint64(7)
        end += 1
    data[np.uint64(end)] = rest
    return end + 1


@inlined
def _get(data: Bytes, end: int) -> tuple[int, int]:
    rest, shift, byte = np.uint64(0), 0, 128
    while byte >= 128:
        byte = data[np.uint64(end)]
        rest |= np.uint64(byte & 127) << np.uint64(shift & 63)
        shift, end = shift + 7, end + 1
    return int(np.int64(rest >> np.uint64(1)) ^ -np.int64(rest & np.uint64(1))), end
