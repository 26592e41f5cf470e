"""A worker: one supervisor, and the solving processes that it starts, watches and restarts.

The supervisor renews the leases, since a solving process may not get to for long: a parser can
hold the GIL. It stays single-threaded, and closes its connections before each fork.
"""

import gc
import logging
import os
import signal
import socket
import sys
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from multiprocessing.context import ForkProcess, SpawnProcess
from multiprocessing.process import BaseProcess

from pebbleplan.errors import UnavailableError
from pebbleplan.modes.table import MODES, ModeName
from pebbleplan_storage import leases
from pebbleplan_storage.settings import Settings
from pebbleplan_storage.tasks import Span
from pebbleplan_worker.broker.recovery import take_back
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.logs import configure_logging
from pebbleplan_worker.outages import Outages

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)
_MOST_ERRORS_A_MINUTE = 10

# A fork starts with the kernels loaded, but macOS does not allow one.
_Process = ForkProcess if sys.platform == "linux" else SpawnProcess

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class WorkerConfig:
    """How many processes to run, the modes to compile for, and the only jobs to look after."""

    concurrency: int
    modes: Sequence[ModeName] = tuple(MODES)
    jobs: Sequence[int] | None = None
    quiet: bool = False

    @property
    def scope(self) -> Span | None:
        return Span(*self.jobs) if self.jobs else None


def run_worker(settings: Settings, concurrency: int) -> None:
    """Work until SIGTERM or SIGINT. Call it from the main thread, with no JobQueue open."""
    with JobQueue(settings) as queue:
        if not settings.broker_url and not queue.broker.is_reachable():
            raise UnavailableError(
                "There is no broker to take work from. Set PEBBLEPLAN_BROKER_URL, "
                "or start `pebbleplan serve` on this machine first."
            )
        queue.database.open()
    supervise(settings, WorkerConfig(concurrency))


def supervise(settings: Settings, config: WorkerConfig) -> None:
    configure_logging(config.quiet)
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))  # Nothing is held yet, and compiling is slow.
    # The processes are the parallelism here, and idle BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from pebbleplan_worker.tasks.solving import load_kernels

    load_kernels(config.modes)
    with JobQueue(settings) as queue:
        _Supervisor(queue, config).run()


class _Supervisor:
    def __init__(self, queue: JobQueue, config: WorkerConfig) -> None:
        self._queue, self._config = queue, config
        self._processes: dict[str, BaseProcess] = {}
        self._gone: dict[str, str | None] = {}
        self._errors: deque[float] = deque(maxlen=_MOST_ERRORS_A_MINUTE * config.concurrency)
        self._outages = Outages()
        self._stopping = False

    def run(self) -> None:
        alarm, bell = socket.socketpair()
        with alarm, bell:
            for number in STOP_SIGNALS:
                signal.signal(number, lambda *_: self._ask_to_stop(bell))
            log.info("Starting %d solving processes.", self._config.concurrency)
            with self._outages.endured("database"):
                self._gone.update(self._local_orphans())
            self._queue.database.enlist_as_worker()
            try:
                while not self._stopping:
                    self._tick()
                    sentinels = [process.sentinel for process in self._processes.values()]
                    wait([alarm, *sentinels], self._queue.settings.tick_seconds)
            finally:
                self._stop()

    def _ask_to_stop(self, bell: socket.socket) -> None:
        if not self._stopping:
            self._stopping = True
            bell.send(b"!")

    def _tick(self) -> None:
        self._note_deaths()
        while len(self._processes) < self._config.concurrency:
            self._start_process()
        with self._outages.endured("database"):
            awake = [name for name, process in self._processes.items() if not _is_frozen(process)]
            leases.renew(self._queue.database, awake, self._queue.settings.lease_seconds)
            self._release_gone()

    def _note_deaths(self) -> None:
        for name, process in list(self._processes.items()):
            if process.exitcode is None:
                continue
            self._gone[name] = _cause_of_death(process.exitcode)
            del self._processes[name]
            if process.exitcode > 0:
                self._note_error()

    def _note_error(self) -> None:
        """Tasks catch their errors, so this is a process that cannot run. Do not try for ever."""
        self._errors.append(time.monotonic())
        is_full = len(self._errors) == self._errors.maxlen
        if is_full and self._errors[-1] - self._errors[0] < 60:
            raise UnavailableError("The solving processes keep failing. See the messages above.")

    def _start_process(self) -> None:
        from pebbleplan_worker.processes.consumer import consume

        self._queue.close()
        gc.freeze()
        name = f"{socket.gethostname()}:{os.getpid()}:{os.urandom(3).hex()}"
        arguments = (self._queue.settings, self._config, name)
        self._processes[name] = _Process(target=consume, args=arguments)
        self._processes[name].start()

    def _release_gone(self) -> None:
        """A death seen here need not wait for its lease to run out."""
        if not self._gone:
            return
        database, broker = self._queue.database, self._queue.broker
        for lease, owner in leases.current(database).items():
            if owner in self._gone:
                take_back(database, broker, lease, self._gone[owner])
        with suppress(UnavailableError):
            broker.withdraw(list(self._gone))
        self._gone.clear()

    def _local_orphans(self) -> dict[str, str]:
        """The owners of leases whose supervisor ran on this machine, and no longer does."""
        owners = leases.current(self._queue.database, self._config.scope).values()
        return {owner: "was killed with its supervisor" for owner in owners if _is_orphan(owner)}

    def _stop(self) -> None:
        """Work in progress is at most a piece, and uncommitted, so it is simply dropped."""
        for name, process in self._processes.items():
            process.kill()
            self._gone[name] = None
        for process in self._processes.values():
            process.join()
        with self._outages.endured("database"):
            self._release_gone()
        log.info("Stopped.")


def _cause_of_death(status: int) -> str | None:
    if -status in STOP_SIGNALS:
        return None
    if status < 0:
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def _is_frozen(process: BaseProcess) -> bool:
    if not hasattr(os, "waitid") or process.pid is None:
        return False
    try:
        return os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    except ChildProcessError:
        return False


def _is_orphan(owner: str) -> bool:
    host, supervisor, _ = owner.rsplit(":", 2)
    if host != socket.gethostname():
        return False
    try:
        os.kill(int(supervisor), 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False
