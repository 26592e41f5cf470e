"""The options that take lists, and so make several jobs of one input."""

import re
from collections.abc import Iterable
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.model.limits import MAX_BATCH_JOBS
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import MODES

MODES_HELP = f"Several, like timed,min-makespan, make a job each. Of {', '.join(MODES)}."
AGENTS_HELP = (
    "Take a scenario's first N rows. Several counts, like 100,200 or 100:1000:100, make a job each."
)

_COUNT = r"([1-9][0-9]{0,17})"
_COUNTS = re.compile(rf"{_COUNT}(?: *: *{_COUNT}(?: *: *{_COUNT})?)?")


def words(given: object) -> list[str]:
    """The items of a value, of a list, or of text with commas."""
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [word.strip() for item in items for word in str(item).split(",")]


def options_for(modes: object, **others: Any) -> list[Options]:
    """The options for each mode. One that only some of the modes take goes to those."""
    names = list(dict.fromkeys(words(modes)))
    if not names:
        raise InputError(f"The list of modes is empty. Choose from {', '.join(MODES)}.")
    taken = {Options(name).method.takes for name in names}
    return [
        Options(name, **{k: v for k, v in others.items() if k not in taken - {MODES[name].takes}})
        for name in names
    ]


def agent_counts(given: object) -> list[int | None]:
    """FIRST:LAST:STEP stands for every count up to and including the last."""
    if given is None:
        return [None]
    counts: dict[int | None, None] = {}
    for word in words(given) or [""]:
        if not (match := _COUNTS.fullmatch(word)) or int(match[2] or match[1]) < int(match[1]):
            raise InputError(
                f"--agents has {word!r}. Give whole numbers, 1 or more, such as 100,200,400, "
                "or a rising range with its step, such as 100:1000:100."
            )
        some = range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))
        MAX_BATCH_JOBS.enforce(len(counts) + len(some), "--agents has at least {} counts")
        counts.update(dict.fromkeys(some))
    return list(counts)
