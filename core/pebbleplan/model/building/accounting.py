"""How every reader accounts for the keys that it meets: each is used, harmless, or in a notice.

Only the first two kinds are listed, so a key that nobody thought of cannot pass in silence.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

from pebbleplan.model.building.rules import BLANKS
from pebbleplan.model.ids import show
from pebbleplan.model.messages import notice

_MOST_CHARACTERS, _MOST_REMARKS = 200, 4
_DESCRIPTIVE = re.compile(
    r"(?:edge|link|lane|line|path|arc|road|street|segment|node|vertex|point|layout|origin|map|osm)?"
    r"(?:[fgo]?id|g?uu?id|key|index|idx|no|nr|number|name|label|title|text|descript(?:ion|or)|desc|"
    r"notes?|comments?|remarks?|bemerkung|kommentar|colou?r|style|font|icon|url|(?:the)?geom(?:etry)?"
    r"|wkt|author|creat(?:or|ed|edat)|(?:modified|updated)(?:at)?|date|timestamp|version|schema)"
    r"|unnamed\d+"
)

_unused = ContextVar[dict[str, str] | None]("unused", default=None)


class Keys:
    """What a reader knows of one kind of object. Keys are given with spaces between them.

    Names, descriptions, colours and the like are harmless everywhere. `remarks` says what follows
    from not using a key.
    """

    def __init__(self, used: str, harmless: str = "", remarks: Mapping[str, str] = {}) -> None:
        self._known, self._remarks = frozenset(f"{used} {harmless}".split()), remarks

    def others(self, given: Mapping[Any, Any]) -> dict[str, Any]:
        """Those that are neither used nor harmless."""
        return {str(key): value for key, value in given.items() if key not in self._known}

    def account(self, given: Any) -> None:
        """For the keys of an object, or of each object in a list."""
        for part in given if isinstance(given, list) else [given]:
            for key, value in self.others(part).items() if isinstance(part, Mapping) else ():
                if not is_descriptive(key) and not is_blank(value):
                    unused(key, self._remarks.get(key, ""))


@lru_cache(1024)
def is_descriptive(key: str) -> bool:
    return bool(_DESCRIPTIVE.fullmatch(re.sub(r"[\W_]", "", key.lower())))


def is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip() in ("", "~", "None") or value.strip().lower() in BLANKS - {"none"}
    return value is None or (isinstance(value, list | dict) and not value)


def unused(key: str, remark: str = "") -> None:
    """Have the key named in the file's notice."""
    if (found := _unused.get()) is None:
        notice(_summary({key: remark}))
    else:
        found[key] = found.get(key) or remark


@contextmanager
def accounting() -> Iterator[None]:
    """Make one notice of all the keys that are `unused` within."""
    found: dict[str, str] = {}
    token = _unused.set(found)
    try:
        yield
    finally:
        _unused.reset(token)
    if found:
        notice(_summary(found))


def _summary(found: dict[str, str]) -> str:
    names: list[str] = []
    for key in sorted(found, key=lambda key: not found[key]):
        if sum(map(len, names)) + 2 * len(names) > _MOST_CHARACTERS:
            names.append(f"{len(found) - len(names):,} more")
            break
        names.append(show(key))
    listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    remarks = "; ".join([*dict.fromkeys(filter(None, found.values()))][:_MOST_REMARKS])
    verb, subject = ("is", "it does not say") if len(found) == 1 else ("are", "none says")
    check = f" Check that {subject} where or how to drive." * (not all(found.values()))
    return f"{listed} {verb} not used{remarks and ': '}{remarks}.{check}"
