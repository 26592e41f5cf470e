"""Redis as the queue sees it. No call here waits long for a broker that is down or frozen."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import redis

from pebbleplan_storage.database import Database
from pebbleplan_storage.database.schema import REVISIONS
from pebbleplan_storage.faults import ServerError
from pebbleplan_storage.settings import redact, split_urls
from pebbleplan_storage.tasks import MOST_TICKETS, PRIORITIES, Ticket
from pebbleplan_worker.broker.address import Address, parse_addresses
from pebbleplan_worker.broker.app import list_key, make_app
from pebbleplan_worker.broker.connection import PREFIX, connect, diagnose, locate, probe
from pebbleplan_worker.broker.messages import message_for, task_of

MOST_MESSAGES = 2 * MOST_TICKETS
"""Of each priority. The rest of a backlog waits in the database, and recovery sends it on."""

_TURN_MILLISECONDS = 500
_ROLL = f"workers.{REVISIONS[-1]}"
"""Of the live processes. Those of another schema can do no work here, and do not count."""
_DUTY = f"duty.{REVISIONS[-1]}"
_ROLL_SECONDS = 2 * 86_400

log = logging.getLogger(__name__)


class _Link:
    """The connections to one server."""

    def __init__(self, address: Address) -> None:
        self.address, self.redis = address, connect(address)
        self.app: Any = None


class Broker:
    """One database's queue on a Redis server. Its methods raise ServerError in an outage.

    After any error it looks for the server afresh, which is how it follows a failover.
    """

    def __init__(self, url: str, database: Database) -> None:
        self.url = url
        self._addresses = parse_addresses(url)
        self._database = database
        self._link: _Link | None = None

    @property
    def app(self) -> Any:
        """The Celery app for the server that is in use now."""
        queue = self._database.identity
        with self._reaching() as link:
            link.app = link.app or make_app(link.address, queue)
            return link.app

    def ping(self) -> None:
        with self._reaching() as link:
            link.redis.ping()

    def probe(self) -> None:
        """Raise the ServerError that sending or taking a message would meet."""
        with self._reaching() as link:
            probe(link.redis)

    def is_reachable(self) -> bool:
        try:
            self.ping()
        except ServerError:
            return False
        return True

    def publish(self, tickets: Sequence[Ticket]) -> None:
        """Send messages for new tasks. Recovery sends whatever is not sent.

        What fills a list more than halfway is taken back, so that recovery has room for the tasks
        that came before. Asking first would cost every job a round trip.
        """
        if not tickets:
            return
        try:
            pushes = self._pushes(tickets)
            lengths = self._together(("LPUSH", *push) for push in pushes)
            too_many = [
                p for p, length in zip(pushes, lengths, strict=True) if length > MOST_TICKETS
            ]
            self._together(("LREM", key, 1, message) for key, message in reversed(too_many))
        except ServerError as error:
            log.debug("Left for recovery to publish: %s", error)

    def send(self, tickets: Sequence[Ticket]) -> None:
        self._together(("LPUSH", *push) for push in self._pushes(tickets))

    @contextmanager
    def turn_to_publish(self) -> Iterator[bool]:
        """Keep other recoveries off. False while another has its turn."""
        key = self._key("publishing")
        with self._reaching() as link:
            is_ours = bool(link.redis.set(key, 1, px=_TURN_MILLISECONDS, nx=True))
            yield is_ours
            if is_ours:
                link.redis.delete(key)

    def on_duty(self) -> str | None:
        """The process that looks after recovery just now."""
        with self._reaching() as link:
            name: str | None = link.redis.get(self._key(_DUTY))
            return name

    def stay_on_duty(self, worker: str, seconds: float) -> None:
        with self._reaching() as link:
            link.redis.set(self._key(_DUTY), worker, px=round(seconds * 1000))

    def lengths(self, priorities: Iterable[int] = PRIORITIES) -> list[int]:
        """How many messages of each priority are waiting."""
        queue = self._database.identity
        return self._together(("LLEN", list_key(queue, priority)) for priority in priorities)

    def waiting_tasks(self, priority: int) -> set[int]:
        key = list_key(self._database.identity, priority)
        with self._reaching() as link:
            return set(map(task_of, link.redis.lrange(key, 0, MOST_MESSAGES)))

    def announce(self, worker: str, seconds: float) -> None:
        """Count a solving process as live for some seconds."""
        roll = self._key(_ROLL)
        with self._reaching() as link:
            now = _now(link)
        add, prune = ("ZADD", roll, now + seconds, worker), ("ZREMRANGEBYSCORE", roll, 0, now)
        self._together([add, prune, ("EXPIRE", roll, _ROLL_SECONDS)])

    def withdraw(self, workers: Sequence[str]) -> None:
        with self._reaching() as link:
            link.redis.zrem(self._key(_ROLL), *workers)

    def workers(self) -> list[str]:
        with self._reaching() as link:
            return sorted(link.redis.zrangebyscore(self._key(_ROLL), _now(link), "inf"))

    @contextmanager
    def subscription(self, channel: str) -> Iterator[Any]:
        with self._reaching() as link, link.redis.pubsub() as subscription:
            subscription.subscribe(f"{PREFIX}/{link.address.db}.{channel}")
            yield subscription

    def fault(self, error: BaseException) -> ServerError:
        """What an error of redis-py, or of Celery on top of it, means."""
        while not isinstance(error, redis.RedisError) and error.__cause__:
            error = error.__cause__
        condition, cure = diagnose(error)
        address = ";".join(map(redact, split_urls(self.url)))
        return ServerError("broker", address, condition, error, cure)

    def close(self) -> None:
        """Close the connections. A later use opens new ones."""
        link, self._link = self._link, None
        if link:
            link.redis.connection_pool.disconnect(inuse_connections=False)
            if link.app:
                link.app.close()

    def _pushes(self, tickets: Sequence[Ticket]) -> list[tuple[str, str]]:
        queue = self._database.identity
        return [(list_key(queue, priority), message_for(task, queue)) for task, priority in tickets]

    def _together(self, commands: Iterable[tuple[Any, ...]]) -> list[Any]:
        """Their answers, in one round trip."""
        with self._reaching() as link, link.redis.pipeline(transaction=False) as pipeline:
            for command in commands:
                pipeline.execute_command(*command)
            answers: list[Any] = pipeline.execute(raise_on_error=False)
            for answer in answers:
                if isinstance(answer, redis.RedisError):  # redis-py would quote the whole command.
                    raise answer
            return answers

    def _key(self, name: str) -> str:
        return f"{PREFIX}{self._database.identity}.{name}"

    @contextmanager
    def _reaching(self) -> Iterator[_Link]:
        try:
            link = self._link = self._link or _Link(locate(self._addresses))
            yield link
        except (redis.RedisError, OSError) as error:
            self.close()
            raise self.fault(error) from None


def _now(link: _Link) -> float:
    seconds, microseconds = link.redis.time()
    return float(seconds + microseconds / 1e6)
