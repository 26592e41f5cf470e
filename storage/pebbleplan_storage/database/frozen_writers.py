"""Frees SQLite's one write lock from a worker that was frozen while it held it.

Only the holder's end releases that lock, so this is SQLite's way to cut a client off. It needs
Linux's /proc, and does nothing elsewhere.
"""

import fcntl
import logging
import os
import signal
import time
from contextlib import suppress
from pathlib import Path

# In WAL mode, a writer locks this byte of the database's -shm file.
_WRITE_LOCK_BYTE = 120


class FrozenWriters:
    """Kills no process but one that has enlisted, by a lock on a file beside the database."""

    def __init__(self, database: Path, patience: float) -> None:
        self._index, self._roll = Path(f"{database}-shm"), Path(f"{database}-workers")
        self._patience = patience
        self._frozen_since: dict[int, float] = {}

    def enlist(self) -> None:
        """Allow this process to be killed, for as long as it lives. A fork is not enlisted."""
        with suppress(OSError):
            fcntl.lockf(os.open(self._roll, os.O_RDONLY | os.O_CREAT, 0o666), fcntl.LOCK_SH, 1)

    def cut_off(self) -> None:
        """Kill the writer if every call for the last `patience` seconds has found it frozen."""
        now, earlier, self._frozen_since = time.monotonic(), self._frozen_since, {}
        with suppress(OSError):
            writers = _holders(self._index, _WRITE_LOCK_BYTE) & _holders(self._roll, 0)
            for pid in filter(_is_stopped, writers):
                self._frozen_since[pid] = earlier.get(pid, now)
                if now - self._frozen_since[pid] >= self._patience:
                    os.kill(pid, signal.SIGKILL)
                    logging.getLogger("pebbleplan").warning(
                        "Killed worker process %d, which was frozen with SQLite's write lock.", pid
                    )


def _holders(path: Path, byte: int) -> set[int]:
    """Who locks a byte. The file is not opened, as closing it would drop our own locks."""
    inode = f":{path.stat().st_ino}"
    rows = [line.split() for line in Path("/proc/locks").read_text().splitlines()]
    return {
        int(pid)
        for *_, pid, file, first, last in (row for row in rows if row[1] == "POSIX")
        if file.endswith(inode) and last != "EOF" and int(first) <= byte <= int(last)
    }


def _is_stopped(pid: int) -> bool:
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "T"
