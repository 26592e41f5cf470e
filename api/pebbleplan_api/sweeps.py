"""A sweep's lists as people write them, on the command line or in a request."""

from collections.abc import Iterator
from decimal import Decimal, InvalidOperation

from pebbleplan.errors import InputError
from pebbleplan.studies.recipes import sweep_recipes
from pebbleplan_api.backends.backend import Entry


def sweep_entries(
    families: object, nodes: object, pebbles: object, repeats: int, seed: int
) -> Iterator[Entry]:
    """Each axis is a value, a list, or text with commas. The call itself refuses a bad grid."""
    sizes = map(_size, _values(nodes))
    recipes = sweep_recipes(_values(families), sizes, _values(pebbles), repeats, seed)
    return (Entry(recipe, recipe.name) for recipe in recipes)


def _values(axis: object) -> list[str]:
    given = axis if isinstance(axis, list) else [axis]
    return [value.strip() for item in given for value in str(item).split(",")]


def _size(text: str) -> int:
    try:
        if 0 < (number := Decimal(text)) < 2**63 and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise InputError(f"nodes has {text!r}. Give whole numbers from 1 up, such as 100,1000,1e6.")
