"""What a user asks of a solver. Flags, query parameters and stored columns follow these fields."""

import math
import time
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.modes.kinds import Mode
from pebbleplan.modes.objectives import LENGTH, Objective
from pebbleplan.modes.table import MODES, ModeName

_SUMMARIES = ", ".join(f"{mode.name} ({mode.summary})" for mode in MODES.values())
_SEARCHES = " or ".join(mode.name for mode in MODES.values() if mode.takes == "time_limit")
_BY_MOVES = ", ".join(mode.name for mode in MODES.values() if mode.takes == "by_length")


def option(default: Any, help: str, metavar: str | None = None) -> Any:
    """A dataclass field that the command line and the HTTP schema can describe."""
    return field(default=default, metadata={"help": help, "metavar": metavar})


@dataclass(frozen=True)
class Options:
    """The keywords of `solve` and `submit`, validated."""

    mode: ModeName = option("sequential", f"One of {_SUMMARIES}.", "NAME")  # noqa: RUF009
    allow_spare: bool = option(False, "Allow more pebbles than targets, or fewer.")
    time_limit: float | None = option(
        None, f"In {_SEARCHES}, settle for the best plan after this many seconds.", "SECONDS"
    )
    by_length: bool = option(False, f"In {_BY_MOVES}: the least length, not the fewest moves.")

    def __post_init__(self) -> None:
        if not isinstance(self.mode, str) or self.mode not in MODES:
            raise InputError(f"There is no mode {self.mode!r}. Choose from {', '.join(MODES)}.")
        if self.by_length and self.method.takes != "by_length":
            raise InputError(
                f"Mode {self.mode} counts steps, and every edge takes one, so it cannot go by "
                f"length. Leave that option out, or choose from {_BY_MOVES}."
            )
        if self.time_limit is None:
            return
        if not isinstance(self.time_limit, Real) or not 0 <= self.time_limit < math.inf:
            raise InputError(
                f"The time limit is {self.time_limit!r}. Give a number of seconds, 0 or more."
            )
        if self.method.takes != "time_limit":
            raise InputError(
                f"Mode {self.mode} does not search, so it takes no time limit. "
                f"Leave the limit out, or use mode {_SEARCHES}."
            )

    @property
    def method(self) -> Mode:
        """The mode itself, of which `mode` is the name."""
        return MODES[self.mode]

    @property
    def objective(self) -> Objective:
        return LENGTH if self.by_length else self.method.objective

    def plain_values(self) -> tuple[Any, ...]:
        """The fields in order, as the built-in types that a database takes."""
        limit = None if self.time_limit is None else float(self.time_limit)
        return self.mode, bool(self.allow_spare), limit, bool(self.by_length)

    def time_left(self, began: float) -> float | None:
        """Of the time limit, for work that began at that reading of `time.perf_counter`."""
        if self.time_limit is None:
            return None
        return max(self.time_limit - (time.perf_counter() - began), 0)


OPTION_NAMES = tuple(each.name for each in fields(Options))
