"""The options of reading, for `read`, the command line, the HTTP interface and the client."""

import math
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, get_args

from pebbleplan.errors import InputError
from pebbleplan.model.building.rules import Direction
from pebbleplan.modes.options import option

_ONLY_FOR = {
    "agents": "scenarios",
    "map": "scenarios and occupancy maps",
    "columns": "edge lists",
    "direction": "files that list edges",
    "cell": "occupancy maps",
}


@dataclass(frozen=True)
class ReadOptions:
    """How to make an instance of a file. In Python, a list or a path may stand for its text."""

    agents: int | None = option(None, "Take a scenario's first N rows.", "N")
    map: str | None = option(
        None, "A scenario's map or an occupancy map's image, if it is not found nearby.", "FILE"
    )
    starts: str | None = option(
        None, "Where the pebbles stand: A,B,C, or @FILE with one id a line.", "LIST"
    )
    targets: str | None = option(None, "Where they should end, in the same form.", "LIST")
    root: str | None = option(None, "The root, which shapes timed plans.", "ID")
    columns: str | None = option(None, "The columns of an edge list that hold the ends.", "A,B")
    direction: Direction | None = option(  # noqa: RUF009
        None, "Read all edges as one-way or as two-way, whatever the file says.", "WAY"
    )
    cell: float | None = option(
        None, "The side of a node in an occupancy map. By default, one pixel.", "METRES"
    )

    def __post_init__(self) -> None:
        if self.agents is not None and not (isinstance(self.agents, Integral) and self.agents > 0):
            raise InputError(f"--agents is {self.agents!r}. Give a whole number, 1 or more.")
        if self.direction is not None and self.direction not in get_args(Direction):
            raise InputError(f"--direction is {self.direction!r}. Give one-way or two-way.")
        if self.cell is not None and not (isinstance(self.cell, Real) and 0 < self.cell < math.inf):
            raise InputError(f"--cell is {self.cell!r}. Give a number of metres, above 0.")

    def given(self) -> dict[str, Any]:
        """The options that are set, as keywords."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def check_fit(self, format: str, taken: tuple[str, ...]) -> None:
        """An option that would be ignored shows that the user expects another kind of file."""
        for name, kinds in _ONLY_FOR.items():
            if getattr(self, name) is not None and name not in taken:
                raise InputError(f"--{name} is for {kinds}, but this is {format}. Leave it out.")


NO_OPTIONS = ReadOptions()
READ_OPTION_NAMES = tuple(each.name for each in fields(ReadOptions))
