"""Errors and notices about a file. A reader knows the line; its caller adds the file's name."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

from pebbleplan.errors import IllegalPlanError, InputError
from pebbleplan.model.limits import MAX_DEPTH, MAX_UPLOAD_BYTES

_FEW_VALUES = 1 << 20
_VALUE_BYTES = 16

_place = ContextVar("place", default="input")
_notices = ContextVar[list[str] | None]("notices", default=None)


class LineError(InputError):
    """A fault on one line of the file being read."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


@contextmanager
def located(place: str) -> Iterator[None]:
    """Begin the errors raised within with `place`, unless an inner block has placed them."""
    try:
        yield
    except (InputError, IllegalPlanError) as error:
        if hasattr(error, "place"):
            raise
        line = f":{error.line}" if isinstance(error, LineError) else ""
        named = InputError() if line else error
        named.args = (f"{place}{line}: {error}",)
        vars(named)["place"] = place
        raise named from None


@contextmanager
def reading(place: str) -> Iterator[None]:
    """As `located`, and for notices too. Not for generators, which would leak the place."""
    token = _place.set(place)
    try:
        with located(place):
            yield
    finally:
        _place.reset(token)


def placed(message: str, line: int = 0) -> str:
    """The message behind the name of the file being read, for use after the reading has ended."""
    return f"{_place.get()}{f':{line}' if line else ''}: {message}"


def notice(message: str) -> None:
    logging.getLogger("pebbleplan").warning("%s", placed(message))
    if (notices := _notices.get()) is not None:
        notices.append(placed(message))


@contextmanager
def collected() -> Iterator[list[str]]:
    """The notices given within, for a user who cannot see the log."""
    notices: list[str] = []
    token = _notices.set(notices)
    try:
        yield notices
    finally:
        _notices.reset(token)
        if notices and (outer := _notices.get()) is not None:
            outer += notices


def suggest(word: object, known: Iterable[str]) -> str:
    """A question that offers the nearest of `known`, or nothing if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    near = get_close_matches(str(word)[:40].lower(), by_lower_case, n=1, cutoff=0.7)
    return f" Did you mean {by_lower_case[near[0]]!r}?" if near else ""


def check_values(count: int) -> None:
    """Refuse a document that would swell into more Python objects than an upload should."""
    if count > _FEW_VALUES:
        MAX_UPLOAD_BYTES.enforce(
            count * _VALUE_BYTES,
            "Once parsed, the input would take at least {} bytes",
            "Raise the setting, or list ids of one kind in the native format, which is leaner.",
        )


def check_short_lists(count: int) -> None:
    """A list of one item or none takes a few bytes of input, and far more time and memory."""
    check_values(count)
    if count > _FEW_VALUES:
        raise InputError(
            "Over a million lists or objects hold fewer than two items, which no instance or plan "
            "needs. Check the file, and give each edge as [from, to]."
        )


def check_depth(depth: int) -> None:
    MAX_DEPTH.enforce(depth, "Values are nested at least {} deep")
