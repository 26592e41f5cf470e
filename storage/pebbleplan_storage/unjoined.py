"""A long value that is stored in parts, and so never has to be in one piece."""

from collections.abc import Sequence
from typing import Any


class Unjoined:
    """The bytes of several flat buffers of bytes, end to end."""

    def __init__(self, buffers: Sequence[Any]) -> None:
        self._buffers = buffers

    def __len__(self) -> int:
        return sum(map(len, self._buffers))

    def __bytes__(self) -> bytes:
        return b"".join(self._buffers)

    def __getitem__(self, span: slice) -> memoryview:
        """From `start` up to `stop`. It is a copy only if it lies in several buffers."""
        views, offset = [], 0
        for buffer in self._buffers:
            own = slice(max(span.start - offset, 0), max(span.stop - offset, 0))
            if view := memoryview(buffer)[own]:
                views.append(view)
            offset += len(buffer)
        return views[0] if len(views) == 1 else memoryview(b"".join(views))
