"""Parquet, written a row group at a time. It needs the extra `parquet`."""

import io
from collections.abc import Iterable, Iterator
from typing import Any

from pebbleplan.errors import InputError

PARQUET_TYPE = "application/vnd.apache.parquet"


def require_pyarrow() -> Any:
    try:
        import pyarrow.parquet  # An extra, and slow to load.
    except ImportError:
        raise InputError(
            "Parquet needs pyarrow. Install it with: pip install 'pebbleplan[parquet]'"
        ) from None
    return pyarrow


def parquet_blocks(schema: Any, tables: Iterable[Any]) -> Iterator[bytes]:
    """A row group for each table. The footer, without which nothing opens it, comes only last."""
    sink = _Sink()
    with require_pyarrow().parquet.ParquetWriter(sink, schema, compression="zstd") as writer:
        for table in tables:
            writer.write(table)
            yield sink.take()
    yield sink.take()


class _Sink(io.RawIOBase):
    def __init__(self) -> None:
        self._blocks: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._blocks.append(bytes(data))
        return len(self._blocks[-1])

    def take(self) -> bytes:
        blocks, self._blocks = self._blocks, []
        return b"".join(blocks)
