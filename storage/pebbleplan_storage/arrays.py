"""Arrays as bytes, for layouts, pebbles and regions. What would hardly shrink is left as it is.

The bytes are a version, a SHA-256 digest of the content, the size of a heading, that heading in
msgpack, and the arrays. The digest does not depend on how they are compressed.
"""

import hashlib
import math
import struct
import threading
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import msgpack
import numpy as np
import zstandard
from numpy.typing import NDArray

from pebbleplan.errors import DamagedError, LimitError
from pebbleplan.model.limits import MAX_UPLOAD_BYTES
from pebbleplan_storage.unjoined import Unjoined

Array = NDArray[Any]

_VERSION = 1
_START = struct.Struct("<B32sI")
_TYPES = ("|b1", "|u1", "<i4", "<i8", "<f8")
_MOST_HEADING_BYTES = 1 << 20
_SAMPLE_ITEMS = 1 << 16
_ALWAYS_COMPRESSED_BYTES = 8 << 20


class _Zstandard(threading.local):
    """Setting these up takes far longer than using them on a few pebbles."""

    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(level=1)
        self.decompressor = zstandard.ZstdDecompressor()


_zstandard = _Zstandard()


def pack_arrays(facts: Any, arrays: Sequence[Array]) -> bytes:
    """`facts` is any small value that msgpack can hold."""
    return bytes(pack_in_place(facts, arrays))


def pack_in_place(facts: Any, arrays: Sequence[Array]) -> Unjoined:
    """The same without a copy of the arrays that stay as they are."""
    arrays = [np.ascontiguousarray(array, array.dtype.newbyteorder("<")) for array in arrays]
    bodies = [_shrunk(array.reshape(-1)) for array in arrays]
    forms = [(a.dtype.str, a.shape, len(body)) for a, body in zip(arrays, bodies, strict=True)]
    heading = msgpack.packb([facts, forms])
    return Unjoined([_START.pack(_VERSION, _digest(facts, arrays), len(heading)), heading, *bodies])


def digest_of(data: bytes | Unjoined) -> str:
    """The digest that packed arrays claim, and that `unpack_arrays` confirms."""
    return data[1:33].hex()


def facts_of(data: bytes) -> Any:
    """The facts that packed arrays claim. Damage gives a ValueError or a TypeError."""
    return _heading(data.ljust(_START.size))[0]


def unpacked_size(data: bytes) -> int:
    return _size(_heading(data)[1])


def unpack_arrays(
    parts: Iterable[bytes], most_bytes: float = math.inf, digest: str | None = None
) -> tuple[Any, list[Array]]:
    """The facts and the arrays, which are filled as the parts come. The first has the heading.

    Any bytes are safe: they give DamagedError, as does any but the wanted `digest`.
    """
    rest = iter(parts)
    first = next(rest)
    try:
        facts, forms, end = _heading(first)
        if (size := _size(forms)) > most_bytes:
            raise LimitError(
                f"The arrays unpack to {size:,} bytes, where {most_bytes:,} are allowed. "
                f"Send fewer at once, or raise {MAX_UPLOAD_BYTES.variable}."
            )
        bodies = [np.empty(size, np.uint8) for *_, size in forms]
        _fill(bodies, chain([memoryview(first)[end:]], map(memoryview, rest)))
        arrays = [_restored(body, *form[:2]) for body, form in zip(bodies, forms, strict=True)]
        if not _digest(facts, arrays).hex() == digest_of(first) == (digest or digest_of(first)):
            raise ValueError("it fails its checksum")
    except LimitError:
        raise
    except (ValueError, TypeError, struct.error, zstandard.ZstdError) as error:
        raise DamagedError(f"The data is damaged: {error}.") from None
    return facts, arrays


def _heading(data: bytes) -> tuple[Any, list[Any], int]:
    """The facts; each array's type, shape and stored size; and where the first array begins."""
    version, _, size = _START.unpack_from(data)
    if version != _VERSION:
        raise ValueError("it may come from a newer version of pebbleplan")
    end = _START.size + min(size, _MOST_HEADING_BYTES)
    facts, forms = msgpack.unpackb(memoryview(data)[_START.size : end])
    for kind, shape, size in forms:
        is_known = kind in _TYPES and all(isinstance(n, int) and n >= 0 for n in shape)
        if not is_known or size > math.prod(shape) * int(kind[2:]):
            raise ValueError("an array has an unknown type or shape")
    return facts, forms, end


def _size(forms: list[Any]) -> int:
    return sum(math.prod(shape) * int(kind[2:]) for kind, shape, _ in forms)


def _fill(bodies: Sequence[Array], parts: Iterator[memoryview]) -> None:
    part = memoryview(b"")
    for room in (body.data for body in bodies):
        while room:
            if not (part := part or next(filter(None, parts), part)):
                raise ValueError("it is cut short")
            size = min(len(room), len(part))
            room[:size] = part[:size]
            room, part = room[size:], part[size:]
    if part or any(parts):
        raise ValueError("it is too long")


def _digest(facts: Any, arrays: Sequence[Array]) -> bytes:
    digest = hashlib.sha256(msgpack.packb([facts, [(a.dtype.str, a.shape) for a in arrays]]))
    for array in arrays:
        digest.update(array.reshape(-1).data)
    return digest.digest()


def _shrunk(items: Array) -> bytes | Array:
    """A large array is judged by a sample. A random tree's are quicker stored than shrunk."""
    if items.nbytes > _ALWAYS_COMPRESSED_BYTES:
        sample = items[len(items) // 2 :][:_SAMPLE_ITEMS]
        if 2 * len(_compress(sample)) > sample.nbytes:
            return items.view(np.uint8)
    compressed = _compress(items)
    return compressed if len(compressed) < items.nbytes else items.view(np.uint8)


def _compress(items: Array) -> bytes:
    return _zstandard.compressor.compress(to_planes(items))


def _restored(body: Array, kind: str, shape: list[int]) -> Array:
    width, count = np.dtype(kind).itemsize, math.prod(shape)
    if len(body) == width * count:
        return body.view(kind).reshape(shape)
    if zstandard.frame_content_size(body.data) != width * count:
        raise ValueError("an array has the wrong length")
    return from_planes(kind, shape, _zstandard.decompressor.decompress(body.data))


def to_planes(items: Array) -> memoryview:
    """The first byte of every item of a flat array, then the second, and so on."""
    return np.ascontiguousarray(items.view(np.uint8).reshape(-1, items.itemsize).T).ravel().data


def from_planes(kind: str, shape: list[int], data: bytes) -> Array:
    array = np.empty(shape, kind)
    planes = np.frombuffer(data, np.uint8).reshape(array.itemsize, array.size)
    places = array.reshape(-1).view(np.uint8)
    for first in range(array.itemsize):
        places[first :: array.itemsize] = planes[first]
    return array
