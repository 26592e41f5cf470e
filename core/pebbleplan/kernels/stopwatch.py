"""Timing work without the loading and compiling of kernels, which only a first use pays for."""

import time

from numba.core import event

_LOADING = event.TimingListener()
event.register("numba:compiler_lock", _LOADING)


class Stopwatch:
    def __init__(self) -> None:
        self._began = _now()

    def seconds(self) -> float:
        return max(_now() - self._began, 0)


def _now() -> float:
    return time.perf_counter() - (float(_LOADING.duration) if _LOADING.done else 0)
