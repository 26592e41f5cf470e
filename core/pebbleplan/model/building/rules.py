"""What the name and the values of an edge's attribute say about direction and closure."""

import re
from collections.abc import Iterable, Mapping
from enum import IntFlag
from functools import lru_cache
from typing import Literal, NamedTuple

Direction = Literal["one-way", "two-way"]


class Rule(IntFlag):
    """The rules of one edge's attributes add up, so that a contradiction shows."""

    NONE = 0
    CLOSED = 1
    TWO_WAY = 2
    ONE_WAY = 4
    FORWARD = 8 | ONE_WAY
    BACKWARD = 16 | ONE_WAY


class Wording(NamedTuple):
    """How a kind of attribute states its rules."""

    names: str
    rules: Mapping[str, Rule]
    cure: str | None
    """What to give in place of an unknown value. None where such a value is about other things."""


BLANKS = frozenset(["", "none", "null", "nan", "na", "n/a", "<na>", "-"])
"""What stands in a cell that has no value."""


def _words(texts: Mapping[Rule, str]) -> dict[str, Rule]:
    return {word: rule for rule, text in texts.items() for word in text.split()}


_YES, _NO = "yes y true t 1 x ja wahr", "no n false f 0 nein falsch"
_TRAVEL = _words(
    {
        Rule.TWO_WAY: "twoway 2way both bothways bothdirections bidirectional bidirected "
        "undirected mutual <-> <=> ↔",
        Rule.ONE_WAY: "oneway 1way directed unidirectional",
        Rule.FORWARD: "forward forwards -> => →",
        Rule.BACKWARD: "backward backwards <- <= ←",
    }
)
_SHUT = _words({Rule.CLOSED: "closed blocked locked disabled outofservice gesperrt"})
_CODES = _words(
    {
        Rule.TWO_WAY: "bi bidir two",
        Rule.ONE_WAY: "uni one single",
        Rule.FORWARD: "fwd ft ab",
        Rule.BACKWARD: "-1 reverse reversed rev bwd tf ba",
    }
)
_WAYS = _TRAVEL | _CODES | _SHUT
_ONE_WAY_FLAG = _WAYS | _words({Rule.ONE_WAY: _YES, Rule.TWO_WAY: _NO})

DIRECTION = Wording(
    "(?:travel|traffic|flow|driving|allowed)?dir(?:ections?)?|directionality|directionoftravel|"
    "(?:fahrt)?richtung",
    _WAYS | _words({Rule.ONE_WAY: "yes true 1", Rule.TWO_WAY: "no false 0"}),
    "forward, backward or both",
)
ONE_WAY = Wording(
    "(?:one|1)way(?:only|street)?|directed|(?:uni)?directional|einbahn",
    _ONE_WAY_FLAG,
    "yes, no, or -1 for backwards",
)
TWO_WAY = Wording(
    "(?:two|2)way|bidir(?:ected|ectional|ection)?|undirected|both(?:ways|directions)|reversible",
    _WAYS | _words({Rule.TWO_WAY: _YES, Rule.ONE_WAY: _NO}),
    "yes or no",
)
CLOSED = Wording(
    "blocked|closed|closure|locked|disabled|impassable|outofservice|gesperrt",
    _SHUT | _words({Rule.CLOSED: _YES, Rule.NONE: f"{_NO} open free"}),
    "yes or no",
)
OPEN = Wording(
    "open|enabled|active|available|passable|traversable|drivable|usable|inservice",
    _SHUT | _words({Rule.NONE: f"{_YES} open", Rule.CLOSED: _NO}),
    "yes or no",
)
LABEL = Wording(r"type|kind|status|state|access|traffic|column\d+", _TRAVEL | _SHUT, None)

# GMNS's dir_flag is about a link's geometry, not about travel.
_AFFIXES = re.compile(r"^(?:edge|lane|link|road|path)?(?:is)?|(?<!dir)(?:flag|yn)$")
_BEARING = re.compile(
    r"[nsew]{1,3}b?|(?:north|south|east|west){1,3}(?:bound)?|up|down|left|right|horizontal|vertical"
)
_ALL_IS_WELL = BLANKS | {"yes", "true", "1", "open", "ok", "active", "free", "normal", "--"}
_NUMBER = re.compile(r"-?[\d.,]+°?")
_HINT = re.compile(r"one.?way|two.?way|direct(?:ed|ion)|reverse(?!d)|backward|block(?:ed)|closed")


@lru_cache(1024)
def wording_of(name: str) -> Wording | None:
    """How an attribute of this name is read: `One Way`, `is_oneway` and `oneway?` are alike."""
    bare = _AFFIXES.sub("", re.sub(r"[(\[].*|[\W_]", "", name.lower()))
    kinds = (DIRECTION, ONE_WAY, TWO_WAY, CLOSED, OPEN, LABEL)
    return next((kind for kind in kinds if re.fullmatch(kind.names, bare)), None)


def hints_at_rules(name: str) -> bool:
    """Whether a name without a wording, such as `oneway:bicycle`, may matter all the same."""
    return bool(_HINT.search(name.lower()))


def rules_of(wording: Wording, values: Iterable[str]) -> dict[str, Rule | None]:
    """The rule that each distinct value states, or None where it is not understood."""
    words = {value: _bare(value) for value in set(values)}
    known = dict.fromkeys(BLANKS, Rule.NONE) | dict(wording.rules)
    if wording is DIRECTION:
        numbers = set(filter(_NUMBER.fullmatch, words.values()))
        degrees = () if numbers <= {"-1", "0", "1", "2", "3"} else numbers
        known |= dict.fromkeys([*filter(_BEARING.fullmatch, words.values()), *degrees], Rule.NONE)
    other = Rule.NONE if wording is LABEL else None
    return {value: known.get(word, other) for value, word in words.items()}


def holds_figures(wording: Wording, known: Mapping[str, Rule | None]) -> bool:
    """Whether these are dates under `closed`, say, or counts under `available`, and so no rules."""
    unknown = [value for value, rule in known.items() if rule is None]
    is_foreign = wording is OPEN or (wording is CLOSED and len(unknown) == len(known))
    return is_foreign and bool(unknown) and all(value[:1].isdigit() for value in known)


def is_plain_label(name: str, value: str) -> bool:
    """Whether a label that states no rule is harmless, as a kind is, but `status: icy` is not."""
    return bool(re.search("type|kind", name.lower())) or _bare(value) in _ALL_IS_WELL


def _bare(value: str) -> str:
    return re.sub(r"(?<=\w)[ _-]+(?=\w)|[.,]0+$", "", value.strip().lower())
