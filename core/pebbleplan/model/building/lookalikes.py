"""Ids that are two nodes, though the file's author may well have meant one."""

import re
import unicodedata

from pebbleplan.model.ids import Id, show
from pebbleplan.model.messages import notice

_SPACE = re.compile(r"[^\S\n]+(?!\d)|(?<!\d)[^\S\n]+")  # "1 12" and "11 2" are not alike.
_ENDING = re.compile(r"(?:\.0*| ?#[a-z ].*)\n")


def notice_lookalikes(ids: list[Id] | list[str]) -> None:
    """`a` and `A` may be two nodes on purpose, but `Hub` and `HUB` more often are a slip."""
    names = list(map(str, ids))
    joined = "\n".join(names) + "\n"
    if joined.count("\n") > len(names):
        joined = "".join(name.replace("\n", " ") + "\n" for name in names)
    plain = unicodedata.normalize("NFKC", joined).casefold()
    if "." in plain or "#" in plain:
        plain = _ENDING.sub("\n", plain)
    if " " in plain or "\t" in plain or "\r" in plain:
        plain = _SPACE.sub("", plain)
    if plain == joined or len(set(keys := plain.split("\n")[:-1])) == len(keys):
        return
    firsts: dict[str, str] = {}
    for name, key in zip(names, keys, strict=False):
        if (first := firsts.setdefault(key, name)) != name:
            notice(
                f"{show(first)} and {show(name)} are two nodes. If they are one, spell them alike."
            )
            return
