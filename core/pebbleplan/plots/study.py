"""Cost, gap and time against the pebbles, with a line for each mode and a row for each layout."""

import logging
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle
from statistics import fmean
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from pebbleplan.errors import InputError
from pebbleplan.plots import style

MOST_LAYOUTS = 40

_NATIVE_SUFFIXES = (".json", ".msgpack", ".npz", ".gz")
_DIGEST = re.compile("[0-9a-f]{12}")
_MEASURES = ("cost", "gap to the bound, %", "seconds")
_COLOURS = style.BLUE, style.AMBER, style.GREEN, style.RED, style.VIOLET, style.INK, style.MUTED
_MARKERS = "os^Dv"

_Points = list[tuple[float, ...]]
"""For each job, its pebbles and then its _MEASURES."""


class Case(NamedTuple):
    """One job of a study. Its stats are empty unless it has succeeded."""

    name: str | None
    layout: str | None
    mode: str
    stats: Mapping[str, Any]


def draw_study(cases: Sequence[Case], format: str) -> bytes:
    """A dot for each job, and a line through the means. A cost is what its mode makes least."""
    if not (solved := [case for case in cases if case.stats]):
        raise InputError("No job of the batch has succeeded yet. Draw it when some have.")
    if unsolved := len(cases) - len(solved):
        logging.getLogger("pebbleplan").warning(
            "The picture lacks %s that did not succeed, or not yet.", style.counted(unsolved, "job")
        )
    layouts: dict[str, dict[str, _Points]] = defaultdict(lambda: defaultdict(list))
    for title, (*_, mode, stats) in zip(_titles(solved), solved, strict=True):
        objective = stats.get("objective", "moves")
        cost, bound = stats.get(objective) or 0, stats["lower_bound"]
        gap = 100 * (cost - bound) / cost if cost else 0
        line = f"{mode} ({objective.replace('_', ' ')})"
        layouts[title][line].append((stats["pebbles"], cost, gap, stats["seconds"]))
    return _draw(layouts, format)


def _titles(cases: Sequence[Case]) -> list[str]:
    """That of each case's layout, which is told by its name and size. Too many are pooled."""
    jobs_on = defaultdict(set)
    for case in cases:
        jobs_on[case.layout].add(case.name)
    titles = []
    for _, layout, _, stats in cases:
        size = ", ".join(style.counted(stats[f"{part}s"], part) for part in ("node", "edge"))
        # A file that holds one whole instance says nothing of whether others share its layout.
        is_own_file = layout and layout.endswith(_NATIVE_SUFFIXES) and len(jobs_on[layout]) == 1
        is_named = layout and not is_own_file and not _DIGEST.fullmatch(layout)
        titles.append(f"{style.printable(layout, 40)}: {size}" if is_named else size)
    count = len(set(titles))
    return titles if count <= MOST_LAYOUTS else [f"all {count:,} layouts"] * len(titles)


def _draw(layouts: Mapping[str, Mapping[str, _Points]], format: str) -> bytes:
    lines = dict.fromkeys(line for each in layouts.values() for line in each)
    looks = dict(zip(lines, zip(cycle(_COLOURS), cycle(_MARKERS)), strict=False))
    with style.house_style():
        engine = ConstrainedLayoutEngine(h_pad=0.12, w_pad=0.12)
        figure = Figure(figsize=(12, 3.1 * len(layouts) + 0.7), layout=engine)
        rows = figure.subplots(len(layouts), len(_MEASURES), squeeze=False)
        for row, (layout, own_lines) in zip(rows, layouts.items(), strict=True):
            row[0].set_title(layout)
            for measure, axes in enumerate(row, 1):
                for line, points in own_lines.items():
                    _draw_line(axes, [(each[0], each[measure]) for each in points], line, looks)
                _scale(axes, _MEASURES[measure - 1])
        samples = {each.get_label(): each for axes in figure.axes for each in axes.lines}
        handles = [samples[style.printable(line, 80)] for line in lines]
        figure.legend(handles=handles, loc="outside lower center", ncols=3)
        return style.encode(figure, format)


def _draw_line(
    axes: Axes, points: list[tuple[float, float]], line: str, looks: Mapping[str, tuple[str, str]]
) -> None:
    colour, marker = looks[line]
    values = defaultdict(list)
    for pebbles, value in sorted(points):
        values[pebbles].append(value)
    if len(points) > len(values):
        is_dense = len(points) > style.MOST_VECTOR_SHAPES
        dots = {"ls": "", "marker": "o", "ms": 3, "mew": 0, "alpha": 0.25, "rasterized": is_dense}
        axes.plot(*zip(*points, strict=True), color=colour, **dots)  # type: ignore[arg-type]
    means, label = [*map(fmean, values.values())], style.printable(line, 80)
    axes.plot(list(values), means, label=label, color=colour, lw=1.6, marker=marker, ms=5)


def _scale(axes: Axes, measure: str) -> None:
    """An axis is logarithmic only where its values lie far enough apart to need it."""
    axes.set(xlabel="pebbles", ylabel=measure)
    axes.locator_params("x", integer=True, min_n_ticks=1)
    least, most = axes.dataLim.intervaly
    if 0 < 30 * least < most:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")  # The usual one writes formulas.
        axes.yaxis.set_minor_formatter("")
    else:
        axes.set_ylim(-0.03 * (most or 1), 1.08 * (most or 1))
    axes.grid()
