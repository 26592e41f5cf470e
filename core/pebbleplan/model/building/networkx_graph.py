"""networkx graphs, read through their public methods so that networkx need not be installed."""

from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.model.building.accounting import accounting
from pebbleplan.model.building.builder import GraphBuilder, as_point, node_id, position_in
from pebbleplan.model.ids import show
from pebbleplan.model.layout import Layout


@accounting()
def networkx_layout(graph: Any) -> Layout:
    """A node `(x, y)` gets the id "x,y", and lies there unless its attributes place it."""
    if not all(hasattr(graph, method) for method in ("nodes", "edges", "is_directed")):
        raise InputError(f"{show(graph)} is not a networkx graph. For lists, use Instance itself.")
    builder, by_id = GraphBuilder(), dict[str, Any]()
    for node, attributes in graph.nodes(data=True):
        if (other := by_id.setdefault(str(node_id(node)), node)) is not node:
            raise InputError(f"{show(other)} and {show(node)} would be one node. Rename one.")
        cell = as_point(node) if isinstance(node, tuple) else None
        builder.add_node(node, position_in(attributes) or cell, attributes)
    is_directed = graph.is_directed()
    for source, target, attributes in graph.edges(data=True):
        builder.add_edge(source, target, is_directed, attributes)
    return builder.build(crs=getattr(graph, "graph", {}).get("crs"))
