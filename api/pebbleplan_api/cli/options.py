"""The arguments and options that several commands take."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pebbleplan import formats
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import ModeName
from pebbleplan_api.cli.groups import Flags

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

Input = Annotated[str, Argument(metavar="INPUT", help="An instance file, or - for standard input.")]
Id = Annotated[str, Argument(metavar="ID", help="The id of a job or of a batch.")]
Json = Annotated[bool, Option("--json", help="Print JSON, one object a line.")]
Output = Annotated[
    Path, Option("--output", "-o", metavar="FILE", help="Where to write; - is standard output.")
]
Format = Annotated[formats.PlanFormat, Option(help="How to write the plan.")]
Url = Annotated[
    str | None,
    Option(
        "--url",
        metavar="URL",
        help="The service to talk to, instead of the database and broker.  "
        "[default: PEBBLEPLAN_URL]",
    ),
]
Workers = Annotated[int, Option(min=0, metavar="N", help="How many solving processes to start.")]


@dataclass(frozen=True)
class Reading:
    """How to make an instance of a file."""

    agents: Annotated[int | None, Option(metavar="N", help="Take a scenario's first N rows.")] = (
        None
    )
    map: Annotated[
        str | None, Option(metavar="FILE", help="A scenario's map, if it is not found beside it.")
    ] = None
    starts: Annotated[
        str | None,
        Option(metavar="LIST", help="Where the pebbles stand: A,B,C, or @FILE with one id a line."),
    ] = None
    targets: Annotated[
        str | None, Option(metavar="LIST", help="Where they should end, in the same form.")
    ] = None
    root: Annotated[
        str | None, Option(metavar="ID", help="The root, which shapes timed plans.")
    ] = None
    columns: Annotated[
        str | None, Option(metavar="A,B", help="The columns of an edge list that hold the ends.")
    ] = None

    def read(self, path: str | Path, *, needs_pebbles: bool = True) -> "Instance":
        return formats.read(path, **vars(self), needs_pebbles=needs_pebbles)


class Solving(Flags):
    """What to ask of the solver."""

    declared = Options

    def options(self, default: ModeName = "sequential") -> Options:
        return replace(Options(default), **self.given)
