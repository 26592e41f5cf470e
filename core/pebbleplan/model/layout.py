"""The graph of an instance, without its pebbles. Many instances can share one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.kernels.arrays import Counts, Floats, Nodes, Pairs, for_kernel
from pebbleplan.model.driving.details import Details
from pebbleplan.model.ids import Ids

Made = TypeVar("Made")


@dataclass(frozen=True, eq=False)
class Layout:
    """Nodes are numbered from 0. Edges may repeat, come in both directions or be self loops."""

    ids: Ids
    edges: Pairs
    one_way: Pairs
    coordinates: Floats | None = None
    """The positions by node number, with NaN where a node has none."""
    lengths: Floats | None = None
    """As stated, for each of `all_edges`, with NaN in place of one that is no length."""
    length_fault: str | None = None
    """The place, cause and cure of the first such NaN."""
    details: Details | None = None
    made: dict[str, Any] = field(default_factory=dict, init=False, repr=False)
    """What `per_layout` has kept."""

    @property
    def size(self) -> int:
        """The number of nodes, n."""
        return len(self.ids)

    @property
    def all_edges(self) -> Pairs:
        """The edges, and then the one-way lanes."""
        return np.concatenate([self.edges, self.one_way]) if len(self.one_way) else self.edges

    @property
    def has_lengths(self) -> bool:
        return self.lengths is not None or self.coordinates is not None

    def in_order(self) -> tuple["Layout", Nodes]:
        """A copy whose nodes are numbered as the edges first name them, and those new numbers."""
        parts = (self.edges, self.one_way, np.arange(self.size))
        old, (edges, one_way, new) = Ids.number([for_kernel(x, np.int64).ravel() for x in parts])
        renumbered = replace(
            self,
            ids=Ids(self.ids.values[old.values]),
            edges=edges.reshape(-1, 2),
            one_way=one_way.reshape(-1, 2),
            coordinates=None if self.coordinates is None else self.coordinates[old.values],
        )
        return renumbered, new

    def edge_lengths(self) -> Floats:
        """The length of each of `all_edges`, stated or in a straight line; NaN if it has none."""
        return _straight_edges(self) if self.lengths is None else self.lengths

    def usable_lengths(self) -> Floats:
        """`edge_lengths`, or an error at the first that is missing."""
        if not self.has_lengths:
            raise InputError(
                "The instance has neither lengths nor positions, so no plan has a length. "
                "Give it either, or leave out --by-length (by_length in Python and over HTTP)."
            )
        lengths = self.edge_lengths()
        if (is_missing := ~np.isfinite(lengths)).any():
            tail, head = (self.ids.describe([end]) for end in self.all_edges[is_missing.argmax()])
            raise InputError(
                self.length_fault
                or f"The edge from {tail} to {head} has no length. State its length, or give both "
                "of its ends a position."
            )
        return lengths

    def length_of(self, moves: Pairs, times: Counts | int = 1) -> float:
        """The length of legal moves, each made `times` times, along the shortest edge that fits."""
        return float((self.lengths_of(moves) * times).sum())

    def lengths_of(self, moves: Pairs) -> Floats:
        """The length of each legal move, or NaN if it has none."""
        if self.lengths is None:
            return self._straight_lines(moves)
        keys, lengths = _shortest_arcs(self)
        return lengths[keys.searchsorted(arc_keys(moves))]

    def speed_limits(self, moves: Pairs) -> Floats:
        """The most speed allowed on each move, which is infinite where none is stated."""
        if self.details is None or not self.details.edges:
            return np.full(len(moves), np.inf)
        ends = self.ids.values[moves].tolist()
        limits = (self.details.of_move(str(u), str(v)).get("maxSpeed", np.inf) for u, v in ends)
        return np.fromiter(limits, np.float64, len(moves))

    def _straight_lines(self, pairs: Pairs) -> Floats:
        if self.coordinates is None:
            return np.full(len(pairs), np.nan)
        points = np.ascontiguousarray(self.coordinates).view(np.complex128).ravel()
        lines: Floats = np.abs(points.take(pairs[:, 0]) - points.take(pairs[:, 1]))
        return lines


def per_layout(make: Callable[[Layout], Made]) -> Callable[[Layout], Made]:
    """Keep a function's result with its layout, for every instance on it. No one may change it."""
    name = f"{make.__module__}.{make.__qualname__}"

    @wraps(make)
    def kept(layout: Layout) -> Made:
        if name not in layout.made:
            layout.made[name] = make(layout)
        return cast(Made, layout.made[name])

    return kept


def reported_length(total: float) -> float | None:
    """Twelve digits, so that the order of a sum does not show. None if a length was missing."""
    return float(f"{total:.12g}") if math.isfinite(total) else None


@per_layout
def _straight_edges(layout: Layout) -> Floats:
    return layout._straight_lines(layout.all_edges)


@per_layout
def _shortest_arcs(layout: Layout) -> tuple[Counts, Floats]:
    """The key and the length of every way along an edge, sorted by key and then by length."""
    lengths = layout.edge_lengths()
    keys = np.concatenate([arc_keys(layout.all_edges), arc_keys(layout.edges[:, ::-1])])
    lengths = np.concatenate([lengths, lengths[: len(layout.edges)]])
    order = np.lexsort((lengths, keys))
    return keys[order], lengths[order]


def arc_keys(pairs: Pairs) -> Counts:
    return pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1]
