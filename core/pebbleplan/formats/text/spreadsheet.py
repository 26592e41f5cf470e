"""Keeps a spreadsheet from running our CSV as formulas, and undoes what it does to numbers."""

import re
from decimal import Decimal

ERROR_CELL = re.compile(r"#(?:N/A|NV|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)")

_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\t", "\r")
# A spreadsheet that splits at semicolons or tabs sees no quotes in the middle of its cell.
_INNER_FORMULA = re.compile(r"""(?<=[;\t\r\n])(?=[" ]*[-=+@'])""")
_GUARD = re.compile(r"(?:\A|(?<=[;\t\r\n]))'")
_NEGATIVE_INTEGER = re.compile(r"-[0-9]+")
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]{0,18})(?:\.[0-9]{1,30})?(?:[eE][+-][0-9]{1,2})?")


def guard(text: str) -> str:
    """Put `'` before text that a spreadsheet would take for a formula, wherever it splits it."""
    is_risky = text.startswith(_FORMULA_STARTS) and not _NEGATIVE_INTEGER.fullmatch(text)
    return "'" * is_risky + _INNER_FORMULA.sub("'", text)


def unguard(text: str) -> str:
    return _GUARD.sub("", text)


def whole_number(text: str) -> int | None:
    """7 for `7`, `7.0` and `7.00e+00`. None for `07`, `7.5` and the rounded `1.23457E+11`."""
    if not _DECIMAL.fullmatch(text):
        return None
    number = Decimal(text)
    _, digits, exponent = number.as_tuple()
    is_rounded = int(exponent) > 0 and len(digits) > 1
    return None if is_rounded or number != int(number) else int(number)
