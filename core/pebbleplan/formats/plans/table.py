"""Writes a plan in the format asked for, and reads one in whichever format it has."""

import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Literal, get_args

from pebbleplan.errors import InputError
from pebbleplan.formats.detection import HEAD_BYTES, head_of, shows
from pebbleplan.formats.files import FilePath, file_blocks, name_of, peek
from pebbleplan.formats.table import imported
from pebbleplan.formats.text.encoding import utf8_blocks
from pebbleplan.model.messages import located

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance
    from pebbleplan.model.plan import Chunk, PlanStream

PlanFormat = Literal["csv", "paths", "visualizer"]
PLAN_FORMATS: tuple[PlanFormat, ...] = get_args(PlanFormat)
MEDIA_TYPES: dict[PlanFormat, str] = {
    "csv": "text/csv",
    "paths": "application/json",
    "visualizer": "text/plain",
}

_WRITERS = {
    "csv": "plans.moves_csv:write_csv",
    "paths": "plans.paths_json:write_paths",
    "visualizer": "plans.visualizer:write_visualizer",
}

# By what the first lines show. The first that fits is taken.
_READERS = {
    rb'^(?:schedule|statistics) *:[ \t]*(?:$|\{)|\A\s*\{[^\[]*\bschedule"?:': (
        "plans.multi_robot:read_schedule"
    ),
    rb"\A\s*(?:\{|\[(?!\s*[A-Za-z]))": "plans.paths_json:read_paths",
    rb"^ *Agent *\d+ *: *(?:\(|\d+->)": "plans.agent_paths:read_agent_paths",
    rb"^ *(?:(?:solved|starts|solution) *=|0 *: *(?:\(|$))": "plans.visualizer:read_visualizer",
    rb"": "plans.moves_csv:read_csv",
}


def write_plan(plan: "PlanStream", format: PlanFormat = "csv") -> Iterator[bytes]:
    """The plan as blocks of UTF-8. Whatever is refused is refused by this call, before a byte."""
    if format not in PLAN_FORMATS:
        raise InputError(f"There is no format {format!r}. Choose from {', '.join(PLAN_FORMATS)}.")
    plan.require_moves("write")
    blocks: Iterator[bytes] = imported(_WRITERS[format])(plan)
    return blocks


def read_plan(source: FilePath | Iterable[bytes], instance: "Instance") -> Iterator["Chunk"]:
    """The moves in a file or a stream of blocks, in the node numbers of `instance.problem`."""
    if isinstance(source, str | os.PathLike):
        name, blocks = name_of(source), file_blocks(source)
    else:
        name, blocks = "plan", iter(source)
    with located(name):
        start, blocks = peek(utf8_blocks(blocks), HEAD_BYTES)
        if not (head := head_of(start)).strip():
            raise InputError("The file is empty. Even a plan without moves has its header.")
        reader = next(reader for sign, reader in _READERS.items() if shows(head, sign))
        yield from imported(reader)(blocks, instance.problem)
