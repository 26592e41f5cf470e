"""What a split job's tasks leave for each other in the database, as msgpack."""

from typing import NamedTuple

import msgpack

from pebbleplan.model.stats import Stats
from pebbleplan.pieces import Piece, Receipt


class Report(NamedTuple):
    """What is known of a piece once it is solved, checked and encoded."""

    receipt: Receipt
    chunks: int
    stored_bytes: int


def pack(value: Piece | Report | Stats) -> bytes:
    return bytes(msgpack.packb(value, default=vars))


def unpack_piece(data: bytes) -> Piece:
    return Piece(*msgpack.unpackb(data))


def unpack_report(data: bytes) -> Report:
    receipt, chunks, stored_bytes = msgpack.unpackb(data)
    return Report(Receipt(*receipt), chunks, stored_bytes)


def unpack_stats(data: bytes) -> Stats:
    return Stats(**msgpack.unpackb(data))
