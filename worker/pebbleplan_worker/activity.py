"""What a solving process is working on, in memory that its supervisor reads.

A kernel, a parser or a compiler cannot be interrupted, so the supervisor ends the process.
"""

import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from multiprocessing.sharedctypes import RawArray, RawValue
from typing import NamedTuple

_LAYOUT = struct.Struct("d48s")

_following: ContextVar["Activity | None"] = ContextVar("following", default=None)


class Work(NamedTuple):
    """`since` is on the monotonic clock. `job` is named only within a task of several jobs."""

    since: float
    job: str | None


class Activity:
    def __init__(self) -> None:
        self._memory = RawArray("B", _LAYOUT.size)
        self._task = RawValue("q", 0)

    @property
    def held(self) -> int:
        """The task whose lease is to be renewed, or 0."""
        return int(self._task.value)

    @contextmanager
    def holding(self, task: int) -> Iterator[None]:
        self._task.value = task
        try:
            yield
        finally:
            self._task.value = 0

    @contextmanager
    def task(self, *, has_several_jobs: bool, seconds_spent: float) -> Iterator[None]:
        """A task of one job is timed whole, on top of what that job's other tasks have taken."""
        token = _following.set(self if has_several_jobs else None)
        self._show(time.monotonic() - seconds_spent)
        try:
            yield
        finally:
            self._show(0)
            _following.reset(token)

    def current(self) -> Work | None:
        seen = bytes(self._memory)
        since, job = _LAYOUT.unpack(seen)
        is_whole = seen == bytes(self._memory)
        return Work(since, job.rstrip(b"\0").decode() or None) if since and is_whole else None

    def _show(self, since: float, job: str = "") -> None:
        memoryview(self._memory).cast("B")[:] = _LAYOUT.pack(since, job.encode())


def turn_to(job: str) -> None:
    """Say which of its jobs the task under way begins, or with "" that it has done one."""
    if activity := _following.get():
        activity._show(time.monotonic(), job)
