"""networkx's node-link JSON: `{directed, nodes: [{id}], links or edges: [{source, target}]}`."""

from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.found import PEBBLE_KEYS, Found
from pebbleplan.formats.options import ReadOptions
from pebbleplan.formats.pebbles import place
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.values import as_objects
from pebbleplan.model.building.attributes import pass_over
from pebbleplan.model.building.builder import (
    GraphBuilder,
    as_point,
    node_id,
    node_ids,
    position_in,
    truth,
)
from pebbleplan.model.ids import show
from pebbleplan.model.instance import from_layout
from pebbleplan.model.messages import notice, suggest

_KEYS = ("directed", "multigraph", "graph", "nodes", "links", "edges", "starts", "targets", "root")


def read_node_link(source: Source) -> Found:
    document = source.document
    for key in (key for key in document if key not in _KEYS):
        if (hint := suggest(key, set(_KEYS) - document.keys())) or key == "undirected":
            raise InputError(f"The key {show(key)} is unknown.{hint}")
        pass_over(key, [document[key]])
    keys = [key for key in ("links", "edges") if key in document]
    if len(keys) != 1:
        raise InputError("Node-link JSON lists its edges under either links or edges. Give one.")
    links = as_objects(document[keys[0]], keys[0], "source", "target")
    nodes = as_objects(document.get("nodes"), "nodes")
    is_directed = truth(document.get("directed", False), "directed")
    builder, labels = GraphBuilder(), {}
    for id, node in zip(_ids(nodes, links), nodes, strict=True):
        cell = as_point(id) if isinstance(id, list) else None
        builder.add_node(id, position_in(node) or cell, node)
        if isinstance(label := node.get("name", node.get("label")), str) and label.isprintable():
            labels[str(node_id(id))] = label
    for link in links:
        builder.add_edge(link["source"], link["target"], is_directed, link)
    graph = document["graph"] if isinstance(document.get("graph"), dict) else {}
    for key, value in graph.items():
        pass_over(key, [value])
    layout = builder.build(source.options.direction, crs=graph.get("crs"))
    instance = from_layout(layout, *(node_ids(document.get(key, ())) for key in PEBBLE_KEYS))
    instance = place(Found(instance), ReadOptions(root=document.get("root")))
    return Found(instance, tuple(key for key in PEBBLE_KEYS if key not in document), labels)


def _ids(nodes: list[dict[str, Any]], links: list[dict[str, Any]]) -> list[Any]:
    """Where no node has an id, as in D3's files, links give a node's name or its index."""
    key = "id" if any("id" in node for node in nodes) else "name"
    if key == "name" and not (links and isinstance(links[0]["source"], str)):
        if nodes:
            notice("the nodes have no ids, so they are numbered from 0 in the order listed.")
        return list(range(len(nodes)))
    return [node[key] for node in as_objects(nodes, "nodes", key)]
