"""The arguments and options that several commands take."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from inspect import Parameter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pebbleplan import formats
from pebbleplan.errors import InputError
from pebbleplan.formats.options import ReadOptions
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import ModeName
from pebbleplan_api.cli.groups import Flags
from pebbleplan_api.plan_files import SPEED_HELP, FileFormat
from pebbleplan_api.resources import usable_cores

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance

CORES = usable_cores()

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


class BatchReading(Reading):
    """The same for a batch, where `--agents` takes a list."""

    @classmethod
    def parameters(cls) -> Iterator[Parameter]:
        help = "Take a scenario's first N rows. Several counts, like 100,200, make a job each."
        agents = Annotated[str | None, Option("--agents", metavar="N,...", help=help)]
        for each in super().parameters():
            yield each.replace(annotation=agents) if each.name == "agents" else each

    def agent_counts(self) -> Sequence[int | None]:
        if (text := self.given.get("agents")) is None:
            return [None]
        words = [word.strip() for word in text.split(",")]
        if not all(re.fullmatch(r"[1-9][0-9]{0,17}", word) for word in words):
            raise InputError(
                f"--agents is {text!r}. Give whole numbers, 1 or more, such as 100,200,400."
            )
        return list(dict.fromkeys(map(int, words)))


class Solving(Flags):
    """What to ask of the solver."""

    declared = Options

    def options(self, default: ModeName = "sequential") -> Options:
        return replace(Options(default), **self.given)
