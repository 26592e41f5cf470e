"""One solving process: a Celery consumer that takes a message at a time, and recovery beside it."""

import gc
import logging
import os
import random
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from multiprocessing import parent_process
from typing import Any

# Celery would import these as it starts, in each process. Here that is done once, before the forks.
import billiard.pool  # noqa: F401
import celery.app.amqp
import celery.app.control
import celery.apps.worker
import celery.backends.base
import celery.concurrency.solo
import celery.events.receiver
import celery.worker.components
import celery.worker.consumer  # noqa: F401
import kombu.transport.redis  # noqa: F401

from pebbleplan.errors import UnavailableError
from pebbleplan.model.resources import return_free_memory
from pebbleplan_storage.database import Database
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.activity import Activity
from pebbleplan_worker.broker.app import TASK_NAME
from pebbleplan_worker.broker.client import Broker
from pebbleplan_worker.broker.monitor import Monitor
from pebbleplan_worker.broker.recovery import Recovery
from pebbleplan_worker.broker.turns import Turns
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.logs import configure_logging
from pebbleplan_worker.outages import Outages
from pebbleplan_worker.processes.config import WorkerConfig
from pebbleplan_worker.processes.runner import TaskRunner
from pebbleplan_worker.processes.solving_process import STOP_SIGNALS

_DUTY_TICKS = 3

log = logging.getLogger(__name__)


def consume(settings: Settings, config: WorkerConfig, name: str, activity: Activity) -> None:
    """Never returns: the supervisor ends this process, or it ends with the supervisor."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    configure_logging(config.quiet)
    queue = JobQueue(settings)
    queue.database.enlist_as_worker()
    _repeat(_exit_if_orphaned, "supervisor", 0.1)
    _repeat(return_free_memory, "system", 1)
    runner, monitor, outages = TaskRunner(queue, name, activity), Monitor(name), Outages()
    while True:  # Or each thread would open it, and leave a connection in the pool.
        with outages.endured("database"):
            queue.database.open()
        if queue.database.is_open:
            break
        time.sleep(settings.tick_seconds)
    _recover_in_threads(queue, config, name)
    turns = Turns(queue.database, settings.lease_seconds / 3)

    def perform(task: int) -> None:
        with monitor.showing(task):
            runner.run(task)
        with suppress(UnavailableError):
            for passed_over in [] if config.scope else turns.after_task():
                runner.run(passed_over)

    fatal = _FatalErrors()
    while True:
        with outages.endured("queue"), closing(Broker(queue.broker.url, queue.database)) as broker:
            broker.ping()
            worker = _celery_worker(broker, perform, name)
            with monitor.answering(Broker(broker.url, queue.database), worker):
                worker.start()  # Until it loses the broker. A fresh one reconnects more surely.
            raise broker.fault(fatal.take())
        gc.collect()  # A Celery worker that has stopped keeps its open files in cycles.
        time.sleep(settings.tick_seconds)


def _recover_in_threads(queue: JobQueue, config: WorkerConfig, name: str) -> None:
    """One process of all is on duty, so that the others need but one connection each.

    It stays so while it reaches both servers. Whoever finds the post empty tries for it.
    """
    broker, settings = queue.broker, queue.settings
    database = Database(settings)  # Its connections are closed off duty.
    tick = settings.tick_seconds
    recovery, duty = Recovery(database, broker, config.scope, tick), threading.Event()

    def keep_in_touch() -> None:
        broker.announce(name, settings.lease_seconds)

    def feed_the_broker() -> float | None:
        if (holder := broker.on_duty()) == name:
            duty.set()
        else:
            duty.clear()
        if holder not in (name, None):
            database.close()
            return None
        pause = recovery.publish_lost()
        broker.stay_on_duty(name, _DUTY_TICKS * tick)
        return pause

    def on_duty(action: Callable[[], None]) -> Callable[[], None]:
        return lambda: action() if duty.wait() else None

    # Many that start together must not all connect at once. A `run` waits for the first round.
    delay = random.uniform(0, tick) if database.has_server and not config.scope else 0
    # Apart, because each may block on something that another one puts right.
    _repeat(keep_in_touch, "queue", tick)
    _repeat(feed_the_broker, "queue", tick, delay)
    _repeat(on_duty(recovery.release_expired), "database", tick)
    _repeat(on_duty(database.cut_off_stalled_writers), "database", settings.lease_seconds / 3)


class _FatalErrors(logging.Handler):
    """Celery tells why it stopped only by logging it, and at length. This keeps the cause."""

    def __init__(self) -> None:
        super().__init__()
        self._cause: BaseException | None = None
        logger = logging.getLogger("celery.worker")
        logger.handlers, logger.propagate = [self], False

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.CRITICAL and sys.exception():
            self._cause = self._cause or sys.exception()
        else:
            log.warning("Celery: %s", record.getMessage())

    def take(self) -> BaseException:
        cause, self._cause = self._cause, None
        return cause or ConnectionError("Celery has stopped")


def _celery_worker(broker: Broker, perform: Callable[[int], None], name: str) -> Any:
    app = broker.app
    app.set_current()  # The solo pool looks its tasks and serializers up there.
    app.task(perform, name=TASK_NAME, shared=False)
    return app.WorkController(
        hostname=name,
        pool_cls="solo",
        concurrency=1,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    )


def _repeat(
    action: Callable[[], float | None], service: str, seconds: float, delay: float = 0
) -> None:
    """The action may return a pause of its own."""

    def loop() -> None:
        time.sleep(delay)
        outages = Outages()
        while True:
            pause = None
            try:
                with outages.endured(service):
                    pause = action()
            except Exception:
                log.exception("Recovery failed, and will be tried again.")
            time.sleep(pause or seconds)

    threading.Thread(target=loop, daemon=True).start()


def _exit_if_orphaned() -> None:
    supervisor = parent_process()
    if supervisor and supervisor.pid != os.getppid():
        os._exit(1)
