"""The due tasks. Only `count_due` reads more of them as the backlog grows."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from sqlalchemy import Select, func, select

from pebbleplan_storage.database import Database
from pebbleplan_storage.tables import tasks
from pebbleplan_storage.tasks import Span, Ticket


def count_due(database: Database) -> int:
    with database.read() as connection:
        return connection.execute(select(func.count()).where(tasks.c.owner.is_(None))).scalar_one()


def count_by_priority(database: Database, scope: Span | None, limits: Iterable[int]) -> list[int]:
    """How many tasks of each priority are due, counting no further than its limit."""
    with database.read() as connection:
        return list(connection.execute(_counts(scope, tuple(limits))).one())


def oldest(database: Database, scope: Span | None, priority: int, most: int) -> list[Ticket]:
    with database.read() as connection:
        numbers = connection.scalars(_oldest(scope, priority, most))
        return [Ticket(number, priority) for number in numbers]


@lru_cache(maxsize=64)
def _counts(scope: Span | None, limits: tuple[int, ...]) -> Select[*tuple[Any, ...]]:
    heads = (_oldest(scope, priority, most).subquery() for priority, most in enumerate(limits))
    return select(*(select(func.count()).select_from(head).scalar_subquery() for head in heads))


def _oldest(scope: Span | None, priority: int, most: int) -> Select[int]:
    """Ordered by owner too, or PostgreSQL would not see that the index has this order."""
    query = select(tasks.c.number).where(tasks.c.owner.is_(None), tasks.c.priority == priority)
    query = query.where(scope.holds(tasks.c.first_job)) if scope else query
    return query.order_by(tasks.c.owner, tasks.c.number).limit(most)
