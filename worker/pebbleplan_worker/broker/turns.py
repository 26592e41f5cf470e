"""What keeps any task from starving, although the broker always gives out the most urgent."""

import time

from pebbleplan_storage import backlog
from pebbleplan_storage.database import Database

TASKS_BETWEEN_TURNS = 8


class Turns:
    """Now and then it looks at the oldest due task of the high, the normal and the low jobs.

    One that is still there at the next look has its turn. Its message will then find it gone.
    """

    def __init__(self, database: Database, seconds: float) -> None:
        """So many `seconds` pass between two looks, and TASKS_BETWEEN_TURNS tasks."""
        self._database, self._seconds = database, seconds
        self._seen: set[int] = set()
        self._looked_at, self._tasks = time.monotonic(), 0

    def after_task(self) -> list[int]:
        """The tasks to do before the next message is taken."""
        self._tasks += 1
        if self._tasks < TASKS_BETWEEN_TURNS or time.monotonic() < self._looked_at + self._seconds:
            return []
        self._looked_at, self._tasks = time.monotonic(), 0
        seen, self._seen = self._seen, set(backlog.longest_waiting(self._database))
        return sorted(seen & self._seen)
