"""A planning problem in the user's own ids, validated once and for all."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.kernels.arrays import Floats, IdArray, Nodes, flags
from pebbleplan.model import fields
from pebbleplan.model.building.builder import node_ids
from pebbleplan.model.building.grid import from_masks
from pebbleplan.model.building.networkx_graph import networkx_layout
from pebbleplan.model.building.sparse import is_sparse, sparse_lists
from pebbleplan.model.ids import Id, Ids, show
from pebbleplan.model.labels import Label, Labels, checked_labels
from pebbleplan.model.layout import Layout
from pebbleplan.model.limits import MAX_NODES
from pebbleplan.model.messages import collected, reading
from pebbleplan.model.problem import Problem

IdList: TypeAlias = Iterable[Id] | IdArray
EdgeList: TypeAlias = Iterable[Sequence[Id]] | IdArray


class Instance:
    """A graph, the nodes where pebbles stand, and the nodes where they should end.

    Every list may be a NumPy array. `nodes` adds nodes without edges, `one_way` adds edges usable
    from first to second only, and `positions` maps ids to `[x, y]`. `lengths` has a number for each
    of `edges` and then for each of `one_way`; without it, an edge is as long as the straight line
    between its ends. `root`, by default the first node named, shapes timed plans but never the
    number of moves. In place of `edges`, a SciPy sparse matrix gives the whole graph. `labels`
    maps text to text or numbers, which a job gives back.
    """

    problem: Problem
    name: str | None
    labels: Labels
    layout_name: str | None = None
    """The file that the layout was read from, or the instance whose pebbles were replaced."""
    node_names: Mapping[str, str] = {}
    """By id, the names under which that file's author knows the nodes."""
    notices: tuple[str, ...] = ()
    """What its reader had to say of that file. A job keeps them."""

    def __init__(
        self,
        edges: EdgeList,
        starts: IdList,
        targets: IdList,
        *,
        name: str | None = None,
        root: Id | None = None,
        nodes: IdList | None = None,
        one_way: EdgeList | None = None,
        positions: Mapping[Any, Sequence[float]] | None = None,
        lengths: Iterable[float] | None = None,
        labels: Mapping[str, Label] | None = None,
    ) -> None:
        if is_sparse(edges):
            edges, one_way, nodes, lengths = sparse_lists(edges, one_way, nodes, lengths)
        ids, (two_way, lanes, _) = Ids.number(
            [
                fields.id_pairs(edges, "edges"),
                fields.id_pairs([] if one_way is None else one_way, "one_way"),
                fields.id_list([] if nodes is None else nodes, "nodes"),
            ]
        )
        MAX_NODES.enforce(len(ids), "The instance has {} nodes")
        pebbles = _place(ids, starts, "starts"), _place(ids, targets, "targets")
        top = 0 if root is None else int(_known(ids, fields.id_list([root], "root"), "root")[0])
        self.name = None if name is None else fields.text(name, "name")
        self.labels = {} if labels is None else checked_labels(labels)
        coordinates = None
        if positions is not None:
            placed, points = fields.points(positions)
            coordinates = np.full((len(ids), 2), np.nan)
            coordinates[_known(ids, placed, "positions")] = points
        self.problem = Problem(_layout(ids, two_way, lanes, coordinates, lengths), *pebbles, top)

    def with_pebbles(
        self,
        starts: IdList,
        targets: IdList,
        *,
        name: str | None = None,
        labels: Mapping[str, Label] | None = None,
    ) -> "Instance":
        """Another instance on the same layout, which is neither copied nor set up again.

        It has this one's name and labels, unless it is given its own.
        """
        ids = self.layout.ids
        pebbles = _place(ids, starts, "starts"), _place(ids, targets, "targets")
        other = with_problem(self, Problem(self.layout, *pebbles, self.problem.root))
        other.layout_name = self.layout_name or self.name
        if name is not None:
            other.name = fields.text(name, "name")
        if labels is not None:
            other.labels = checked_labels(labels)
        return other

    @staticmethod
    def from_networkx(graph: Any, starts: Iterable[Any], targets: Iterable[Any]) -> "Instance":
        """From a networkx graph. A directed graph's edges are one-way by default."""
        with reading("networkx graph"), collected() as notices:
            instance = from_layout(networkx_layout(graph), node_ids(starts), node_ids(targets))
        instance.notices = tuple(notices)
        return instance

    @staticmethod
    def from_grid(free: Any, starts: Any, targets: Any) -> "Instance":
        """From masks of the free cells, the pebbles and the targets, indexed `[y, x]`."""
        return from_problem(from_masks(free, starts, targets))

    @property
    def layout(self) -> Layout:
        return self.problem.layout

    @property
    def coordinates(self) -> Floats | None:
        return self.layout.coordinates

    @property
    def nodes(self) -> IdArray:
        """Every id, in the order in which the input first names them."""
        return self.problem.ids.values.copy()

    @property
    def edges(self) -> IdArray:
        return self.problem.ids.values[self.problem.edges]

    @property
    def one_way(self) -> IdArray:
        return self.problem.ids.values[self.problem.one_way]

    @property
    def starts(self) -> IdArray:
        return self.problem.ids.values[self.problem.starts]

    @property
    def targets(self) -> IdArray:
        return self.problem.ids.values[self.problem.targets]

    @property
    def root(self) -> Id | None:
        """None only where there are no nodes."""
        return self.problem.ids.values.item(self.problem.root) if self.problem.size else None

    @property
    def positions(self) -> dict[Id, list[float]] | None:
        if self.coordinates is None:
            return None
        placed = ~np.isnan(self.coordinates[:, 0])
        return dict(
            zip(self.nodes[placed].tolist(), self.coordinates[placed].tolist(), strict=True)
        )

    @property
    def lengths(self) -> Floats | None:
        """As they were stated, with NaN for one that is no length."""
        return None if self.layout.lengths is None else self.layout.lengths.copy()

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: {self.problem.size:,} nodes, "
            f"{len(self.problem.starts):,} pebbles, {len(self.problem.targets):,} targets>"
        )


def problem_of(instance: object) -> Problem:
    """The arrays of an argument that should be an instance."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"The instance is {show(instance)}. Make one with Instance, or read it from a file."
        )
    return instance.problem


def from_problem(problem: Problem, name: str | None = None) -> Instance:
    instance = Instance.__new__(Instance)
    instance.problem, instance.name = problem, None if name is None else fields.text(name, "name")
    instance.labels = {}
    return instance


def with_problem(instance: Instance, problem: Problem) -> Instance:
    """Another problem, with all else that is known of `instance`."""
    other = Instance.__new__(Instance)
    vars(other).update(vars(instance), problem=problem, labels=dict(instance.labels))
    return other


def from_layout(layout: Layout, starts: IdList, targets: IdList) -> Instance:
    pebbles = _place(layout.ids, starts, "starts"), _place(layout.ids, targets, "targets")
    return from_problem(Problem(layout, *pebbles))


def from_numbers(
    ids: Ids,
    edges: IdArray,
    starts: IdArray,
    targets: IdArray,
    *,
    one_way: IdArray | None = None,
    root: int | None = None,
    name: str | None = None,
    coordinates: Floats | None = None,
    lengths: Iterable[float] | None = None,
    length_fault: str | None = None,
) -> Instance:
    """An instance whose nodes are given as positions in `ids`, which must be distinct.

    A reader that has met a bad length names its place, cause and cure in `length_fault`.
    """
    MAX_NODES.enforce(len(ids), "The instance has {} nodes")

    def within(numbers: IdArray, field: str) -> IdArray:
        if numbers.dtype != np.int64 or (
            len(numbers) and not 0 <= numbers.min() <= numbers.max() < len(ids)
        ):
            raise InputError(f"{field} must hold node numbers from 0 to {len(ids) - 1:,}.")
        return numbers

    if coordinates is not None and coordinates.shape != (len(ids), 2):
        raise InputError(f"positions has shape {coordinates.shape}. Give [x, y] for each node.")
    layout, new = _layout(
        ids,
        within(fields.id_pairs(edges, "edges"), "edges"),
        within(fields.id_pairs([] if one_way is None else one_way, "one_way"), "one_way"),
        None if coordinates is None else np.asarray(coordinates, float),
        lengths,
        length_fault,
    ).in_order()

    def renumber(given: Any, field: str) -> Nodes:
        return distinct(layout.ids, new[within(fields.id_list(given, field), field)], field)

    pebbles = renumber(starts, "starts"), renumber(targets, "targets")
    top = 0 if root is None else int(renumber([root], "root")[0])
    return from_problem(Problem(layout, *pebbles, top), name)


def _layout(
    ids: Ids,
    edges: Nodes,
    one_way: Nodes,
    coordinates: Floats | None,
    lengths: Any,
    length_fault: str | None = None,
) -> Layout:
    edges, one_way = edges.reshape(-1, 2), one_way.reshape(-1, 2)
    if lengths is None:
        return Layout(ids, edges, one_way, coordinates)
    numbers, fault = fields.lengths(lengths, len(edges) + len(one_way))
    return Layout(ids, edges, one_way, coordinates, numbers, length_fault or fault)


def _place(ids: Ids, given: IdList, field: str) -> Nodes:
    return distinct(ids, _known(ids, fields.id_list(given, field), field), field)


def _known(ids: Ids, given: IdArray, field: str) -> Nodes:
    nodes = ids.find(given)
    if len(nodes) and nodes[index := nodes.argmin()] < 0:
        place = f"{field}[{index}] is" if field in ("starts", "targets") else f"{field} names"
        raise InputError(
            f"{place} {show(given[index])}, an unknown node that is in no edge. "
            "Check its spelling, or list it under nodes."
        )
    return nodes


def distinct(ids: Ids, nodes: Nodes, field: str) -> Nodes:
    if np.count_nonzero(flags(len(ids), nodes)) < len(nodes):
        repeated = nodes[(np.bincount(nodes)[nodes] > 1).argmax()]
        first, second = np.flatnonzero(nodes == repeated)[:2]
        raise InputError(
            f"{field}[{first}] and {field}[{second}] name node {ids.describe([repeated])} twice. "
            "A node holds one pebble, so remove the repeated one."
        )
    return nodes
