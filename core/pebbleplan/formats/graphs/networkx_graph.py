"""networkx graphs, read through their public methods so that networkx need not be installed."""

from collections.abc import Iterable
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.graphs.builder import GraphBuilder, as_point, node_id, position_in
from pebbleplan.formats.messages import reading
from pebbleplan.model.ids import show
from pebbleplan.model.instance import Instance


def from_networkx(graph: Any, starts: Iterable[Any], targets: Iterable[Any]) -> Instance:
    """A node `(x, y)` gets the id "x,y", and lies there unless its attributes place it."""
    if not all(hasattr(graph, method) for method in ("nodes", "edges", "is_directed")):
        raise InputError(f"{show(graph)} is not a networkx graph. For lists, use Instance itself.")
    with reading("networkx graph"):
        builder, by_id = GraphBuilder(), dict[str, Any]()
        for node, attributes in graph.nodes(data=True):
            if (other := by_id.setdefault(str(node_id(node)), node)) is not node:
                raise InputError(f"{show(other)} and {show(node)} would be one node. Rename one.")
            cell = as_point(node) if isinstance(node, tuple) else None
            builder.add_node(node, position_in(attributes) or cell)
        is_directed = graph.is_directed()
        for source, target, attributes in graph.edges(data=True):
            builder.add_edge(source, target, is_directed, attributes)
        return builder.build(starts, targets)
