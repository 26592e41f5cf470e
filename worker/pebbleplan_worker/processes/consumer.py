"""One solving process: a Celery consumer that takes a message at a time, and recovery beside it."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing
from multiprocessing import parent_process
from typing import Any

import celery.apps.worker
import celery.concurrency.solo
import celery.worker.consumer  # noqa: F401  Imported once, before the forks.

from pebbleplan.model.resources import return_free_memory
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.activity import Activity
from pebbleplan_worker.broker.app import TASK_NAME
from pebbleplan_worker.broker.client import Broker
from pebbleplan_worker.broker.monitor import Monitor
from pebbleplan_worker.broker.recovery import Recovery
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.logs import configure_logging
from pebbleplan_worker.outages import Outages
from pebbleplan_worker.processes.config import WorkerConfig
from pebbleplan_worker.processes.runner import TaskRunner
from pebbleplan_worker.processes.solving_process import STOP_SIGNALS

log = logging.getLogger(__name__)


def consume(settings: Settings, config: WorkerConfig, name: str, activity: Activity) -> None:
    """Never returns: the supervisor ends this process, or it ends with the supervisor."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    configure_logging(config.quiet)
    queue = JobQueue(settings)
    queue.database.enlist_as_worker()
    recovery = Recovery(queue.database, queue.broker, config.scope, settings.tick_seconds)

    def keep_in_touch() -> None:
        queue.broker.announce(name, settings.lease_seconds)
        recovery.publish_lost()

    # Apart, because each may block on something that another one puts right.
    _repeat(_exit_if_orphaned, "supervisor", 0.1)
    _repeat(return_free_memory, "system", 1)
    _repeat(recovery.release_expired, "database", settings.tick_seconds)
    _repeat(queue.database.cut_off_stalled_writers, "database", settings.lease_seconds / 3)
    _repeat(keep_in_touch, "queue", settings.tick_seconds)

    runner, monitor, outages = TaskRunner(queue, name, activity), Monitor(name), Outages()
    fatal = _FatalErrors()
    while True:
        with outages.endured("queue"), closing(Broker(queue.broker.url, queue.database)) as broker:
            broker.ping()
            worker = _celery_worker(broker, runner, monitor, name)
            with monitor.answering(Broker(broker.url, queue.database), worker):
                worker.start()  # Until it loses the broker. A fresh one reconnects more surely.
            raise broker.fault(fatal.take())
        time.sleep(settings.tick_seconds)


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


def _celery_worker(broker: Broker, runner: TaskRunner, monitor: Monitor, name: str) -> Any:
    app = broker.app
    app.set_current()  # The solo pool looks its tasks and serializers up there.

    def perform(task: int) -> None:
        with monitor.showing(task):
            runner.run(task)

    app.task(perform, name=TASK_NAME, shared=False)
    return app.WorkController(
        hostname=name,
        pool_cls="solo",
        concurrency=1,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    )


def _repeat(action: Callable[[], None], service: str, seconds: float) -> None:
    def loop() -> None:
        outages = Outages()
        while True:
            try:
                with outages.endured(service):
                    action()
            except Exception:
                log.exception("Recovery failed, and will be tried again.")
            time.sleep(seconds)

    threading.Thread(target=loop, daemon=True).start()


def _exit_if_orphaned() -> None:
    supervisor = parent_process()
    if supervisor and supervisor.pid != os.getppid():
        os._exit(1)
