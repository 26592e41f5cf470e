"""The cores and the memory that this process may use. In a container, that is not the machine's."""

import ctypes
import gc
import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

ROOT = Path("/")


def usable_cores() -> int:
    """The cores that the process may run on, or its CPU quota rounded up if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1]
    for group in _control_groups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / f).read_text() for f in files).split())
                limits += [math.ceil(quota / period)] if quota > 0 else []
    return min(limits)


def spare_memory() -> float:
    """The bytes left under the tightest limit that Linux tells of. Elsewhere, infinity."""
    spare = [math.inf]
    with suppress(OSError, KeyError):
        own = _figures(ROOT / "proc/self/status")
        for limit, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (most := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                spare.append(most - own[used] * 1024)
        spare.append(_figures(ROOT / "proc/meminfo")["MemAvailable"] * 1024)
    for group in _control_groups("memory"):
        for file, used in (("memory.max", "anon"), ("memory.limit_in_bytes", "total_rss")):
            with suppress(OSError, ValueError, KeyError):
                spare.append(
                    int((group / file).read_text()) - _figures(group / "memory.stat")[used]
                )
    return min(spare)


def settle_collector() -> None:
    """For a process that has loaded its code and will run for long. Loading wants no collector."""
    gc.freeze()
    gc.set_threshold(2000)
    gc.enable()


def return_free_memory() -> None:
    """glibc keeps what was freed, for each thread, and so a process would stay at its peak."""
    if trim := getattr(_c_library(), "malloc_trim", None):
        trim(0)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and those above it, in either version of cgroups."""
    with suppress(OSError):
        for line in (ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(name.lstrip("/"))
                for each in (group, *group.parents):
                    yield ROOT / "sys/fs/cgroup" / controllers / each


def _figures(path: Path) -> dict[str, int]:
    rows = (line.replace(":", " ").split() for line in path.read_text().splitlines())
    return {row[0]: int(row[1]) for row in rows if row[1:] and row[1].isdigit()}
