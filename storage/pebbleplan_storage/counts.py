"""Counts and a feed that change in the same transaction as the jobs, so reading them is O(1)."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Collection
from itertools import accumulate

from sqlalchemy import Connection, bindparam, func, insert, select, update

from pebbleplan.errors import QueueFullError
from pebbleplan_storage.bulk import among
from pebbleplan_storage.records import STATES, State, Totals
from pebbleplan_storage.tables import (
    DURATION_BOUNDS,
    DURATION_NAMES,
    batches,
    endings,
    jobs,
    tallies,
)

_ADD = (
    update(tallies)
    .where(tallies.c.name == bindparam("tally"))
    .values(total=tallies.c.total + bindparam("change"))
)
_BATCH_COUNTS = (*STATES, "endings")
_ADD_TO_BATCH = (
    update(batches)
    .where(batches.c.id == bindparam("batch"))
    .values({name: batches.c[name] + bindparam(f"more_{name}") for name in _BATCH_COUNTS})
    .values(started=batches.c.started | bindparam("starts"))
)


class Changes:
    """What one transaction does to the jobs of one batch, or to a job that has none."""

    def __init__(self, batch: str | None) -> None:
        self._batch = batch
        self._amounts: Counter[str] = Counter()
        self._ended: list[int] = []

    def move(self, old: State | None, new: State | None, jobs: int = 1) -> None:
        """Count a change of state. None is the state of a job that does not exist."""
        if old:
            self._amounts[old] -= jobs
        if new:
            self._amounts[new] += jobs

    def end(self, old: State | None, new: State, numbers: Collection[int]) -> None:
        """Count jobs as ended, and put them in their batch's feed."""
        self.move(old, new, len(numbers))
        self._ended += numbers

    def add_result(self, moves: int, seconds: float) -> None:
        self._amounts["moves"] += moves
        self._amounts["microseconds"] += round(seconds * 1e6)
        self._amounts[DURATION_NAMES[bisect_left(DURATION_BOUNDS, seconds)]] += 1

    def apply(self, connection: Connection) -> None:
        """Call this last: everyone needs these rows, and all lock them in the same order."""
        amounts = [{"tally": name, "change": n} for name, n in sorted(self._amounts.items()) if n]
        if not amounts:
            return
        if self._batch:
            more = {f"more_{state}": self._amounts[state] for state in STATES}
            rest = {"more_endings": len(self._ended), "starts": self._amounts["running"] > 0}
            connection.execute(_ADD_TO_BATCH, {"batch": self._batch, **more, **rest})
            if self._ended:
                self._add_to_feed(connection)
        connection.execute(_ADD, amounts)

    def _add_to_feed(self, connection: Connection) -> None:
        total = select(batches.c.endings).where(batches.c.id == self._batch).scalar_subquery()
        position = total - len(self._ended) + func.row_number().over(order_by=jobs.c.number)
        ended = select(jobs.c.batch, position, *jobs.c["number", "state", "error", "finished_at"])
        ended = ended.where(among(connection, jobs.c.number, self._ended))
        connection.execute(insert(endings).from_select(list(endings.c), ended))


def enforce_queue_limit(
    connection: Connection, most: int | None, added: int, *, is_counted: bool
) -> None:
    """Refuse `added` jobs. Once they are counted, the count's lock makes this exact."""
    if most is None or not added:
        return
    tally = connection.execute(select(tallies.c.total).where(tallies.c.name == "queued"))
    queued = tally.scalar_one() - added * is_counted
    if queued + added > most:
        cure = "Split the batch" if added > most else "Submit it again later"
        raise QueueFullError(
            f"The queue holds {queued:,} jobs and this adds {added:,}, but "
            f"PEBBLEPLAN_MAX_QUEUED_JOBS is {most:,}. Nothing was stored. "
            f"{cure}, or raise the setting."
        )


def read_totals(connection: Connection) -> Totals:
    amounts = {row.name: row.total for row in connection.execute(select(tallies))}
    cumulative = accumulate(amounts[name] for name in DURATION_NAMES)
    return Totals(
        jobs={state: amounts[state] for state in STATES},
        moves=amounts["moves"],
        seconds=amounts["microseconds"] / 1e6,
        durations=list(zip(DURATION_BOUNDS, cumulative, strict=True)),
    )
