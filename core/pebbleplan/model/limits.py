"""Size limits, each adjustable through a `PEBBLEPLAN_*` environment variable."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from pebbleplan.errors import InputError, LimitError

_use_defaults = ContextVar("use_defaults", default=False)


@dataclass(frozen=True)
class Limit:
    """A limit whose variable is read at each use. No setting can raise it above `ceiling`."""

    variable: str
    default: int
    ceiling: int = 2**62

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable, "").strip()
        if not text or _use_defaults.get():
            return self.default
        try:
            number = Decimal(text)
            if number > 0 and number == number.to_integral_value():
                return int(min(number, Decimal(self.ceiling)))
        except InvalidOperation:
            pass
        raise InputError(f"{self.variable} is {text!r}. Set it to a positive whole number.")

    def enforce(self, amount: int, what: str, cure: str = "Raise the setting to allow it.") -> None:
        """Refuse an `amount` past the limit; `what` is a phrase with `{}` for the amount."""
        if amount > (limit := self.value):
            found = what.replace("{}", f"{amount:,}")
            raise LimitError(f"{found}, but {self.variable} is {limit:,}. {cure}")


@contextmanager
def default_limits() -> Iterator[None]:
    """Ignore the settings in this thread, for work that is not the user's."""
    token = _use_defaults.set(True)
    try:
        yield
    finally:
        _use_defaults.reset(token)


# Kernels number nodes with 32 bits, and add two such numbers.
MAX_NODES = Limit("PEBBLEPLAN_MAX_NODES", 50_000_000, ceiling=2**30 - 1)
MAX_MOVES = Limit("PEBBLEPLAN_MAX_MOVES", 10**10)
MAX_MOVES_IN_MEMORY = Limit("PEBBLEPLAN_MAX_MOVES_IN_MEMORY", 200_000_000)
MAX_PATH_MOVES = Limit("PEBBLEPLAN_MAX_PATH_MOVES", 5_000_000)
MAX_UPLOAD_BYTES = Limit("PEBBLEPLAN_MAX_UPLOAD_BYTES", 2**30)
MAX_DEPTH = Limit("PEBBLEPLAN_MAX_DEPTH", 32, ceiling=200)
MAX_BATCH_JOBS = Limit("PEBBLEPLAN_MAX_BATCH_JOBS", 1_000_000)
MAX_SEARCH_BYTES = Limit("PEBBLEPLAN_MAX_SEARCH_BYTES", 2 * 2**30)
