"""An instance's floor, grid or graph, with its targets: the ground of a picture or an animation."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from pebbleplan.errors import InputError, LimitError
from pebbleplan.kernels.arrays import Counts, Floats, Pairs
from pebbleplan.model.instance import Instance
from pebbleplan.model.problem import Problem
from pebbleplan.plots.positions import with_positions
from pebbleplan.plots.style import EDGE, MOST_VECTOR_SHAPES, MUTED, WALL, printable
from pebbleplan.tree.rooting import distinct_edges

MOST_NODES, MOST_EDGES = 100_000, 400_000
_MOST_CELLS = 4_000_000

# Lengths on paper are in points.
_WIDTH, _TALLEST, _MARGIN, _HEADER, _FOOTER = 648, 520, 22, 62, 40
_SMALLEST_NODE, _LARGEST_NODE = 2.5, 30
_SAMPLE: dict[str, Any] = {"ls": "", "ms": 9}


def check_size(nodes: int, edges: int = 0) -> None:
    for count, most, what in (nodes, MOST_NODES, "nodes"), (edges, MOST_EDGES, "edges"):
        if count > most:
            raise LimitError(
                f"The instance is too large to draw: it has {count:,} {what}, and a picture "
                f"shows at most {most:,}. Draw a smaller one."
            )


class Board:
    """`points` has each node's place on the figure; `size` is a node's width, `stroke` a line's."""

    def __init__(self, instance: Instance) -> None:
        problem = instance.problem
        check_size(problem.size, len(problem.edges) + len(problem.one_way))
        positions, cells = with_positions(instance).coordinates, problem.ids.cells
        if positions is None or problem.size == 0:
            raise InputError("The instance has no nodes, so there is nothing to draw.")
        self._is_dense = problem.size > MOST_VECTOR_SHAPES
        floor = None if cells is None else _floor(cells)
        is_whole_grid = False
        if cells is not None and floor is not None:
            # An occupancy map's positions are metres, and may be turned. Its ids count cells.
            is_whole_grid = _joins_touching_cells(problem, cells, floor)
            positions = cells.astype(np.float64) if is_whole_grid else positions
        has_cells = cells is not None and np.array_equal(cells, positions)
        floor = floor if has_cells else None
        self.is_grid = floor is not None
        self.points, self.size = _fit(positions * [1, -1 if has_cells else 1], self.is_grid)
        self.stroke = float(np.clip(self.size / 14, 0.45, 1.4))

        self._height = self.points[:, 1].max() + self.points[:, 1].min() - _FOOTER + _HEADER
        self.figure = Figure(figsize=(_WIDTH / 72, self._height / 72))
        self.axes = self.figure.add_axes((0, 0, 1, 1))
        self.axes.set(xlim=(0, _WIDTH), ylim=(0, self._height), autoscale_on=False)
        self.axes.set_axis_off()
        self._write(printable(instance.name or "Instance", 56), 26, size=14, weight="bold")
        if floor is not None:
            self._draw_floor(floor)
        if not is_whole_grid:
            self._draw_graph(problem)

    def caption(self, text: str) -> Text:
        return self._write(text, 44, color=MUTED, size=10)

    def legend(self, entries: dict[str, dict[str, Any]]) -> None:
        """From each label to the style of its sample."""
        samples = [Line2D([], [], label=text, **_SAMPLE | how) for text, how in entries.items()]
        self.figure.legend(
            handles=samples, loc="lower center", ncols=len(entries), handletextpad=0.5
        )

    def mark(self, points: Floats, share: float, **style: Any) -> PathCollection:
        """Markers whose width is `share` of a node's."""
        area = (share * max(self.size, 3.5)) ** 2
        return self.axes.scatter(
            points[:, 0], points[:, 1], area, rasterized=self._is_dense, **style
        )

    def lines(self, edges: Pairs, **style: Any) -> None:
        self._add(LineCollection(list(self.points[edges]), capstyle="round", **style))

    def arrows(self, edges: Pairs, length: float | Floats, along: float, **style: Any) -> None:
        """An arrowhead on each edge, `along` of the way from its first node to its second."""
        tail, head = (self.points[edges] @ [1, 1j]).T
        outline = length * np.array([0.6, -0.4 + 0.45j, -0.4 - 0.45j])
        direction = np.exp(1j * np.angle(head - tail))
        corners = (tail + along * (head - tail))[:, None] + direction[:, None] * outline
        triangles = np.stack([corners.real, corners.imag], axis=-1)
        self._add(PolyCollection(list(triangles), linewidths=0, **style))

    def _add(self, shapes: Artist) -> None:
        shapes.set_rasterized(self._is_dense)
        self.axes.add_artist(shapes)

    def _write(self, text: str, below_top: float, **style: Any) -> Text:
        return self.axes.text(_MARGIN, self._height - below_top, text, **style)

    def _draw_floor(self, floor: Counts) -> None:
        left, bottom = self.points.min(axis=0) - 1.5 * self.size
        right, top = self.points.max(axis=0) + 1.5 * self.size
        self.axes.imshow(
            floor,
            cmap=ListedColormap([WALL, "white"]),
            extent=(left, right, bottom, top),
            aspect="auto",
            interpolation="nearest" if self.size > 2 else "antialiased",
        )

    def _draw_graph(self, problem: Problem) -> None:
        edges = distinct_edges(problem.all_edges)
        self.lines(edges, colors=EDGE, lw=max(self.stroke, 0.7), zorder=1)
        self.arrows(problem.one_way, max(5 * self.stroke, 3.5), 0.6, facecolors=MUTED, zorder=1)
        if not self.is_grid and self.size > _SMALLEST_NODE:
            self.mark(self.points, 0.7, color="white", edgecolors=EDGE, lw=self.stroke, zorder=3)


def _floor(cells: Counts) -> Counts | None:
    """1 for a free cell and 0 for a wall, with a wall all round; None if too sparse."""
    x, y = (cells - cells.min(axis=0) + 1).T
    if (x.max() + 2) * (y.max() + 2) > _MOST_CELLS:
        return None
    floor = np.zeros((y.max() + 2, x.max() + 2), np.int64)
    floor[y, x] = 1
    return floor


def _joins_touching_cells(problem: Problem, cells: Counts, floor: Counts) -> bool:
    """Whether the floor alone tells where a pebble may go."""
    tails, heads = cells[distinct_edges(problem.edges).T]
    touching = (floor[1:] & floor[:-1]).sum() + (floor[:, 1:] & floor[:, :-1]).sum()
    are_short = (abs(heads - tails).sum(axis=1) == 1).all()
    return bool(are_short and len(tails) == touching and len(problem.one_way) == 0)


def _fit(positions: Floats, is_grid: bool) -> tuple[Floats, float]:
    """Scale and centre the positions above the footer; return them and the width of a node."""
    if not is_grid:
        positions = positions / (abs(positions).max() or 1)
    positions = positions - positions.min(axis=0)
    spacing = 1.0 if is_grid else _spacing(positions)
    extent = positions.max(axis=0) + spacing * (3 if is_grid else 1)
    widest_spacing = _LARGEST_NODE * (1.5 if is_grid else 3)
    scale = min((_WIDTH - 2 * _MARGIN) / extent[0], _TALLEST / extent[1], widest_spacing / spacing)
    size = scale if is_grid else np.clip(0.7 * spacing * scale, _SMALLEST_NODE, _LARGEST_NODE)
    corner = (
        (_WIDTH - scale * positions[:, 0].max()) / 2,
        _FOOTER + size * (1.5 if is_grid else 0.5),
    )
    return positions * scale + corner, float(size)


def _spacing(positions: Floats) -> float:
    """The distance to the nearest other node, where nodes are rather crowded."""
    places = np.unique(positions @ [1, 1j])
    if len(places) == 1:
        return 1.0
    sample = places[:: 1 + len(places) // 200]
    return float(np.quantile([np.partition(abs(places - one), 1)[1] for one in sample], 0.2))
