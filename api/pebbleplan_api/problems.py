"""Errors as RFC 9457 problems, and back."""

from dataclasses import dataclass
from http import HTTPStatus

from pebbleplan import errors

PROBLEM_TYPE = "application/problem+json"

_URN = "urn:pebbleplan:"
# An error takes the first row that it fits.
_KINDS: dict[str, tuple[type[errors.PebbleplanError], int]] = {
    "queue-full": (errors.QueueFullError, 429),
    "limit": (errors.LimitError, 422),
    "input": (errors.InputError, 422),
    "no-plan": (errors.NoPlanError, 422),
    "not-found": (errors.NotFoundError, 404),
    "conflict": (errors.ConflictError, 409),
    "unavailable": (errors.UnavailableError, 503),
    "damaged": (errors.DamagedError, 500),
    "error": (errors.PebbleplanError, 500),
}


@dataclass(frozen=True)
class ProblemDetails:
    """`detail` names the place, the cause and the cure."""

    type: str
    title: str
    status: int
    detail: str

    @classmethod
    def plain(cls, status: int, detail: str) -> "ProblemDetails":
        """A problem that its status explains well enough."""
        return cls("about:blank", HTTPStatus(status).phrase, status, detail)

    @classmethod
    def of(cls, error: errors.PebbleplanError) -> "ProblemDetails":
        name = next(name for name, (kind, _) in _KINDS.items() if isinstance(error, kind))
        status = _KINDS[name][1]
        return cls(_URN + name, HTTPStatus(status).phrase, status, str(error))

    def as_error(self) -> errors.PebbleplanError:
        if known := _KINDS.get(self.type.removeprefix(_URN)):
            return known[0](self.detail)
        if self.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            return errors.LimitError(self.detail)
        return (errors.InputError if self.status < 500 else errors.UnavailableError)(self.detail)
