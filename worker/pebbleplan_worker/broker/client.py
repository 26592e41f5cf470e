"""Redis as the queue sees it. No call here waits long for a broker that is down or frozen."""

import json
import logging
import socket
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from pebbleplan.errors import InputError, UnavailableError
from pebbleplan_storage.database import Database
from pebbleplan_storage.settings import redact
from pebbleplan_storage.tasks import PRIORITIES, Ticket

TASK_NAME = "pebbleplan.perform"
TIMEOUT_SECONDS = 2

_PRIORITY_SEPARATOR = ":"
_MESSAGES_PER_NOTICE = 50
_NOTICE_MILLISECONDS = 500
# A waiting consumer sends nothing, so only probes reveal a broker whose machine has vanished.
_KEEPALIVE = {
    getattr(socket, name): value
    for name, value in {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3}.items()
    if hasattr(socket, name)
}

log = logging.getLogger(__name__)


class Broker:
    """One database's queue on a Redis server. Its methods raise UnavailableError in an outage."""

    def __init__(self, url: str, database: Database) -> None:
        self.url = url.replace("unix://", "redis+socket://", 1)
        self._database = database
        self._redis = _client(self.url)

    @property
    def queue(self) -> str:
        return f"pebbleplan.{self._database.identity}"

    @cached_property
    def app(self) -> Any:
        """The Celery app, made on first use as asking for a status does not need one."""
        from celery import Celery
        from kombu import Queue

        app = Celery("pebbleplan", set_as_current=False, fixups=[])
        app.conf.update(
            broker_read_url=self.url,
            broker_write_url=self.url,
            broker_transport_options={
                "socket_timeout": TIMEOUT_SECONDS,
                "socket_connect_timeout": TIMEOUT_SECONDS,
                "socket_keepalive": True,
                "socket_keepalive_options": _KEEPALIVE,
                "max_retries": 0,
                "priority_steps": list(PRIORITIES),
                "sep": _PRIORITY_SEPARATOR,
            },
            # Left to itself, Celery accepts any certificate.
            broker_use_ssl=self.url.startswith("rediss:") and {"ssl_cert_reqs": ssl.CERT_REQUIRED},
            broker_connection_retry=False,
            broker_connection_retry_on_startup=False,
            # Leases do the work of acknowledgements, and no worker sits on a second message.
            task_queues=[Queue(self.queue, no_ack=True)],
            task_default_queue=self.queue,
            task_serializer="msgpack",
            accept_content=["msgpack"],
            task_ignore_result=True,
            task_publish_retry=False,
            worker_enable_remote_control=False,
            worker_disable_rate_limits=True,
        )
        return app

    def ping(self) -> None:
        with self._reaching():
            self._redis.ping()

    def is_reachable(self) -> bool:
        try:
            self.ping()
        except UnavailableError:
            return False
        return True

    def publish(self, tickets: Sequence[Ticket]) -> None:
        """Send a message for each task. If that fails, recovery sends them later."""
        if not tickets:
            return
        try:
            with self._reaching():
                self._redis.ping()  # This finds an outage in one time-out; Celery takes several.
                for count, ticket in enumerate(tickets, 1):
                    self._send(ticket)
                    if count % _MESSAGES_PER_NOTICE == 0:
                        self._redis.set(self._key("publishing"), 1, px=_NOTICE_MILLISECONDS)
        except UnavailableError as error:
            log.debug("Left for recovery to publish: %s", error)

    def reserve_publishing(self) -> bool:
        """Keep other recoveries off for a moment. False while a backlog is being published."""
        with self._reaching():
            key = self._key("publishing")
            return bool(self._redis.set(key, 1, px=_NOTICE_MILLISECONDS, nx=True))

    def depth(self) -> int:
        """How many messages are waiting."""
        return sum(self._ask_each_list("LLEN"))

    def waiting_tasks(self) -> set[int]:
        lists = self._ask_each_list("LRANGE", 0, -1)
        return {_task_of(message) for messages in lists for message in messages}

    def announce(self, worker: str, seconds: float) -> None:
        """Count a solving process as live for some seconds."""
        with self._reaching(), self._redis.pipeline(transaction=False) as pipeline:
            now = self._now()
            pipeline.zadd(self._key("workers"), {worker: now + seconds})
            pipeline.zremrangebyscore(self._key("workers"), 0, now)
            pipeline.execute()

    def withdraw(self, workers: Sequence[str]) -> None:
        with self._reaching():
            self._redis.zrem(self._key("workers"), *workers)

    def workers(self) -> list[str]:
        with self._reaching():
            names = self._redis.zrange(self._key("workers"), self._now(), "inf", byscore=True)
        return sorted(names)

    def close(self) -> None:
        """Close the connections. A later use opens new ones."""
        self._redis.connection_pool.disconnect()
        if app := self.__dict__.pop("app", None):
            app.close()

    def _send(self, ticket: Ticket) -> None:
        from kombu.exceptions import KombuError

        try:
            self.app.send_task(
                TASK_NAME,
                args=[ticket.task],
                task_id=str(ticket.task),
                priority=ticket.priority,
                ignore_result=True,
            )
        except KombuError as error:
            raise redis.ConnectionError(str(error)) from error

    def _ask_each_list(self, command: str, *arguments: int) -> list[Any]:
        """Celery keeps a list per priority."""
        keys = [self.queue, *(f"{self.queue}{_PRIORITY_SEPARATOR}{n}" for n in PRIORITIES[1:])]
        with self._reaching(), self._redis.pipeline(transaction=False) as pipeline:
            for key in keys:
                pipeline.execute_command(command, key, *arguments)
            return list(pipeline.execute())

    def _key(self, name: str) -> str:
        return f"{self.queue}.{name}"

    def _now(self) -> float:
        seconds, microseconds = self._redis.time()
        return float(seconds + microseconds / 1e6)

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except (redis.RedisError, OSError) as error:
            cause = redact(str(error)).rstrip(".")
            raise UnavailableError(
                f"The broker at {redact(self.url)} cannot be used: {cause}. "
                "Check PEBBLEPLAN_BROKER_URL, and that Redis is up and has memory to spare."
            ) from None


def _client(url: str) -> Any:
    options: dict[str, Any] = {
        "socket_timeout": TIMEOUT_SECONDS,
        "socket_connect_timeout": TIMEOUT_SECONDS,
        # One more try replaces a connection that a restart has closed. A time-out is final.
        "retry": Retry(NoBackoff(), 1, supported_errors=(redis.ConnectionError,)),
        "decode_responses": True,
        "protocol": 2,
    }
    parts = urlsplit(url)
    try:
        if parts.scheme != "redis+socket":
            return redis.Redis.from_url(url, **options)
        number = int(parse_qs(parts.query).get("virtual_host", ["0"])[0])
    except ValueError as error:
        raise InputError(f"PEBBLEPLAN_BROKER_URL is not valid: {redact(str(error))}") from None
    password = unquote(parts.password) if parts.password else None
    return redis.Redis(
        unix_socket_path=unquote(parts.path), db=number, password=password, **options
    )


def _task_of(message: str) -> int:
    """The task that a message names, or 0 for a message that is not ours."""
    try:
        return int(json.loads(message)["headers"]["id"])
    except (ValueError, LookupError, TypeError):
        return 0
