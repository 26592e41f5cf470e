"""A worker: one supervisor, and the solving processes that it starts, watches and restarts.

The supervisor renews the leases, since a solving process may not get to for long: a parser can
hold the GIL. It stays single-threaded, and closes its connections before each fork.
"""

import gc
import logging
import os
import signal
import socket
import time
from collections import deque
from contextlib import suppress
from functools import partial
from multiprocessing.connection import wait

from pebbleplan.errors import UnavailableError
from pebbleplan.model.resources import settle_collector
from pebbleplan_storage import leases
from pebbleplan_storage.faults import Condition, ServerError
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.broker.app import drop_celery_variables
from pebbleplan_worker.broker.recovery import take_back
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.logs import configure_logging
from pebbleplan_worker.outages import Outages
from pebbleplan_worker.processes.config import WorkerConfig
from pebbleplan_worker.processes.names import is_local, is_orphan
from pebbleplan_worker.processes.solving_process import STOP_SIGNALS, WATCH_SECONDS, SolvingProcess

_MOST_ERRORS_A_MINUTE = 10

log = logging.getLogger(__name__)


def run_worker(settings: Settings, concurrency: int) -> None:
    """Work until SIGTERM, SIGINT or a newer schema. Call it in the main thread, with no queue."""
    with JobQueue(settings) as queue:
        if not settings.broker_url and not queue.broker.is_reachable():
            raise UnavailableError(
                "There is no broker to take work from. Set PEBBLEPLAN_BROKER_URL, "
                "or start `pebbleplan serve` on this machine first."
            )
        queue.check_servers()
    prepare(config := WorkerConfig(concurrency))
    supervise(settings, config)


def local_processes(settings: Settings) -> list[str]:
    """The solving processes of this machine or container that are in touch with the queue."""
    with JobQueue(settings) as queue:
        return [name for name in queue.broker.workers() if is_local(name) and not is_orphan(name)]


def prepare(config: WorkerConfig) -> None:
    """Load what the solving processes will inherit."""
    configure_logging(config.quiet)
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))  # Nothing is held yet, and compiling is slow.
    # The processes are the parallelism here, and idle BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    drop_celery_variables()
    gc.disable()  # Looking for cycles while modules load would take a fifth of the time.
    # Imported here, since NumPy and Celery read the variables above.
    from pebbleplan_worker.processes import consumer  # noqa: F401
    from pebbleplan_worker.tasks.solving import load_kernels

    load_kernels(config.modes, config.loads_all)
    settle_collector()


def supervise(settings: Settings, config: WorkerConfig) -> None:
    with JobQueue(settings) as queue:
        _Supervisor(queue, config).run()


class _Supervisor:
    def __init__(self, queue: JobQueue, config: WorkerConfig) -> None:
        self._queue, self._config = queue, config
        self._processes: list[SolvingProcess] = []
        self._gone: dict[str, str | None] = {}
        self._errors: deque[float] = deque(maxlen=_MOST_ERRORS_A_MINUTE * config.concurrency)
        self._outages = Outages()
        self._renewed_at = self._checked_at = 0.0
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
                    self._watch()
                    sentinels = [each.process.sentinel for each in self._processes]
                    wait([alarm, *sentinels], min(self._queue.settings.tick_seconds, WATCH_SECONDS))
            finally:
                self._stop()

    def _ask_to_stop(self, bell: socket.socket) -> None:
        if not self._stopping:
            self._stopping = True
            bell.send(b"!")

    def _watch(self) -> None:
        with self._outages.endured("database"):
            self._leave_if_outdated()
            self._stop_unwanted()
            self._note_deaths()
            self._release_gone()  # Before the next process starts, which may take the task.
            self._renew()
        self._note_deaths()
        while len(self._processes) < self._config.concurrency:
            self._start_process()

    def _leave_if_outdated(self) -> None:
        if time.monotonic() - self._checked_at >= self._queue.settings.tick_seconds:
            self._queue.database.check_schema()
            self._checked_at = time.monotonic()

    def _stop_unwanted(self) -> None:
        database = self._queue.database
        if busy := {each: work for each in self._processes if (work := each.long_work())}:
            wanted = leases.wanted(database, {each.name: work.job for each, work in busy.items()})
            for each, work in busy.items():
                each.stop_if_unwanted(database, work, wanted.get(each.name))

    def _renew(self) -> None:
        settings = self._queue.settings
        if time.monotonic() - self._renewed_at >= settings.tick_seconds - WATCH_SECONDS / 2:
            awake = {each.name: each.task for each in self._processes if not each.is_frozen()}
            leases.renew(self._queue.database, awake, settings.lease_seconds)
            self._renewed_at = time.monotonic()

    def _note_deaths(self) -> None:
        for each in list(self._processes):
            if (status := each.process.exitcode) is not None:
                self._gone[each.name] = each.cause_of_death()
                self._processes.remove(each)
                if status > 0:
                    self._note_error()

    def _note_error(self) -> None:
        """Tasks catch their errors, so this is a process that cannot run. Do not try for ever."""
        self._errors.append(time.monotonic())
        is_full = len(self._errors) == self._errors.maxlen
        if is_full and self._errors[-1] - self._errors[0] < 60:
            raise UnavailableError("The solving processes keep failing. See the messages above.")

    def _start_process(self) -> None:
        from pebbleplan_worker.processes.consumer import consume  # `prepare` has loaded it.

        self._queue.close()
        gc.collect()  # Or each start would freeze a little garbage for good.
        gc.freeze()
        self._processes.append(SolvingProcess(partial(consume, self._queue.settings, self._config)))

    def _release_gone(self) -> None:
        """A death seen here need not wait for its lease to run out."""
        if not self._gone:
            return
        database, broker = self._queue.database, self._queue.broker
        try:
            for lease in leases.current(database):
                if lease.owner in self._gone:
                    take_back(database, broker, lease, self._gone[lease.owner])
        except ServerError as error:
            if error.condition is not Condition.NEWER:
                raise
            database.hand_back(list(self._gone))
            log.warning("The database was upgraded, so this worker has handed its work back.")
        with suppress(UnavailableError):
            broker.withdraw(list(self._gone))
        self._gone.clear()

    def _local_orphans(self) -> dict[str, str]:
        owners = [lease.owner for lease in leases.current(self._queue.database, self._config.scope)]
        return dict.fromkeys(filter(is_orphan, owners), "was killed with its supervisor")

    def _stop(self) -> None:
        for each in self._processes:
            each.stop()
            self._gone[each.name] = None
        with self._outages.endured("database"):
            self._release_gone()
        log.info("Stopped.")
