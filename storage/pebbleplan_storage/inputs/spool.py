"""Rows that wait in an anonymous file until a whole upload has arrived."""

import hashlib
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile, gettempdir
from typing import Any

import msgpack

from pebbleplan.errors import UnavailableError

BLOCK_ROWS = 2000
BLOCK_BYTES = 4 << 20


class Spool:
    """Add rows, then read them back in blocks. The file has no name, so no crash can leave it."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(max_size=BLOCK_BYTES)  # noqa: SIM115
        self._block_sizes: list[int] = []
        self._rows: list[tuple[Any, ...]] = []
        self._bytes = 0

    def add(self, row: tuple[Any, ...], size: int) -> None:
        self._rows.append(row)
        self._bytes += size
        if len(self._rows) >= BLOCK_ROWS or self._bytes >= BLOCK_BYTES:
            self._flush()

    def blocks(self) -> Iterator[tuple[tuple[Any, ...], ...]]:
        for block in self._packed_blocks():
            yield msgpack.unpackb(block, use_list=False)

    def digest(self) -> str:
        digest = hashlib.sha256()
        for block in self._packed_blocks():
            digest.update(block)
        return digest.hexdigest()

    def close(self) -> None:
        self._file.close()

    def _packed_blocks(self) -> Iterator[bytes]:
        self._flush()
        self._file.seek(0)
        return map(self._file.read, self._block_sizes)

    def _flush(self) -> None:
        if not self._rows:
            return
        try:
            self._block_sizes.append(self._file.write(msgpack.packb(self._rows)))
            self._file.flush()
        except OSError as error:
            raise UnavailableError(
                f"{gettempdir()}: the upload cannot be held there: {error.strerror}. "
                "Free some space, or set TMPDIR to a larger folder."
            ) from None
        self._rows, self._bytes = [], 0
