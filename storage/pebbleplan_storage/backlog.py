"""The due tasks. Only `count_due` reads more of them as the backlog grows."""

from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

from sqlalchemy import Select, func, select

from pebbleplan_storage.database import Database
from pebbleplan_storage.tables import tasks
from pebbleplan_storage.tasks import BANDS, PRIORITIES, Ticket


def count_due(database: Database) -> int:
    with database.read() as connection:
        return connection.execute(select(func.count()).where(tasks.c.owner.is_(None))).scalar_one()


def count_by_priority(database: Database, batch: str | None, limits: Iterable[int]) -> list[int]:
    """How many tasks of each priority are due, counting no further than its limit."""
    with database.read() as connection:
        return list(connection.execute(_counts(batch, tuple(limits))).one())


def oldest(database: Database, batch: str | None, priority: int, most: int) -> list[Ticket]:
    with database.read() as connection:
        numbers = connection.scalars(_oldest(batch, priority, most))
        return [Ticket(number, priority) for number in numbers]


def longest_waiting(database: Database) -> list[int]:
    """In each band that has any, the oldest due task."""
    with database.read() as connection:
        heads = connection.execute(_heads()).one()
    due = ([head for priority in band if (head := heads[priority])] for band in BANDS.values())
    return [min(each) for each in due if each]


@cache
def _heads() -> Select[*tuple[Any, ...]]:
    return select(*(_oldest(None, priority, 1).scalar_subquery() for priority in PRIORITIES))


@lru_cache(maxsize=64)
def _counts(batch: str | None, limits: tuple[int, ...]) -> Select[*tuple[Any, ...]]:
    heads = (_oldest(batch, priority, most).subquery() for priority, most in enumerate(limits))
    return select(*(select(func.count()).select_from(head).scalar_subquery() for head in heads))


def _oldest(batch: str | None, priority: int, most: int) -> Select[int]:
    """Ordered by owner too, or PostgreSQL would not see that the index has this order."""
    query = select(tasks.c.number).where(tasks.c.owner.is_(None), tasks.c.priority == priority)
    query = query.where(tasks.c.batch == batch) if batch else query
    return query.order_by(tasks.c.owner, tasks.c.number).limit(most)
