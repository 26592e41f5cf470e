"""The commands that need no services: solve, check and generate."""

import math
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pebbleplan
from pebbleplan import formats
from pebbleplan.errors import InputError
from pebbleplan.model.stats import Stats
from pebbleplan.modes.options import Options
from pebbleplan.studies.recipes import FAMILIES
from pebbleplan_api.cli.display.progress import counted, progress_bar
from pebbleplan_api.cli.display.reports import print_json
from pebbleplan_api.cli.display.tables import describe_bounds, fields_table
from pebbleplan_api.cli.options import Format, Input, Json, Output, Reading, Solving, Speed
from pebbleplan_api.cli.output import STANDARD_OUTPUT, staged, whole_file, write_blocks
from pebbleplan_api.outputs.plan_files import PlanFile


def solve(
    source: Input,
    *,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="PLAN", help="Write the plan here; - prints it instead."),
    ] = None,
    format: Format = "csv",
    speed: Speed = None,
    solving: Solving,
    reading: Reading,
    as_json: Json = False,
) -> None:
    """Solve one instance in this process, and print its stats.

    The mode is sequential unless another is given.
    """
    options, wanted = solving.options(), PlanFile(format, speed)
    if output is None and format != "csv":
        raise InputError("--format is for the plan. Add --output FILE, or --output - to print it.")
    if output == STANDARD_OUTPUT and as_json:
        raise InputError("--json and --output - both need standard output. Write to a file.")
    if output and output.is_file() and Path(source).is_file() and output.samefile(source):
        raise InputError(f"{output} is the input, which would be lost. Choose another --output.")

    with (
        whole_file(output) if output else nullcontext() as file,
        progress_bar("reading", file) as bar,
    ):
        instance = reading.read(source)
        wanted.check_fit(instance)
        bar("solving", 0, None)
        plan = pebbleplan.stream(
            instance,
            **vars(options),
            progress=lambda *bounds: bar(describe_bounds(options.mode, *bounds), 0, None),
        )
        if file:
            chunks = counted(plan.chunks, bar, "wrote", plan.stats.moves)
            write_blocks(file, wanted.blocks(replace(plan, chunks=chunks), lambda: instance))

    if as_json:
        print_json(plan.stats)
    else:
        beside_plan = sys.stderr if output == STANDARD_OUTPUT else sys.stdout
        print(fields_table(vars(plan.stats)), file=beside_plan)


def check(
    source: Input,
    plan: Annotated[
        str, Argument(metavar="PLAN", help="A plan in any format, or - for standard input.")
    ],
    *,
    solving: Solving,
    reading: Reading,
    as_json: Json = False,
) -> None:
    """Replay any tool's plan, and say how far it is from optimal.

    Mode sequential allows one move a step. Each mode judges by what it makes least.
    """
    if source == plan == "-":
        raise InputError("INPUT and PLAN cannot both be standard input. Give a file for one.")
    with progress_bar("reading") as bar:
        instance = reading.read(source)
        chunks = counted(formats.read_plan(plan, instance), bar, "checked", None)
        stats = pebbleplan.check(instance, chunks, **solving.given)
    if as_json:
        print_json(stats)
    else:
        print(
            fields_table(vars(stats)), _verdict(stats, solving.options(default="timed")), sep="\n"
        )


def generate(
    family: Annotated[str, Argument(metavar="FAMILY", help=f"One of {', '.join(FAMILIES)}.")],
    *,
    nodes: Annotated[int, Option(metavar="N", help="How many nodes.")],
    pebbles: Annotated[int, Option(metavar="K", help="How many pebbles, and targets.")],
    seed: Annotated[int, Option(metavar="S", help="The same seed gives the same instance.")] = 0,
    output: Output = STANDARD_OUTPUT,
) -> None:
    """Make an instance on a tree, as .json, .jsonl, .msgpack or .npz."""
    with nullcontext(output) if output == STANDARD_OUTPUT else staged(output) as draft:
        formats.write(pebbleplan.generate(family, nodes, pebbles, seed), draft)


def _verdict(stats: Stats, options: Options) -> str:
    if stats.optimal:
        return "The plan is legal and optimal."
    if options.by_length:
        return (
            f"The plan is legal, but its length is {stats.length or math.inf:,.12g}, "
            f"where the lower bound is {stats.lower_bound:,.12g}."
        )
    used, unit = options.objective.cost(stats), options.objective.unit
    return (
        f"The plan is legal, but takes {used:,} {unit}: "
        f"{used - stats.lower_bound:,} more than the lower bound of {stats.lower_bound:,}."
    )
