"""The paths of EECBS and LNS2: `Agent 0: (row,column)->(row,column)->`, a cell for each time."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.files import gather, limited
from pebbleplan.formats.plans.paths import moves_along
from pebbleplan.formats.text.encoding import numbered_lines
from pebbleplan.formats.text.words import Vocabulary, Words, view
from pebbleplan.model.ids import show
from pebbleplan.model.messages import LineError
from pebbleplan.model.plan import Chunk
from pebbleplan.model.problem import Problem

_PATH = re.compile(rb"Agent\d+:(?:\(\d+,\d+\)(?:->|$))++", re.IGNORECASE)
_OPEN, _CLOSE = b"()"


def read_agent_paths(blocks: Iterable[bytes], problem: Problem) -> Iterator[Chunk]:
    """The row comes first here, unlike in our ids and in the scenario."""
    if problem.ids.cells is None:
        raise InputError('These are paths on a grid, but the ids are not all cells "x,y".')
    paths = []
    for number, line in numbered_lines(gather(limited(blocks))):
        if (path := "".join(line.split()).encode()) and not path.startswith(b"#"):
            if not _PATH.fullmatch(path):
                raise LineError(number, f"{show(line)} is not like Agent 0: (row,column)->...")
            paths.append(path)
    text = b"".join(paths)
    marks = view(text)
    spans = np.column_stack([np.flatnonzero(marks == _OPEN) + 1, np.flatnonzero(marks == _CLOSE)])
    cells = Vocabulary(Words.of([b"%d,%d" % (y, x) for x, y in problem.ids.cells.tolist()]))
    yield from moves_along(
        cells.find(Words(text, spans)),
        np.concatenate([np.arange(path.count(b"(")) for path in paths]),
        problem,
        lambda at: f"(row, column) = ({text[spans[at, 0] : spans[at, 1]].decode()})",
    )
