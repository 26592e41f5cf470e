"""One solving process: a Celery consumer that takes a message at a time, and recovery beside it."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import closing
from multiprocessing import parent_process

import celery.apps.worker
import celery.concurrency.solo
import celery.worker.consumer  # noqa: F401  Imported once, before the forks.

from pebbleplan_storage.settings import Settings
from pebbleplan_worker.broker.client import TASK_NAME, Broker
from pebbleplan_worker.broker.recovery import Recovery
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.logs import configure_logging
from pebbleplan_worker.outages import Outages
from pebbleplan_worker.processes.runner import TaskRunner
from pebbleplan_worker.processes.supervisor import STOP_SIGNALS, WorkerConfig

log = logging.getLogger(__name__)


def consume(settings: Settings, config: WorkerConfig, name: str) -> None:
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
    _repeat(recovery.release_expired, "database", settings.tick_seconds)
    _repeat(queue.database.cut_off_stalled_writers, "database", settings.lease_seconds / 3)
    _repeat(keep_in_touch, "queue", settings.tick_seconds)

    runner, outages = TaskRunner(queue, name), Outages()
    while True:
        with outages.endured("queue"), closing(Broker(queue.broker.url, queue.database)) as broker:
            broker.ping()
            _listen(broker, runner, name)
            log.info("Lost the connection to the broker.")
        time.sleep(min(settings.tick_seconds, 0.25))


def _listen(broker: Broker, runner: TaskRunner, name: str) -> None:
    """Run Celery until it loses the broker. A fresh one reconnects more surely than it does."""
    app = broker.app
    app.set_current()  # The solo pool looks its tasks and serializers up there.

    def perform(task: int) -> None:
        runner.run(task)

    app.task(perform, name=TASK_NAME, shared=False)
    worker = app.WorkController(
        hostname=name,
        pool_cls="solo",
        concurrency=1,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    )
    worker.start()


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
