"""A picture of an instance: its pebbles and targets, the demand on each edge, and its pieces."""

import logging
from typing import Any

import numpy as np

from pebbleplan.errors import NoPlanError
from pebbleplan.graph.routing import route
from pebbleplan.kernels.arrays import Nodes, Pairs, flags
from pebbleplan.model.instance import Instance
from pebbleplan.model.problem import Problem
from pebbleplan.plots.board import Board
from pebbleplan.plots.style import INK, MUTED, counted, encode, house_style, printable
from pebbleplan.tree.forest import Forest

_PIECE_COLOURS = np.array(
    ["#3b82f6", "#f97316", "#10b981", "#e11d48", "#8b5cf6", "#eab308", "#06b6d4", "#d946ef"]
)
_LEGEND: dict[str, dict[str, Any]] = {
    "pebble": {"marker": "o", "color": INK},
    "target": {"marker": "s", "color": INK, "mfc": "none"},
    "demand, in a colour for each piece": {
        "ls": "-",
        "lw": 3,
        "marker": ">",
        "c": _PIECE_COLOURS[0],
    },
}
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center_baseline"}


def draw_instance(instance: Instance, format: str) -> bytes:
    """A piece is what the zero-demand edges cut off. Unequal counts are drawn as spares.

    An instance without a plan is drawn too, since a picture often shows why it has none.
    """
    problem = instance.problem
    with house_style():
        board = Board(instance)
        facts = [counted(problem.size, "node")]
        if len(problem.starts) or len(problem.targets):
            facts.append(counted(len(problem.starts), "pebble"))
            if len(problem.targets) != len(problem.starts):
                facts.append(counted(len(problem.targets), "target"))
            facts.append(_draw_route(board, problem))
            board.legend(_LEGEND)
        _draw_nodes(board, problem)
        board.caption("  ·  ".join(facts))
        return encode(board.figure, format)


def _draw_route(board: Board, problem: Problem) -> str:
    """Draw the demands, if there is a plan, and sum them up for the caption."""
    try:
        routed = route(problem, allow_spare=True)
    except NoPlanError as error:
        logging.getLogger("pebbleplan").warning("Drawing no demands. %s", error)
        return "no plan exists"
    pieces = _draw_demands(board, routed.forest)
    return f"{counted(routed.moves, 'move')} in {counted(pieces, 'piece')}"


def _draw_demands(board: Board, forest: Forest) -> int:
    """Draw each used edge, the wider the more pebbles cross it; return the number of pieces."""
    has_edge = forest.parent >= 0
    if not has_edge.any():
        return 0
    piece, demand = np.cumsum(~has_edge)[has_edge] - 1, forest.demand[has_edge]
    rank = np.argsort(-np.bincount(piece), stable=True).argsort()
    colours = _PIECE_COLOURS[rank[piece] % len(_PIECE_COLOURS)]
    downward = np.column_stack([forest.parent, np.arange(len(has_edge))])[has_edge]
    flow = np.where(demand[:, None] > 0, downward, downward[:, ::-1])
    edges = forest.node[flow]

    weight = np.sqrt(abs(demand) / max(abs(demand).max(), 4))
    widths = max(0.36 * board.size, 2) * (0.25 + 0.75 * weight)
    if _is_legible(board):
        board.lines(edges, colors=colours, linewidths=widths / 2, zorder=2)
        board.arrows(edges, 0.26 * board.size + widths[:, None] / 2, 0.5, fc=colours, zorder=2)
        _write_demands(board, edges, abs(demand))
    else:
        # There is room for an arrow only where a pebble sets off.
        first = forest.pebble[flow[:, 0]]
        lengths = 0.3 * board.size + widths[first, None]
        board.lines(edges, colors=colours, linewidths=widths, zorder=2)
        board.arrows(edges[first], lengths, 0.55, fc=colours[first], zorder=2)
    return len(rank)


def _write_demands(board: Board, edges: Pairs, crossings: Nodes) -> None:
    """Each number stands beside its arrow, on the upper or right side."""
    for (tail, head), count in zip(board.points[edges] @ [1, 1j], crossings, strict=True):
        side = 1j * np.exp(1j * np.angle(head - tail))
        place = (tail + head) / 2 + 0.48 * board.size * (
            side if side.real + side.imag > 0 else -side
        )
        board.axes.text(place.real, place.imag, str(count), size=0.34 * board.size, **_CENTRED)


def _draw_nodes(board: Board, problem: Problem) -> None:
    fill, share = ("white", 0.72) if _is_legible(board) else ("none", 0.56)
    targets, pebbles = board.points[problem.targets], board.points[problem.starts]
    board.mark(targets, 0.84, marker="s", color=fill, edgecolors=INK, lw=board.stroke, zorder=4)
    board.mark(pebbles, share, color=INK, linewidths=0, zorder=5)
    if not _is_legible(board):
        return
    has_pebble = flags(problem.size, problem.starts)
    for id, (x, y), is_dark in zip(problem.ids.values, board.points, has_pebble, strict=True):
        label = printable(id, 12)
        size = board.size * (0.36 if len(label) < 3 else 0.28)
        text = board.axes.text(x, y, label, size=size, color=MUTED, zorder=6, **_CENTRED)
        if len(label) > 3:
            text.set(y=y - 0.7 * board.size, bbox={"fc": "white", "ec": "none", "pad": 0.5})
        elif is_dark:
            text.set(color="white")


def _is_legible(board: Board) -> bool:
    """Whether there is room for ids and demands in writing."""
    return board.size >= 17 and not board.is_grid
