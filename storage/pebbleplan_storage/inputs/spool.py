"""Rows that wait in an anonymous file until a whole upload has arrived."""

from collections.abc import Iterable, Iterator, Sequence
from tempfile import SpooledTemporaryFile, gettempdir

import msgpack

from pebbleplan.errors import UnavailableError
from pebbleplan_storage.bulk import RowValues

BLOCK_ROWS = 2000
BLOCK_BYTES = 4 << 20


class Spool:
    """Add rows, then read them back in blocks. The file has no name, so no crash can leave it."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(max_size=BLOCK_BYTES)  # noqa: SIM115
        self._block_sizes: list[int] = []
        self._rows: list[RowValues] = []
        self._bytes = self.size = 0

    def add(self, rows: Iterable[RowValues], size: int) -> None:
        """The latest rows stay in memory, where they are anyway. So a lone job is never copied."""
        if len(self._rows) >= BLOCK_ROWS or self._bytes >= BLOCK_BYTES:
            self._flush()
        self._rows += rows
        self._bytes += size
        self.size += size

    def blocks(self) -> Iterator[Sequence[RowValues]]:
        self._file.seek(0)
        for size in self._block_sizes:
            yield msgpack.unpackb(self._file.read(size), use_list=False)
        yield self._rows

    def close(self) -> None:
        self._file.close()

    def _flush(self) -> None:
        """A large value's parts become blocks of their own."""
        step = -(-len(self._rows) * BLOCK_BYTES // max(self._bytes, BLOCK_BYTES))
        try:
            for first in range(0, len(self._rows), step):
                block = msgpack.packb(self._rows[first : first + step])
                self._block_sizes.append(self._file.write(block))
            self._file.flush()
        except OSError as error:
            raise UnavailableError(
                f"{gettempdir()}: the upload cannot be held there: {error.strerror}. "
                "Free some space, or set TMPDIR to a larger folder."
            ) from None
        self._rows, self._bytes = [], 0
