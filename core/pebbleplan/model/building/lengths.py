"""Which attribute of the edges holds their lengths, and what its values come to in metres."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

import numpy as np

from pebbleplan.kernels.arrays import Floats

_METRES = {
    spelling: metres
    for spellings, metres in (
        ("m mtr mtrs meter meters metre metres", 1.0),
        ("mm millimeter millimeters millimetre millimetres", 0.001),
        ("cm centimeter centimeters centimetre centimetres", 0.01),
        ("dm decimeter decimeters decimetre decimetres", 0.1),
        ("km kms kilometer kilometers kilometre kilometres", 1000.0),
        ("ft foot feet", 0.3048),
        ("in inch inches", 0.0254),
        ("yd yds yard yards", 0.9144),
        ("kft", 304.8),
        ("mi mile miles", 1609.344),
        ("nmi", 1852.0),
    )
    for spelling in spellings.split()
}
_EARTH_RADIUS = 6_371_009
_UNIT = "|".join(_METRES)
_NAMES = ("length|len|länge|laenge", "distance|dist", "weight|w(?!in)", "cost")
_NAME = re.compile(
    "(?:edge|link|lane|line|path|arc|segment|road|shape|travel|"
    # These may as well be about a whole route, so they count only with a unit.
    f"(?:route|way|street|track|geom|geometry|geodesic|st|total)(?=.*(?:{_UNIT})$))?"
    f"(?:{'|'.join(f'({names})s?' for names in _NAMES)})(?:[23]d)?(?:(?:in)?(?P<unit>{_UNIT}))?"
)
_UNIT_ALONE = re.compile(r"km|miles|feet|yards|(?:kilo|centi|milli)?met(?:er|re)s")
_AMOUNT = re.compile(rf"\s*([-+]?[\d.,]+(?:e[-+]?\d+)?)\s*+({_UNIT})?\s*", re.IGNORECASE)
_GROUP_MARK = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_GROUPED_BY_POINTS = re.compile(r"[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?")


def rank_as_length(name: str) -> int | None:
    """1 for a length, then up to 4 for a cost. None for other names, such as `max_weight`."""
    if not (match := _named(name)):
        return None
    return next(rank for rank, group in enumerate(match.groups(), 1) if group)


def is_score(name: str) -> bool:
    """Whether it is a weight or a cost that names no unit, and so may be anything."""
    match = _named(name)
    return match is not None and not any((match[1], match[2], match["unit"]))


def length_name(names: Iterable[str]) -> str | None:
    """The likeliest of the attributes' names. One with a unit is surely about length."""
    matches = {name: match for name in names if (match := _named(name))}
    return min(matches, key=lambda n: (not matches[n]["unit"], rank_as_length(n)), default=None)


def metres_in(unit: str) -> float | None:
    return _METRES.get(unit.strip().lower())


def in_metres(name: str, values: list[str], unit: float | Floats) -> Floats:
    """The values, with NaN for each that is no number. A name like `Length (mm)` beats `unit`."""
    if (match := _named(name)) and match["unit"]:
        unit = _METRES[match["unit"]]
    with suppress(ValueError):
        return _scaled(np.array(values, np.float64), unit)
    plain = (_GROUP_MARK.sub("", unicodedata.normalize("NFKC", value)) for value in values)
    amounts = list(map(_AMOUNT.fullmatch, plain))
    mark = _decimal_mark([amount[1] for amount in amounts if amount])
    numbers = np.array([_number(amount[1], mark) if amount else np.nan for amount in amounts])
    own = np.array([_METRES[a[2].lower()] if a and a[2] else np.nan for a in amounts])
    return _scaled(numbers, np.where(np.isnan(own), unit, own))


def is_in_degrees(crs: object) -> bool:
    """Whether a coordinate reference system's name is that of plain longitude and latitude."""
    return bool(re.fullmatch(r"(?:.*epsg\W*)?4326|wgs ?84|.*crs84", str(crs).strip().lower()))


def great_circles(tails: Floats, heads: Floats) -> Floats:
    """The metres between points given as longitude and latitude, by the haversine formula."""
    across, along = (np.sin(np.radians(heads - tails) / 2) ** 2).T
    haversine = along + across * np.cos(np.radians(tails[:, 1])) * np.cos(np.radians(heads[:, 1]))
    metres: Floats = 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))
    return metres


def _scaled(numbers: Floats, unit: float | Floats) -> Floats:
    """Dividing by 1000 makes 0.009 of 9 mm exactly, and multiplying by 0.001 would not."""
    with np.errstate(over="ignore"):
        return np.where(np.less(unit, 1), numbers / (1 / unit), numbers * unit)


@lru_cache(1024)
def _named(name: str) -> re.Match[str] | None:
    """A remark in brackets may be the unit."""
    bare = re.sub(r"[\W_]", "", name.lower())
    return _NAME.fullmatch(f"length{bare}" if _UNIT_ALONE.fullmatch(bare) else bare) or (
        _NAME.fullmatch(re.sub(r"[(\[].*|[\W_]", "", name.lower()))
    )


def _decimal_mark(numbers: list[str]) -> str | None:
    """`1,234` can be read in two ways, unless another number shows the writer's habit."""
    with_commas = [number for number in numbers if "," in number]
    if not all(map(_GROUPED.fullmatch, with_commas)):
        return ","
    shows_point = any("." in n and not _GROUPED_BY_POINTS.fullmatch(n) for n in numbers)
    return "." if shows_point or any(n.count(",") > 1 for n in with_commas) else None


def _number(text: str, mark: str | None) -> float:
    if mark == ",":
        text = text.replace(".", "") if _GROUPED_BY_POINTS.fullmatch(text) else text
    try:
        return float(text.replace(",", {",": ".", ".": "", None: ","}[mark]))
    except ValueError:
        return np.nan
