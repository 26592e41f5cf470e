"""Answers `celery inspect` and Flower, in a thread, so that a busy process answers too.

Celery's own listener would wait for the task, and subscribes by a pattern that ACLs refuse.
"""

import json
import logging
import threading
import time
from base64 import b64decode
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from types import SimpleNamespace
from typing import Any

import msgpack
from celery.worker.control import Panel, nok, ok

from pebbleplan_worker.broker.app import TASK_NAME
from pebbleplan_worker.broker.client import Broker

_QUESTIONS = (
    *("ping", "stats", "report", "conf", "clock", "registered", "active_queues"),
    *("active", "reserved", "scheduled", "revoked", "query_task"),
)
_HEARTBEAT_SECONDS = 2
_RETRY_SECONDS = 10

log = logging.getLogger(__name__)


class Monitor:
    """Sends events only once a monitoring tool has asked for them. It takes no other orders."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._events: deque[tuple[str, dict[str, Any]]] = deque(maxlen=10_000)
        self._is_sending = self._has_warned = False
        self._done = 0
        self._active = 0

    @contextmanager
    def answering(self, broker: Broker, worker: Any) -> Iterator[None]:
        """Answer for a Celery worker until the block ends. This closes the `broker`."""
        stop = threading.Event()
        threading.Thread(target=self._run, args=(broker, worker, stop), daemon=True).start()
        try:
            yield
        finally:
            stop.set()

    @contextmanager
    def showing(self, task: int) -> Iterator[None]:
        began, self._active = time.monotonic(), 1
        self._note("task-received", uuid=str(task), name=TASK_NAME, args=f"[{task}]")
        self._note("task-started", uuid=str(task))
        yield
        self._note("task-succeeded", uuid=str(task), runtime=time.monotonic() - began)
        self._done, self._active = self._done + 1, 0

    def _note(self, kind: str, **fields: Any) -> None:
        if self._is_sending:
            self._events.append((kind, fields))

    def _run(self, broker: Broker, worker: Any, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                with closing(broker):
                    self._listen(broker, worker, stop)
            except Exception as error:  # Whatever goes wrong here, the work must go on.
                if not stop.wait(_RETRY_SECONDS) and not self._has_warned:
                    self._has_warned = True
                    log.info("`celery inspect` and Flower cannot see this process. %s", error)

    def _listen(self, broker: Broker, worker: Any, stop: threading.Event) -> None:
        app, mailbox = worker.app, worker.app.control.mailbox
        state = SimpleNamespace(app=app, hostname=self._name, consumer=worker.consumer, tset=set)
        with (
            broker.subscription(mailbox.exchange.name) as orders,
            app.connection_for_write() as connection,
        ):
            mailbox = mailbox(connection)
            mailbox.serializer = "json"  # Some answers have numbers as keys, which msgpack refuses.
            node = mailbox.Node(self._name, state=state, handlers=self._handlers())
            dispatcher, next_heartbeat = None, 0.0
            while not stop.is_set():
                order = orders.get_message(timeout=0.5)
                if order and order["type"] == "message":
                    body = b64decode(json.loads(order["data"])["body"])
                    node.handle_message(msgpack.unpackb(body))
                if time.monotonic() > next_heartbeat:
                    next_heartbeat = time.monotonic() + _HEARTBEAT_SECONDS
                    counts = {"active": self._active, "processed": self._done}
                    self._note("worker-heartbeat", freq=_HEARTBEAT_SECONDS, **counts)
                while self._events:
                    dispatcher = dispatcher or app.events.Dispatcher(
                        connection, self._name, buffer_while_offline=False
                    )
                    kind, fields = self._events.popleft()
                    dispatcher.send(kind, **fields)

    def _handlers(self) -> dict[str, Any]:
        def refuse(*_: Any, **__: Any) -> Any:
            return nok("pebbleplan's workers take no orders. Use `pebbleplan cancel`, or a signal.")

        def switch(is_on: bool) -> Any:
            self._is_sending = is_on
            return ok(f"task events {'enabled' if is_on else 'disabled'}")

        handlers = defaultdict(lambda: refuse, {name: Panel.data[name] for name in _QUESTIONS})
        handlers["enable_events"] = lambda _: switch(True)
        handlers["disable_events"] = lambda _: switch(False)
        return handlers
