"""What a split job's tasks leave for each other in the database."""

import msgpack
import numpy as np

from pebbleplan.model.stats import Stats
from pebbleplan.pieces.regions import Region
from pebbleplan.pieces.splitting import Piece, Receipt, Split
from pebbleplan_storage.arrays import pack_arrays, unpack_arrays
from pebbleplan_storage.leases import Lease


def pack(value: Receipt | Stats) -> bytes:
    return bytes(msgpack.packb(value, default=vars))


def unpack_receipt(kind: type[Split], data: bytes) -> Receipt:
    return kind.receipt_type(*msgpack.unpackb(data))


def unpack_stats(data: bytes) -> Stats:
    return Stats(**msgpack.unpackb(data))


def pack_outline(split: Lease, piece: Piece) -> bytes:
    return bytes(msgpack.packb([f"{split.task}/{split.attempt}", piece]))


def unpack_outline(kind: type[Split], data: bytes) -> tuple[str, Piece]:
    """What tells the piece's split from the job's other attempts at one; and the piece."""
    split, piece = msgpack.unpackb(data)
    return split, kind.piece_type(*piece)


def pack_region(region: Region) -> bytes:
    """In preorder, a parent is seldom far back. So a region keeps how far."""
    first, parent, *flags = region
    back = np.arange(len(parent), dtype=np.int32) - parent
    return pack_arrays(first, [back * (parent >= 0), np.packbits(flags, axis=1)])


def unpack_region(data: bytes) -> Region:
    first, (back, bits) = unpack_arrays([data])
    parent = np.where(back, np.arange(len(back), dtype=np.int32) - back, np.int32(-1))
    return Region(first, parent, *np.unpackbits(bits, axis=1, count=len(back)).view(np.bool_))
