"""What can be wrong with the database or the broker."""

from enum import StrEnum

from pebbleplan.errors import UnavailableError
from pebbleplan_storage.settings import redact


class Condition(StrEnum):
    """Each completes "The database ...". Only a refusal is held against a job."""

    UNREACHABLE = "cannot be reached"
    READ_ONLY = "is read-only"
    FULL = "is full"
    BUSY = "is busy"
    TIMED_OUT = "timed a statement out"
    NEWER = "was upgraded"
    REFUSING = "refuses a request"


class ServerError(UnavailableError):
    """The message has the server's own reason. The `summary` is fit for anyone to see."""

    def __init__(
        self, server: str, address: str, condition: Condition, reason: object, cure: str
    ) -> None:
        self.condition = condition
        self.summary = f"The {server} {condition}."
        self.reason = redact(str(reason)).strip().partition("\n")[0].rstrip(".")
        super().__init__(f"The {server} at {address} {condition}: {self.reason}. {cure}")
