"""What a user asks of a solver."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal, get_args

from pebbleplan.errors import InputError

Mode = Literal["sequential", "timed", "min-makespan", "count"]
MODES: tuple[Mode, ...] = get_args(Mode)


@dataclass(frozen=True)
class Options:
    """The keywords of `solve` and `submit`, validated."""

    mode: Mode = "sequential"
    allow_spare: bool = False
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise InputError(f"There is no mode {self.mode!r}. Choose from {', '.join(MODES)}.")
        if self.time_limit is None:
            return
        if not isinstance(self.time_limit, Real) or not 0 <= self.time_limit < math.inf:
            raise InputError(
                f"The time limit is {self.time_limit!r}. Give a number of seconds, 0 or more."
            )
        if self.mode != "min-makespan":
            raise InputError(
                f"Mode {self.mode} does not search, so it takes no time limit. "
                "Leave the limit out, or use mode min-makespan."
            )

    @property
    def has_time(self) -> bool:
        """Whether many pebbles may move in one step."""
        return self.mode in ("timed", "min-makespan")

    def after(self, seconds: float) -> "Options":
        """The same, with what is left of the time limit once `seconds` have passed."""
        if self.time_limit is None:
            return self
        return replace(self, time_limit=max(self.time_limit - seconds, 0))
