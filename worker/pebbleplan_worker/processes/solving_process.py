"""A solving process as its supervisor sees it: alive, frozen, dead, or on work to be stopped."""

import logging
import os
import signal
import sys
import time
from collections.abc import Callable
from multiprocessing.context import ForkProcess, SpawnProcess

from pebbleplan_storage import overtime
from pebbleplan_storage.database import Database
from pebbleplan_storage.leases import Lease
from pebbleplan_worker.activity import Activity, Work
from pebbleplan_worker.processes.names import new_name

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)
WATCH_SECONDS = 0.2

# A fork starts with the kernels loaded, but macOS does not allow one.
_Process = ForkProcess if sys.platform == "linux" else SpawnProcess

log = logging.getLogger(__name__)


class SolvingProcess:
    """Starts `target(name, activity)`. The name owns the process's leases."""

    def __init__(self, target: Callable[[str, Activity], None]) -> None:
        self.name = new_name()
        self._activity = Activity()
        self._unwanted: Work | None = None
        self._was_stopped = False
        self.process = _Process(target=target, args=(self.name, self._activity))
        self.process.start()

    def stop(self) -> None:
        """End it, which counts against no task. Whatever it had not committed is done again."""
        self._was_stopped = True
        self.process.kill()
        self.process.join()

    @property
    def task(self) -> int:
        """The one that it is on, or 0."""
        return self._activity.held

    def long_work(self) -> Work | None:
        """What it is on, if that has lasted long enough to be worth a look."""
        work = self._activity.current()
        return work if work and time.monotonic() - work.since >= WATCH_SECONDS else None

    def stop_if_unwanted(self, database: Database, work: Work, lease: Lease | None) -> None:
        """Stop it if its job was cancelled, deleted or taken over, or is out of time.

        A task that has just committed has no `lease` either, but not twice running.
        """
        suspect, self._unwanted = self._unwanted, None
        seconds, limit = time.monotonic() - work.since, database.settings.max_job_seconds
        if self._activity.current() != work:
            return
        if lease is None and work == suspect:
            log.info("Stopped a process whose task was cancelled or taken over.")
            self.stop()
        elif lease is None:
            self._unwanted = work
        elif limit and seconds > limit and (work.job or lease.span.first == lease.span.last):
            overtime.fail(database, lease, work.job)
            log.info("Stopped a process whose job ran past PEBBLEPLAN_MAX_JOB_SECONDS.")
            self.stop()

    def cause_of_death(self) -> str | None:
        """None for an orderly end."""
        status = self.process.exitcode or 0
        if self._was_stopped or -status in STOP_SIGNALS:
            return None
        if status < 0:
            return f"was killed by signal {-status} ({signal.strsignal(-status)})"
        return f"exited with status {status}"

    def is_frozen(self) -> bool:
        if not hasattr(os, "waitid") or self.process.pid is None:
            return False
        try:
            flags = os.WSTOPPED | os.WNOHANG | os.WNOWAIT
            return os.waitid(os.P_PID, self.process.pid, flags) is not None
        except ChildProcessError:
            return False
