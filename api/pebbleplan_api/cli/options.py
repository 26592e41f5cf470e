"""The arguments and options that several commands take."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from typer import Argument, Option
from typer.core import TyperCommand

from pebbleplan import formats
from pebbleplan.formats.options import ReadOptions
from pebbleplan.model.resources import usable_cores
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import ModeName
from pebbleplan_api.backends.backend import Retry
from pebbleplan_api.inputs.lists import AGENTS_HELP, MODES_HELP, options_for
from pebbleplan_api.outputs.plan_files import SPEED_HELP, FileFormat
from pebbleplan_storage.records import Filing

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


@dataclass(frozen=True)
class Flags:
    """A flag for each field of `declared`, whose fields come from `modes.options.option`."""

    declared: ClassVar[Any]
    listed: ClassVar[tuple[str, str, str]] = "", "", ""
    """The name, placeholder and help of a flag that takes a list, and may be given again."""
    given: dict[str, Any] = field(default_factory=dict)
    """Only those that the user typed, so that each command can have defaults of its own."""

    @classmethod
    def parameters(cls) -> Iterator[Parameter]:
        for each in fields(cls.declared):
            kind: Any = each.type
            described = dict(each.metadata)
            if each.name == cls.listed[0]:
                kind, described = list[str], {"metavar": cls.listed[1], "help": cls.listed[2]}
            flag = Option(f"--{each.name.replace('_', '-')}", **described)
            annotation = Annotated[kind | None, flag]
            yield Parameter(each.name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


class Reading(Flags):
    """How to make an instance of a file."""

    declared = ReadOptions

    def read(self, path: str | Path, *, needs_pebbles: bool = True) -> "Instance":
        return formats.read(path, **self.given, needs_pebbles=needs_pebbles)


class BatchReading(Reading):
    """The same for a batch, where `--agents` takes lists."""

    listed = "agents", "N,...", AGENTS_HELP


class Solving(Flags):
    """What to ask of the solver."""

    declared = Options

    def options(self, default: ModeName = "sequential") -> Options:
        return replace(Options(default), **self.given)


class BatchSolving(Flags):
    """The same for a batch, where `--mode` takes lists."""

    declared = Options
    listed = "mode", "NAME,...", MODES_HELP

    def options(self, default: ModeName = "sequential") -> list[Options]:
        others = dict(self.given)
        return options_for(others.pop("mode", default), **others)


class Filed(Flags):
    """Where a batch's jobs go."""

    declared = Filing

    def filing(self) -> Filing:
        return Filing(**self.given)


class Retrying(Flags):
    declared = Retry


class OnceEach(TyperCommand):
    """Refuses an option that is given twice, unless it takes a list. Typer would keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            if times > 1 and not option.multiple and not getattr(option, "is_flag", False):
                ctx.fail(f"{option.opts[0]} is given {times} times, but takes one value. Keep one.")
        return super().parse_args(ctx, args)


def spread_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the flags of each `Flags` parameter, and hand the command the given ones."""
    groups: dict[str, type[Flags]] = {}
    shown: list[Parameter] = []
    for name, parameter in signature(command).parameters.items():
        if isinstance(group := parameter.annotation, type) and issubclass(group, Flags):
            groups[name] = group
            shown += group.parameters()
        else:
            shown.append(parameter)

    @wraps(command)
    def gathered(**given: Any) -> None:
        for name, group in groups.items():
            values = {each.name: given.pop(each.name) for each in fields(group.declared)}
            given[name] = group({key: value for key, value in values.items() if value is not None})
        command(**given)

    keywords = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in shown]
    vars(gathered)["__signature__"] = Signature(keywords)
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return gathered
