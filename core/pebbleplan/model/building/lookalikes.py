"""Ids that are two nodes, though the file's author may well have meant one."""

import re
import unicodedata
from string import ascii_uppercase

from pebbleplan.model.ids import Id, show
from pebbleplan.model.messages import notice

_DIGITS_APART = re.compile(r"(?<=\d)\s+(?=\d)")
_ENDING = re.compile(r"(?:\.0*| ?#[a-z ].*)\n")


def notice_lookalikes(ids: list[Id] | list[str], kind: str = "nodes") -> None:
    """`a` and `A` may be two nodes on purpose, but `Hub` and `HUB` more often are a slip."""
    names = list(map(str, ids))
    joined = "\n".join(names) + "\n"
    if joined.count("\n") > len(names):
        joined = "".join(name.replace("\n", " ") + "\n" for name in names)
    plain = unicodedata.normalize("NFKC", joined).casefold()
    if "." in plain or "#" in plain:
        plain = _ENDING.sub("\n", plain)
    tight = plain.replace(" ", "").replace("\t", "").replace("\r", "")
    if tight == joined or (len(tight) == len(joined) and _has_letters_in_one_case(joined)):
        return
    if len(set(tight[:-1].split("\n"))) == len(names):
        return
    firsts: dict[str, str] = {}
    for name, spelling in zip(names, plain.split("\n"), strict=False):
        key = "".join(_DIGITS_APART.sub("\0", spelling).split())  # "1 12" is not like "11 2".
        if (first := firsts.setdefault(key, name)) != name:
            notice(
                f"{show(first)} and {show(name)} are two {kind}. If they are one, spell them alike."
            )
            return


def _has_letters_in_one_case(text: str) -> bool:
    """Ids such as `Dock7` then differ in more than case, which spares comparing a million."""
    capitals = filter(text.__contains__, ascii_uppercase)
    return text.isascii() and not any(letter.lower() in text for letter in capitals)
