"""Counts that change in the same transaction as the jobs they count, so reading them is O(1)."""

import math
from bisect import bisect_left
from collections import Counter
from itertools import accumulate

from sqlalchemy import Connection, bindparam, select, update

from pebbleplan.errors import QueueFullError
from pebbleplan_storage.records import STATES, State, Totals
from pebbleplan_storage.tables import batches, tallies

DURATION_BOUNDS = (0.001, 0.01, 0.1, 1.0, 10.0, 100.0, 1000.0, math.inf)
_DURATION_NAMES = tuple(f"within {bound:g} s" for bound in DURATION_BOUNDS)

_ADD = (
    update(tallies)
    .where(tallies.c.name == bindparam("tally"))
    .values(amount=tallies.c.amount + bindparam("change"))
)


class Changes:
    """What one transaction does to the jobs of one batch, or to a job that has none."""

    def __init__(self, batch: str | None) -> None:
        self._batch = batch
        self._amounts: Counter[str] = Counter()

    def move(self, old: State | None, new: State | None, jobs: int = 1) -> None:
        """Count a change of state. None is the state of a job that does not exist."""
        if old:
            self._amounts[old] -= jobs
        if new:
            self._amounts[new] += jobs

    def add_success(self, moves: int, seconds: float) -> None:
        self.move("running", "succeeded")
        self._amounts["moves"] += moves
        self._amounts["microseconds"] += round(seconds * 1e6)
        self._amounts[_DURATION_NAMES[bisect_left(DURATION_BOUNDS, seconds)]] += 1

    def apply(self, connection: Connection) -> None:
        """Call this last: everyone needs these rows, and all lock them in the same order."""
        amounts = {name: amount for name, amount in sorted(self._amounts.items()) if amount}
        if not amounts:
            return
        if self._batch:
            connection.execute(
                update(batches)
                .where(batches.c.id == self._batch)
                .values({state: batches.c[state] + amounts.get(state, 0) for state in STATES})
                .values({"started": True} if amounts.get("running", 0) > 0 else {})
            )
        connection.execute(_ADD, [{"tally": name, "change": n} for name, n in amounts.items()])


def enforce_queue_limit(
    connection: Connection, most: int | None, added: int, *, is_counted: bool
) -> None:
    """Refuse `added` jobs. Once they are counted, the count's lock makes this exact."""
    if most is None or not added:
        return
    tally = connection.execute(select(tallies.c.amount).where(tallies.c.name == "queued"))
    queued = tally.scalar_one() - added * is_counted
    if queued + added > most:
        cure = "Split the batch" if added > most else "Submit it again later"
        raise QueueFullError(
            f"The queue holds {queued:,} jobs and this adds {added:,}, but "
            f"PEBBLEPLAN_MAX_QUEUED_JOBS is {most:,}. Nothing was stored. "
            f"{cure}, or raise the setting."
        )


def read_totals(connection: Connection) -> Totals:
    amounts = {row.name: row.amount for row in connection.execute(select(tallies))}
    cumulative = accumulate(amounts[name] for name in _DURATION_NAMES)
    return Totals(
        jobs={state: amounts[state] for state in STATES},
        moves=amounts["moves"],
        seconds=amounts["microseconds"] / 1e6,
        durations=list(zip(DURATION_BOUNDS, cumulative, strict=True)),
    )
