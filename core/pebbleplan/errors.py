"""Every error that a user can cause. A message names the place, the cause and the cure."""

from collections.abc import Iterator
from contextlib import contextmanager


class PebbleplanError(Exception):
    """The base of all errors that pebbleplan raises on purpose."""


class InputError(PebbleplanError, ValueError):
    """A file, an instance, an option or a setting is malformed."""


class LimitError(InputError):
    """An input or a plan is larger than a setting allows."""


class QueueFullError(LimitError):
    """The queue holds too many jobs to take these as well. It may take them later."""


class NoPlanError(PebbleplanError):
    """The instance is well formed, but no plan reaches its targets."""


class IllegalPlanError(PebbleplanError):
    """A plan breaks a rule, in `step` where that is known, or does not end on the targets."""

    def __init__(self, message: str = "", step: int | None = None) -> None:
        super().__init__(message)
        self.step = step


class InternalError(PebbleplanError):
    """The checker refused a plan or a proof of our own, so it was not given out."""


class NotFoundError(PebbleplanError, LookupError):
    """No job or batch has this id."""


class ConflictError(PebbleplanError):
    """The state of a job or batch does not allow the action, or a key was used for another body."""


class DamagedError(PebbleplanError):
    """Stored or downloaded data is incomplete or fails its checksum."""


class UnavailableError(PebbleplanError):
    """The database, the broker or the HTTP service cannot be reached."""


@contextmanager
def own_work() -> Iterator[None]:
    """What the checker refuses in here is no fault of the user's."""
    try:
        yield
    except IllegalPlanError as error:
        raise InternalError(
            "Internal error: pebbleplan's own result failed its check, and is withheld. Please "
            f"report this bug with the instance; another mode may work. The checker says: {error}"
        ) from error
