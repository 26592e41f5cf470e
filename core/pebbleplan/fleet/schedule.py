"""The timetable of robots that follow the dispatcher's rule and are all on time, as CSV."""

import math
from collections.abc import Iterator

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.fleet import rule
from pebbleplan.fleet.crossings import Crossings, net_crossings
from pebbleplan.fleet.heaps import Heaps, empty_heaps, least_key, pop, push
from pebbleplan.formats.plans.given import plan_chunks
from pebbleplan.formats.plans.moves_csv import id_cells
from pebbleplan.formats.text.words import view
from pebbleplan.kernels.arrays import Bytes, Counts, Pairs
from pebbleplan.kernels.jit import kernel, subkernel
from pebbleplan.model.instance import Instance
from pebbleplan.model.layout import Layout
from pebbleplan.model.plan import PlanStream

_MOVES_PER_BLOCK = 1 << 15
_MOST_DECIMALS = 9
_LONGEST_NUMBER = 21
_ZERO, _POINT, _COMMA, _NEWLINE = b"0.,\n"


def require_lengths(instance: Instance) -> None:
    if not instance.layout.has_lengths:
        raise InputError(
            "The instance has neither lengths nor positions, so a schedule cannot tell how long "
            "a move takes. Give it either, or write the plan in another format."
        )


def write_schedule(instance: Instance, plan: PlanStream, speed: float) -> Iterator[bytes]:
    """Rows of `pebble,from,to,depart,arrive` in order of departure, for a `speed` above 0.

    Where an edge's speed limit is lower, that counts. Whatever is refused is refused by this call,
    before a byte. Memory is O(n + edges).
    """
    plan.require_moves("write")
    require_lengths(instance)
    crossings = net_crossings(instance.problem, plan_chunks(instance, plan))
    return _blocks(instance, crossings, *_durations(instance.layout, crossings, speed))


def _durations(layout: Layout, crossings: Crossings, speed: float) -> tuple[Counts, int]:
    """Each arc's time in ticks, and the decimals of a tick: 9, or fewer if time would overflow.

    Whole ticks add up exactly, so arrivals that should coincide do.
    """
    lengths = layout.lengths_of(crossings.arcs)
    if not np.isfinite(lengths).all():
        layout.usable_lengths()  # It names the place.
    with np.errstate(over="ignore"):
        seconds = lengths / np.minimum(speed, layout.speed_limits(crossings.arcs))
        total = float(seconds @ crossings.pebbles)  # A bound on the last arrival.
    if total >= 2**62:
        raise InputError(
            f"At a speed of {speed:g} the moves take {total:g} s. "
            "Give a higher one, and check the layout's speed limits."
        )
    decimals = min(_MOST_DECIMALS, int(math.log10(2**62 / max(total, 1))))
    return np.rint(seconds * 10**decimals).astype(np.int64), decimals


def _blocks(
    instance: Instance, crossings: Crossings, ticks: Counts, decimals: int
) -> Iterator[bytes]:
    problem = instance.problem
    traffic, cells = rule.start_traffic(crossings, problem.starts), id_cells(problem.ids)
    arrivals = empty_heaps(np.array([len(problem.starts)]))
    released = np.empty((len(problem.starts), 2), np.int64)
    rows = np.empty((_MOVES_PER_BLOCK + len(problem.starts), 4), np.int64)
    widths = np.diff(cells.spans).ravel()[crossings.arcs].sum(axis=1) + 3 * _LONGEST_NUMBER + 2
    clock = np.zeros(1, np.int64)
    yield b"pebble,from,to,depart,arrive\n"
    while count := _simulate(traffic, ticks, arrivals, clock, released, rows):
        out = np.empty(widths[rows[:count, 1]].sum(), np.uint8)
        end = _write(rows[:count], crossings.arcs, view(cells.data), cells.spans, decimals, out)
        yield out[:end].tobytes()


@kernel
def _simulate(
    traffic: rule.Traffic,
    ticks: Counts,
    arrivals: Heaps,
    clock: Counts,
    released: Counts,
    rows: Counts,
) -> int:
    """Go on until a block is full; give each move's pebble, arc, departure and arrival in `rows`.

    A pebble has one move at a time, so k entries are enough for `arrivals` and `released`, and
    `rows` needs k more than a block.
    """
    count = 0
    while count < _MOVES_PER_BLOCK:
        for i in range(rule.release(traffic, np.int64(1), released)):  # type: ignore[arg-type]
            pebble, arc = released[i, 0], released[i, 1]
            rows[count, 0], rows[count, 1] = pebble, arc
            rows[count, 2], rows[count, 3] = clock[0], clock[0] + ticks[arc]
            push(arrivals, 0, rows[count, 3], pebble)
            count += 1
        if arrivals.size[0] == 0:
            break
        clock[0] = least_key(arrivals, 0)
        while arrivals.size[0] and least_key(arrivals, 0) == clock[0]:
            rule.arrive(traffic, pop(arrivals, 0))
    return count


@kernel
def _write(
    rows: Counts, arcs: Pairs, cells: Bytes, spans: Counts, decimals: int, out: Bytes
) -> int:
    """`out` needs, for each row, its two cells and their commas, and three numbers."""
    at = 0
    for row in range(len(rows)):
        at = _put_number(rows[row, 0], 0, out, at)
        for end in range(2):
            node = arcs[rows[row, 1], end]
            for i in range(spans[node, 0], spans[node, 1]):
                out[at] = cells[i]
                at += 1
            out[at] = _COMMA
            at += 1
        at = _put_number(rows[row, 2], decimals, out, at)
        at = _put_number(rows[row, 3], decimals, out, at)
        out[at - 1] = _NEWLINE
    return at


@subkernel
def _put_number(value: int, decimals: int, out: Bytes, at: int) -> int:
    """Write value / 10^decimals and a comma: at most 19 digits, a point and the comma."""
    while decimals and value % 10 == 0:
        value, decimals = value // 10, decimals - 1
    digits, rest = 1, value // 10
    while rest or digits <= decimals:
        digits, rest = digits + 1, rest // 10
    end = at + digits + (decimals > 0)
    for i in range(end - 1, at - 1, -1):
        if decimals and i == end - 1 - decimals:
            out[i] = _POINT
        else:
            out[i] = _ZERO + value % 10
            value //= 10
    out[end] = _COMMA
    return end + 1
