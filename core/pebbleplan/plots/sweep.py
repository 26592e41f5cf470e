"""A sweep's moves against the paper's bounds and the exact expectation."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import EngFormatter, NullFormatter

from pebbleplan.errors import InputError, LimitError
from pebbleplan.plots import style
from pebbleplan.studies.recipes import Recipe

MOST_PANELS = 28


class Trial(NamedTuple):
    """One job of a sweep. It has no stats unless it has succeeded."""

    recipe: Recipe
    stats: Mapping[str, Any] | None


class Panel(NamedTuple):
    title: str
    rows: Sequence[Trial]
    against: Literal["nodes", "pebbles"]
    curves: Sequence[str]
    """The stats to draw as lines: keys of `_CURVES`."""
    is_logarithmic: bool = True


_CURVES = {
    "moves_upper_bound": ("worst case, k(n−k)", style.RED, "-"),
    "average_bound": ("bound on the mean, √(D·k(n−k))", style.BLUE, "-"),
    "uniform_bound": ("bound for uniform trees, D = √(πn/2)", style.VIOLET, (0, (4, 3))),
    "path_bound": ("bound for paths, D = (n²−1)/3n", style.AMBER, (0, (4, 3))),
    "expected_moves": ("exact expectation", style.GREEN, "-"),
}
_DOTS: dict[str, Any] = {"ls": "", "marker": "o", "ms": 4, "mew": 0, "c": style.INK, "alpha": 0.4}
_CLOSED_FORMS = {"uniform": ["uniform_bound"], "path": ["path_bound"]}


def draw_sweep(rows: Iterable[Trial], format: str) -> bytes:
    """One panel for each family and each value of the shorter list, nodes or pebbles.

    The rows come in the sweep's order, the unfinished ones too.
    """
    families: dict[str, dict[int, list[Trial]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        families[row.recipe.family][row.recipe.nodes].append(row)
    panels = [panel for family, sizes in families.items() for panel in _panels(family, sizes)]
    picture = draw_panels([each for each in panels if any(row.stats for row in each.rows)], format)
    if unsolved := sum(row.stats is None for panel in panels for row in panel.rows):
        logging.getLogger("pebbleplan").warning(
            "The picture lacks %s that did not succeed, or not yet.", style.counted(unsolved, "job")
        )
    return picture


def draw_panels(panels: Sequence[Panel], format: str) -> bytes:
    if not panels:
        raise InputError("No job of the sweep has succeeded yet. Draw it when some have.")
    if len(panels) > MOST_PANELS:
        raise LimitError(
            f"The sweep is too large to draw: it needs {len(panels):,} panels, and a picture has "
            f"at most {MOST_PANELS}. Plot the rows of `pebbleplan export` yourself."
        )
    columns = min(4, math.ceil(math.sqrt(len(panels))))
    lines = math.ceil(len(panels) / columns)
    with style.house_style():
        size = max(4.4 * columns, 7.5), 3.4 * lines + 0.9
        figure = Figure(figsize=size, layout=ConstrainedLayoutEngine(h_pad=0.12, w_pad=0.12))
        for place, panel in enumerate(panels, 1):
            _draw_panel(figure.add_subplot(lines, columns, place), panel)
        samples = {line.get_label(): line for axes in figure.axes for line in axes.lines}
        if len(panels) < lines * columns:
            vacancy = figure.add_subplot(lines, columns, len(panels) + 1)
            vacancy.set_axis_off()
            vacancy.legend(handles=samples.values(), loc="center", labelspacing=1)
        else:
            figure.legend(handles=samples.values(), loc="outside lower center", ncols=2)
        return style.encode(figure, format)


def _panels(family: str, sizes: dict[int, list[Trial]]) -> Iterator[Panel]:
    curves = ["moves_upper_bound", "average_bound", *_CLOSED_FORMS.get(family, [])]
    curves.append("expected_moves")
    series = _series(sizes)
    if 0 < len(series) <= len(sizes) > 1:
        for counts, rows in series.items():
            share = f"{100 * max(counts) / max(sizes):.3g}% of n"
            pebbles = f"{counts[0]:,}" if len(set(counts)) == 1 else share
            yield Panel(f"{family}, k = {pebbles}", rows, "nodes", curves)
    else:
        for nodes, rows in sizes.items():
            yield Panel(f"{family}, n = {nodes:,}", rows, "pebbles", curves)


def _series(sizes: dict[int, list[Trial]]) -> dict[tuple[int, ...], list[Trial]]:
    """The rows that stem from each entry of the list of pebbles, by their count at each size.

    Every size lists those entries in the same order, unless jobs were deleted: then none. Repeats
    that were added later come last, so the rows are also tried with those of a count together.
    """
    together = {}
    for nodes, rows in sizes.items():
        counts = list(dict.fromkeys(row.recipe.pebbles for row in rows))
        together[nodes] = sorted(rows, key=lambda row: counts.index(row.recipe.pebbles))
    return min(_side_by_side(sizes), _side_by_side(together), key=len)


def _side_by_side(sizes: dict[int, list[Trial]]) -> dict[tuple[int, ...], list[Trial]]:
    series: dict[tuple[int, ...], list[Trial]] = defaultdict(list)
    if len(set(map(len, sizes.values()))) == 1:
        for rows in zip(*sizes.values(), strict=True):
            series[tuple(row.recipe.pebbles for row in rows)] += rows
    return series


def _draw_panel(axes: Axes, panel: Panel) -> None:
    solved: dict[int, list[Mapping[str, Any]]] = defaultdict(list)
    for recipe, stats in panel.rows:
        if stats is not None:
            solved[getattr(recipe, panel.against)].append(stats)
    xs = sorted(solved)
    x, moves = np.array([(x, stats["moves"]) for x in xs for stats in solved[x]]).T
    is_dense = len(moves) > style.MOST_VECTOR_SHAPES
    axes.plot(x, moves, label="moves, one dot for each tree", rasterized=is_dense, **_DOTS)
    for name in panel.curves:
        label, colour, dashes = _CURVES[name]
        means = [fmean(stats[name] for stats in solved[x]) for x in xs]
        marker = "_" if len(xs) == 1 else ""
        axes.plot(xs, means, label=label, color=colour, ls=dashes, lw=1.6, marker=marker, ms=18)

    symbol = {"nodes": "n", "pebbles": "k"}[panel.against]
    axes.set(title=panel.title, xlabel=f"{panel.against}, {symbol}", ylabel="moves")
    _scale(axes, xs, panel.is_logarithmic)


def _scale(axes: Axes, xs: list[int], is_logarithmic: bool) -> None:
    """An axis is logarithmic only where its values lie far enough apart to need it."""
    if xs[0] > 0 and np.median(xs) < xs[-1] / 4:
        axes.set_xscale("log")
    else:
        axes.locator_params("x", integer=True, min_n_ticks=1)
    least, most = axes.dataLim.intervaly
    if not is_logarithmic or most < 100 * max(least, 1):
        axes.set_ylim(0, None if most else 1)
        axes.locator_params("y", integer=True)
    elif least > 0:
        axes.set_yscale("log")
    else:
        axes.set_yscale("symlog")
        axes.set_ylim(bottom=0)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(EngFormatter(sep=""))
        axis.set_minor_formatter(NullFormatter())
    axes.grid()
