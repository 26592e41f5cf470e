"""networkx's node-link JSON: `{directed, nodes: [{id}], links or edges: [{source, target}]}`."""

from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.graphs.builder import GraphBuilder, as_point, position_in, truth
from pebbleplan.formats.messages import notice, suggest
from pebbleplan.formats.native.keys import Found
from pebbleplan.formats.pebbles import place
from pebbleplan.model.ids import show

_KEYS = ("directed", "multigraph", "graph", "nodes", "links", "edges", "starts", "targets", "root")


def is_node_link(document: dict[str, Any]) -> bool:
    """Native files have the keys nodes and edges too, but list no objects under them."""
    if not isinstance(document.get("edges", []), list) or "one_way" in document:
        return False
    lists = [document.get(key) for key in ("nodes", "links", "edges")]
    return "multigraph" in document or any(
        isinstance(items, list) and items and isinstance(items[0], dict) for items in lists
    )


def from_node_link(document: dict[str, Any]) -> Found:
    for key in document.keys() - _KEYS:
        if (hint := suggest(key, set(_KEYS) - document.keys())) or key == "undirected":
            raise InputError(f"The key {show(key)} is unknown.{hint}")
    keys = [key for key in ("links", "edges") if key in document]
    if len(keys) != 1:
        raise InputError("Node-link JSON lists its edges under either links or edges. Give one.")
    nodes, links = _objects(document, "nodes"), _objects(document, keys[0])
    is_directed = truth(document.get("directed", False), "directed")
    builder = GraphBuilder()
    for id, node in zip(_ids(nodes, links), nodes, strict=True):
        builder.add_node(id, position_in(node) or (as_point(id) if isinstance(id, list) else None))
    for index, link in enumerate(links):
        if "source" not in link or "target" not in link:
            raise InputError(f"{keys[0]}[{index}] is {show(link)}. Give it a source and a target.")
        is_one_way = truth(link["directed"], "directed") if "directed" in link else is_directed
        builder.add_edge(link["source"], link["target"], is_one_way, link)
    instance = builder.build(document.get("starts", ()), document.get("targets", ()))
    place(instance, None, None, document.get("root"))
    return Found(instance, tuple(key for key in ("starts", "targets") if key not in document))


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = document.get(key, [])
    if not isinstance(items, list):
        raise InputError(f"{key} is {show(items)}. Give a list of objects.")
    for index, item in enumerate(items):
        if not isinstance(item, dict):
            raise InputError(f"{key}[{index}] is {show(item)}. In node-link JSON, give an object.")
    return items


def _ids(nodes: list[dict[str, Any]], links: list[dict[str, Any]]) -> list[Any]:
    """Where no node has an id, as in D3's files, links give a node's name or its index."""
    key = "id"
    if not any("id" in node for node in nodes):
        if not (links and isinstance(links[0].get("source"), str)):
            if nodes:
                notice("the nodes have no ids, so they are numbered from 0 in the order listed.")
            return list(range(len(nodes)))
        key = "name"
    for index, node in enumerate(nodes):
        if key not in node:
            raise InputError(f"nodes[{index}] is {show(node)}. Give it an id.")
    return [node[key] for node in nodes]
