"""A sweep's lists as people write them, on the command line or in a request."""

from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from pebbleplan.errors import InputError
from pebbleplan.studies.recipes import extended, sweep_recipes
from pebbleplan_api.backends.backend import Backend, Entry
from pebbleplan_api.inputs.lists import words


class Grid(NamedTuple):
    """Each axis is a value, a list, or text with commas."""

    family: object
    nodes: object
    pebbles: object
    repeats: int
    seed: int


def sweep_entries(grid: Grid, backend: Backend, into: str | None) -> Iterator[Entry]:
    """The call itself refuses a bad grid."""
    sizes = map(_size, words(grid.nodes))
    recipes = sweep_recipes(words(grid.family), sizes, words(grid.pebbles), grid.repeats, grid.seed)
    if into is not None:
        had = [job.recipe for job in backend.each_job(into) if job.recipe]
        recipes = extended(had, recipes, grid.seed)
    return (Entry(recipe, recipe.name) for recipe in recipes)


def _size(text: str) -> int:
    try:
        if 0 < (number := Decimal(text)) < 2**63 and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise InputError(f"nodes has {text!r}. Give whole numbers from 1 up, such as 100,1000,1e6.")
