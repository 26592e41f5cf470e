"""Writes a plan in the format asked for, and reads one in whichever format it has."""

import os
import re
from collections.abc import Iterable, Iterator

from pebbleplan.errors import InputError
from pebbleplan.formats import PLAN_FORMATS, PlanFormat
from pebbleplan.formats.detection import HEAD_BYTES
from pebbleplan.formats.files import FilePath, file_blocks, name_of, peek
from pebbleplan.formats.messages import located
from pebbleplan.formats.plans import visualizer as plan_visualizer
from pebbleplan.formats.plans.moves_csv import read_csv, write_csv
from pebbleplan.formats.plans.paths_json import read_paths, write_paths
from pebbleplan.formats.text.encoding import unix_lines, utf8_blocks
from pebbleplan.model.instance import Instance
from pebbleplan.model.plan import Chunk, PlanStream

_JSON = re.compile(rb"\s*(?:\{|\[(?!\s*[A-Za-z]))")
_WRITERS = {"csv": write_csv, "paths": write_paths, "visualizer": plan_visualizer.write_visualizer}


def write_plan(plan: PlanStream, format: PlanFormat = "csv") -> Iterator[bytes]:
    """The plan as blocks of UTF-8. Whatever is refused is refused by this call, before a byte."""
    if format not in PLAN_FORMATS:
        raise InputError(f"There is no format {format!r}. Choose from {', '.join(PLAN_FORMATS)}.")
    plan.require_moves("write")
    return _WRITERS[format](plan)


def read_plan(source: FilePath | Iterable[bytes], instance: Instance) -> Iterator[Chunk]:
    """The moves in a file or a stream of blocks, in the node numbers of `instance.problem`."""
    if isinstance(source, str | os.PathLike):
        name, blocks = name_of(source), file_blocks(source)
    else:
        name, blocks = "plan", iter(source)
    with located(name):
        head, blocks = peek(utf8_blocks(blocks), HEAD_BYTES)
        if not head.strip():
            raise InputError("The file is empty. Even a plan without moves has its header.")
        if _JSON.match(head):
            yield from read_paths(blocks, instance.problem)
        elif plan_visualizer.SIGN.match(unix_lines(head)) and not head.startswith(b"sep="):
            yield from plan_visualizer.read_visualizer(blocks, instance.problem)
        else:
            yield from read_csv(blocks, instance.problem.ids)
