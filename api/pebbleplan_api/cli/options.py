"""The arguments and options that several commands take."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pebbleplan import formats
from pebbleplan.formats.options import ReadOptions
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import ModeName
from pebbleplan_api.cli.groups import Flags
from pebbleplan_api.plan_files import SPEED_HELP, FileFormat

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

Input = Annotated[str, Argument(metavar="INPUT", help="An instance file, or - for standard input.")]
Id = Annotated[str, Argument(metavar="ID", help="The id of a job or of a batch.")]
Json = Annotated[bool, Option("--json", help="Print JSON, one object a line.")]
Output = Annotated[
    Path, Option("--output", "-o", metavar="FILE", help="Where to write; - is standard output.")
]
Format = Annotated[FileFormat, Option(help="How to write the plan.")]
Speed = Annotated[float | None, Option(metavar="V", help=SPEED_HELP)]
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


class Reading(Flags):
    """How to make an instance of a file."""

    declared = ReadOptions

    def read(self, path: str | Path, *, needs_pebbles: bool = True) -> "Instance":
        return formats.read(path, **self.given, needs_pebbles=needs_pebbles)


class Solving(Flags):
    """What to ask of the solver."""

    declared = Options

    def options(self, default: ModeName = "sequential") -> Options:
        return replace(Options(default), **self.given)
