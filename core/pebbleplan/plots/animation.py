"""A plan as an animated GIF."""

import io
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb, to_rgba_array
from PIL import Image

from pebbleplan.errors import LimitError
from pebbleplan.kernels.arrays import Flags, Floats, Pairs, flags
from pebbleplan.model.instance import Instance
from pebbleplan.model.plan import Chunk, PlanStream
from pebbleplan.model.problem import Problem
from pebbleplan.plots.board import Board
from pebbleplan.plots.style import AMBER, BLUE, GREEN, INK, MUTED, WALL, counted, house_style

MOST_STEPS, MOST_MOVES = 1000, 2_000_000
_MOST_DRAWN_PEBBLES = 10_000_000
_SMOOTH_FRAMES = 160
_FRAME_MILLISECONDS, _PAUSE_MILLISECONDS = 50, 1200
_TARGET_FILL = "#fde9b8"
_LEGEND: dict[str, dict[str, Any]] = {
    "pebble": {"marker": "o", "color": BLUE},
    "target": {"marker": "s", "color": AMBER, "mfc": _TARGET_FILL},
    "pebble at rest on a target": {"marker": "o", "color": GREEN},
}


class _Frame(NamedTuple):
    step: int
    points: Floats
    arrived: Flags


def animate_plan(instance: Instance, plan: PlanStream) -> bytes:
    """Every step is shown, and in a short plan the pebbles glide. Refuses before it reads."""
    steps = _count_steps(plan)
    problem = instance.problem
    with house_style():
        board = Board(instance)
        _draw_targets(board, problem)
        glide = int(np.clip(_SMOOTH_FRAMES // max(steps, 1), 1, 10))
        frames = _frames(problem, board.points, _moves_by_step(problem, plan, steps), glide)
        facts = f"{counted(len(problem.starts), 'pebble')}  ·  {counted(plan.stats.moves, 'move')}"
        images = _render(board, frames, f"{facts}  ·  step {{:,}} of {steps:,}")
        durations = [_FRAME_MILLISECONDS] * (steps * glide + 1)
        durations[0] = durations[-1] = _PAUSE_MILLISECONDS
        buffer = io.BytesIO()
        next(images).save(
            buffer, "GIF", save_all=True, append_images=images, duration=durations, loop=0
        )
    return buffer.getvalue()


def _count_steps(plan: PlanStream) -> int:
    plan.require_moves("animate")
    stats = plan.stats
    steps = stats.moves if stats.makespan is None else stats.makespan
    most_steps = min(MOST_STEPS, _MOST_DRAWN_PEBBLES // max(stats.pebbles, 1))
    if steps > most_steps or stats.moves > MOST_MOVES:
        may_fit = plan.mode != "min-makespan" and stats.moves <= MOST_MOVES
        shorter = "Mode min-makespan may take fewer steps. " if may_fit else ""
        raise LimitError(
            f"The plan is too large to animate: it has {stats.moves:,} moves in {steps:,} steps, "
            f"and a GIF of it may have {MOST_MOVES:,} in {most_steps:,}. {shorter}"
            "A .png file shows the demands of any plan."
        )
    return steps


def _draw_targets(board: Board, problem: Problem) -> None:
    targets = board.points[problem.targets]
    board.mark(targets, 0.84, marker="s", color=_TARGET_FILL, ec=AMBER, lw=board.stroke, zorder=4)
    board.legend(_LEGEND)


def _moves_by_step(problem: Problem, plan: PlanStream, count: int) -> list[Pairs]:
    # A stored plan numbers its nodes otherwise, so go by their ids.
    moves, steps = Chunk.join(Chunk(problem.ids.find(moves), steps) for moves, steps in plan)
    return [moves[a:b] for a, b in pairwise(np.searchsorted(steps, np.arange(count + 1)))]


def _frames(problem: Problem, points: Floats, steps: list[Pairs], glide: int) -> Iterator[_Frame]:
    """`glide` frames for each step, and one for the end. Pebbles are alike, so none is followed."""
    occupied, is_target = flags(problem.size, problem.starts), flags(problem.size, problem.targets)
    for step, moves in enumerate(steps):
        tails, heads = moves.T
        occupied[tails] = False
        arrived = np.concatenate([is_target[occupied], np.zeros(len(moves), np.bool_)])
        for share in np.arange(glide) / glide:
            under_way = (1 - share) * points[tails] + share * points[heads]
            yield _Frame(step, np.concatenate([points[occupied], under_way]), arrived)
        occupied[heads] = True
    yield _Frame(len(steps), points[occupied], is_target[occupied])


def _render(board: Board, frames: Iterator[_Frame], caption: str) -> Iterator[Image.Image]:
    """The ground is drawn once, and each frame's pebbles onto a copy of it."""
    canvas: Any = FigureCanvasAgg(board.figure)
    canvas.draw()
    ground = canvas.copy_from_bbox(board.figure.bbox)
    pebbles = board.mark(np.empty((0, 2)), 0.72, linewidths=0)
    counter, palette = board.caption(""), _palette()
    for frame in frames:
        pebbles.set_offsets(frame.points)
        pebbles.set_facecolor(to_rgba_array([BLUE, GREEN])[frame.arrived.astype(int)])
        counter.set_text(caption.format(frame.step))
        canvas.restore_region(ground)
        board.axes.draw_artist(pebbles)
        board.axes.draw_artist(counter)
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        yield image.quantize(palette=palette, dither=Image.Dither.NONE)


def _palette() -> Image.Image:
    """Each ink, blended into the grounds that it meets. With one palette, nothing flickers."""
    blends = [(ink, "white") for ink in (INK, MUTED, WALL, BLUE, GREEN, AMBER)]
    blends += [(ink, _TARGET_FILL) for ink in (BLUE, GREEN, AMBER)]
    shades = np.concatenate([np.linspace(to_rgb(ink), to_rgb(ground), 6) for ink, ground in blends])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.unique((255 * shades).round().astype(np.uint8), axis=0).tobytes())
    return palette
