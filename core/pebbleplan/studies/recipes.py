"""Recipes for generated instances, and the grids of recipes that make a sweep."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from itertools import product
from numbers import Integral

from pebbleplan.errors import InputError
from pebbleplan.model.limits import MAX_BATCH_JOBS, MAX_NODES

FAMILIES = ("uniform", "path", "corridor", "balanced", "star", "maze", "warehouse")


@dataclass(frozen=True)
class Recipe:
    """All that `generate` needs to make the same instance again."""

    family: str
    nodes: int
    pebbles: int
    seed: int = 0

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise InputError(
                f"There is no family {self.family!r}. Choose from {', '.join(FAMILIES)}."
            )
        _require_whole("nodes", self.nodes, least=1)
        _require_whole("pebbles", self.pebbles, least=0)
        _require_whole("seed", self.seed, least=0)
        if self.pebbles > self.nodes:
            raise InputError(
                f"{self.pebbles:,} pebbles do not fit on {self.nodes:,} nodes. "
                "Ask for fewer pebbles or more nodes; a sweep also takes shares, such as 50%."
            )

    @property
    def name(self) -> str:
        return f"{self.family}-n{self.nodes}-k{self.pebbles}-s{self.seed}"

    def check_size(self) -> None:
        MAX_NODES.enforce(self.nodes, "The recipe asks for {} nodes")


def sweep_recipes(
    families: Iterable[str],
    nodes: Iterable[int],
    pebbles: Iterable[int | float | str],
    repeats: int = 1,
    seed: int = 0,
) -> Iterator[Recipe]:
    """`repeats` recipes for each family, size and pebble count, nested in that order.

    A pebble count is a whole number, or a share of the nodes such as 0.5 or "50%". Each recipe
    gets a seed of its own, derived from `seed`. The call itself refuses a grid with any bad cell.
    """
    axes = list(families), list(nodes), list(pebbles)
    for name, axis in zip(("family", "nodes", "pebbles"), axes, strict=True):
        if not axis:
            raise InputError(f"The sweep's list for {name} is empty. Give at least one value.")
    _require_whole("repeats", repeats, least=1)
    _require_whole("seed", seed, least=0)
    jobs = len(axes[0]) * len(axes[1]) * len(axes[2]) * repeats
    MAX_BATCH_JOBS.enforce(jobs, "The sweep has {} jobs", "Split it, or raise the setting.")
    for family, size in product(axes[0], axes[1]):
        Recipe(family, size, 0).check_size()
    cells = [Recipe(family, n, _pebble_count(k, n)) for family, n, k in product(*axes)]
    rows = (cell for cell in cells for _ in range(repeats))
    return (
        Recipe(cell.family, cell.nodes, cell.pebbles, _row_seed(seed, row))
        for row, cell in enumerate(rows)
    )


def extended(had: Sequence[Recipe], wanted: Iterable[Recipe], seed: int) -> Iterator[Recipe]:
    """The grid of `wanted`, for a batch that `had` the recipes of earlier sweeps.

    A sweep's seeds follow from places in its grid, which shift as that grows. So each cell keeps
    what it had from this `seed`, and its further repeats get seeds that follow from the cell.
    """
    # A place is less than the size of the first sweep, of which some jobs may have been deleted.
    own_seeds = {_row_seed(seed, row) for row in range(2 * len(had) + 1000)}
    kept: dict[Recipe, list[Recipe]] = defaultdict(list)
    for recipe in dict.fromkeys(had):
        if recipe.seed in own_seeds:
            kept[replace(recipe, seed=0)].append(recipe)
    for cell, repeats in Counter(replace(recipe, seed=0) for recipe in wanted).items():
        yield from kept[cell][:repeats]
        for repeat in range(len(kept[cell]), repeats):
            yield replace(cell, seed=_row_seed(seed, f"{cell.name},{repeat}"))


def _pebble_count(given: int | float | str, nodes: int) -> int:
    """A share is rounded to the nearest count, but never down to no pebbles."""
    text = str(given).strip()
    try:
        number = Decimal(text.removesuffix("%"))
        whole = 100 if text.endswith("%") else 1
        if (whole == 100 or "." in text or number < 1) and 0 < number <= whole:
            return max(1, round(number * nodes / whole))
        if 0 <= number < 2**63 and number == int(number) and (whole == 1 or number == 0):
            return int(number)
    except InvalidOperation:
        pass
    raise InputError(
        f"pebbles has {text!r}. Give a whole number, or a share of the nodes such as 0.5 or 50%."
    )


def _row_seed(seed: int, row: int | str) -> int:
    """Unrelated between sweeps, and short enough to survive a spreadsheet's 15 digits."""
    return int.from_bytes(hashlib.blake2b(f"{seed},{row}".encode(), digest_size=6).digest())


def _require_whole(name: str, value: int, least: int) -> None:
    # Asking for an Integral is slow, and a sweep asks several times for each job.
    is_whole = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if not is_whole or not least <= int(value):
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    if value >= 2**63:
        raise InputError(f"{name} is too large. Give a number below 2^63.")
