"""Plans for mapf-visualizer: a line for each time, `0:(x,y),(x,y),`, with every pebble's cell."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from pebbleplan.errors import IllegalPlanError, InputError
from pebbleplan.formats.plans.paths import check_starts
from pebbleplan.formats.text.encoding import split_lines
from pebbleplan.formats.text.words import Vocabulary, Words, view
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.messages import LineError
from pebbleplan.model.plan import CHUNK_MOVES, Chunk, PlanStream
from pebbleplan.model.problem import Problem

_SETTING = re.compile(rb"#|[A-Za-z_][\w-]*[=:]")
_TIME = re.compile(rb"(\d{1,18}):(?:\(\d+,\d+\)(?:,|$))*+")
_HEADING = re.compile(rb",[XY]_(?:PLUS|MINUS)")
_OPEN, _CLOSE = b"()"
_CELLS_PER_BLOCK = 1 << 17


def write_visualizer(plan: PlanStream) -> Iterator[bytes]:
    _require_grid(plan.ids)
    return _lines(plan)


def read_visualizer(blocks: Iterable[bytes], problem: Problem) -> Iterator[Chunk]:
    """The moves between one line and the next. `blocks` are UTF-8.

    TSWAP, PIBT and LaCAM put lines of `key=value` and `key:value` first.
    """
    _require_grid(problem.ids)
    cells = Vocabulary(_spell(problem.ids))
    pending: list[Chunk] = []
    before, time, size = None, 0, 0
    for number, line in enumerate(split_lines(blocks), 1):
        line = line.translate(None, b" \t")
        if not line or (before is None and _SETTING.match(line)):
            continue
        try:
            now = _places(_HEADING.sub(b"", line), number, time, cells)
        except IllegalPlanError:
            yield Chunk.join(pending)  # An earlier move may be the first illegal one.
            raise
        if before is None:
            check_starts(now, problem)
        elif len(now) != len(before):
            raise LineError(
                number, f"This line has {len(now):,} pebbles, not {len(before):,}. List them all."
            )
        elif len(moved := np.flatnonzero(now != before)):
            moves = np.column_stack([before[moved], now[moved]])
            pending.append(Chunk(moves, np.full(len(moved), time - 1, np.int64)))
            size += len(moved) + 100  # Each small array weighs as much as some moves.
        before, time = now, time + 1
        if size >= CHUNK_MOVES:
            yield Chunk.join(pending)
            pending, size = [], 0
    if before is None:
        raise InputError("The file has no line for time 0. Did the planner find a solution?")
    if pending:
        yield Chunk.join(pending)


def _require_grid(ids: Ids) -> None:
    if ids.cells is None:
        raise InputError(
            'The visualizer format is for grids, where every id is a cell "x,y". Use csv or paths.'
        )


def _spell(ids: Ids) -> Words:
    return Words.of([id.encode() for id in ids.values])


def _places(line: bytes, number: int, time: int, cells: Vocabulary) -> Nodes:
    if not (match := _TIME.fullmatch(line)):
        raise LineError(number, f"{show(line.decode())} is not of the form {time}:(x,y),(x,y),")
    if int(match[1]) != time:
        raise LineError(number, f"Time {int(match[1])} comes where {time} should. Count up from 0.")
    text = view(line)
    spans = np.column_stack([np.flatnonzero(text == _OPEN) + 1, np.flatnonzero(text == _CLOSE)])
    nodes = cells.find(Words(line, spans))
    for begin, end in spans[nodes < 0][:1]:
        raise IllegalPlanError(
            f"At time {time}, on line {number}, a pebble is on ({line[begin:end].decode()}), "
            "which is a wall or outside the map.",
            time - 1,
        )
    return nodes


def _lines(plan: PlanStream) -> Iterator[bytes]:
    words, places = _spell(plan.ids), plan.starts.copy()
    pebble_at = np.zeros(len(plan.ids), np.int32)
    pebble_at[places] = np.arange(len(places))
    glue = [b":(", *[b"),("] * (len(places) - 1), b"),\n"]
    frames = np.empty((_CELLS_PER_BLOCK // (len(places) + 1) + 1, len(places)), np.int32)
    time = 0
    for chunk in plan.chunks:
        if len(chunk.moves) and not 0 <= chunk.moves.min() <= chunk.moves.max() < len(plan.ids):
            raise IllegalPlanError("The plan names an unknown node. Run check on it.")
        moves, steps = chunk
        while len(steps) and len(places):
            done, shown = _advance(moves, steps, time, places, pebble_at, frames)
            yield words.join(frames[:shown], glue, labels=np.arange(time, time + shown))
            moves, steps, time = moves[done:], steps[done:], time + shown
    last = places.reshape(1, -1)
    yield words.join(last, glue, labels=np.array([time])) if len(places) else b"0:\n"


@kernel
def _advance(
    moves: Nodes, steps: Counts, time: int, places: Nodes, pebble_at: Nodes, frames: Nodes
) -> tuple[int, int]:
    """Make moves, first filling a frame for each time up to theirs; return how many of both.

    `time` is that of the next frame. `pebble_at` is brought up to date only with a frame, so that
    within a step it still says who stood where as the step began. It needs an item for each
    node, and `frames` a column for each pebble; the kernel returns when the frames are full.
    """
    shown = 0
    for i in range(len(steps)):
        while time + shown <= steps[i]:
            if shown == len(frames):
                return i, shown
            for pebble in range(len(places)):
                frames[shown, pebble] = places[pebble]
                pebble_at[places[pebble]] = pebble
            shown += 1
        places[pebble_at[moves[i, 0]]] = moves[i, 1]
    return len(steps), shown
