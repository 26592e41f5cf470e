"""A picture of an instance: its pebbles and targets, the demand on each edge, and its pieces."""

import logging

import numpy as np

from pebbleplan.arrays import Nodes, Pairs, flags
from pebbleplan.errors import NoPlanError
from pebbleplan.instance import Instance
from pebbleplan.plots.board import Board
from pebbleplan.plots.style import INK, MUTED, counted, encode, house_style, printable
from pebbleplan.problem import Problem
from pebbleplan.routing import route
from pebbleplan.tree.forest import Forest

_PIECE_COLOURS = np.array(
    ["#3b82f6", "#f97316", "#10b981", "#e11d48", "#8b5cf6", "#eab308", "#06b6d4", "#d946ef"]
)
_LEGIBLE_SIZE = 19
"""Nodes at least this wide have room for ids and demands in writing."""


def draw_instance(instance: Instance, format: str) -> bytes:
    """A piece is what the zero-demand edges cut off. Unequal counts are drawn as spares.

    An instance without a plan is drawn too, since a picture often shows why it has none.
    """
    problem = instance.problem
    with house_style():
        board = Board(instance)
        facts = [counted(problem.size, "node"), counted(len(problem.starts), "pebble")]
        if len(problem.targets) != len(problem.starts):
            facts.append(counted(len(problem.targets), "target"))
        try:
            routed = route(problem, allow_spare=True)
        except NoPlanError as error:
            logging.getLogger("pebbleplan").warning("Drawing no demands. %s", error)
            facts.append("no plan exists")
        else:
            pieces = _draw_demands(board, routed.forest)
            facts.append(f"{counted(routed.moves, 'move')} in {counted(pieces, 'piece')}")
        _draw_nodes(board, problem)
        board.caption("  ·  ".join(facts))
        board.legend(
            [
                ("pebble", {"marker": "o", "color": INK}),
                ("target", {"marker": "s", "color": INK, "mfc": "none", "ms": 10}),
                (
                    "demand: pebbles that cross the edge, in one colour for each piece",
                    {"ls": "-", "lw": 3, "marker": ">", "color": _PIECE_COLOURS[0]},
                ),
            ]
        )
        return encode(board.figure, format)


def _draw_demands(board: Board, forest: Forest) -> int:
    """Draw each used edge, the wider the more pebbles cross it; return the number of pieces."""
    is_top = forest.parent < 0
    if is_top.all():
        return 0
    colours = _PIECE_COLOURS[(np.cumsum(is_top)[~is_top] - 1) % len(_PIECE_COLOURS)]
    downward = np.column_stack([forest.node[forest.parent], forest.node])[~is_top]
    demand = forest.demand[~is_top]
    edges = np.where(demand[:, None] > 0, downward, downward[:, ::-1])
    weight = np.sqrt(abs(demand) / max(abs(demand).max(), 4))
    is_legible = board.size >= _LEGIBLE_SIZE and not board.is_grid
    widest = 0.2 * board.size if is_legible else max(0.42 * board.size, 1.8)
    board.lines(edges, colors=colours, linewidths=widest * (0.15 + 0.85 * weight), zorder=2)
    if is_legible:
        board.arrows(edges, 0.36 * board.size, 0.68, facecolors=colours, zorder=2)
        _write_demands(board, edges, abs(demand))
    elif board.size >= _LEGIBLE_SIZE / 2:
        board.arrows(
            edges,
            0.16 * board.size + 0.8 * widest * weight[:, None],
            0.5,
            facecolors=colours,
            zorder=2,
        )
    return int(is_top.sum())


def _write_demands(board: Board, edges: Pairs, crossings: Nodes) -> None:
    badge = {"boxstyle": "round,pad=0.2,rounding_size=0.6", "fc": "white", "ec": "none"}
    for (tail, head), count in zip(board.points[edges], crossings, strict=True):
        x, y = tail + 0.43 * (head - tail)
        board.axes.text(x, y, str(count), ha="center", va="center_baseline", size=9, bbox=badge)


def _draw_nodes(board: Board, problem: Problem) -> None:
    outline = min(board.size / 14, 1.4)
    targets, pebbles = board.points[problem.targets], board.points[problem.starts]
    board.mark(targets, 0.8, marker="s", color="none", edgecolors=INK, lw=outline, zorder=4)
    board.mark(pebbles, 0.56 if board.is_grid else 0.68, color=INK, linewidths=0, zorder=5)
    if board.size < _LEGIBLE_SIZE or board.is_grid:
        return
    has_pebble = flags(problem.size, problem.starts)
    for id, (x, y), is_dark in zip(problem.ids.values, board.points, has_pebble, strict=True):
        label = printable(id, 12)
        fits = len(label) <= 3
        board.axes.text(
            x,
            y if fits else y - 0.5 * board.size - 4,
            label,
            ha="center",
            va="center_baseline",
            size=board.size * (0.36 if len(label) < 3 else 0.27),
            color="white" if is_dark and fits else MUTED,
            zorder=6,
        )
