"""GraphML, as networkx, igraph, yEd, Gephi and OSMnx write it."""

from pebbleplan.errors import InputError
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.xml_document import Element, walk_xml
from pebbleplan.model.building.accounting import Keys
from pebbleplan.model.building.attributes import pass_over
from pebbleplan.model.building.builder import GraphBuilder, position_in, truth
from pebbleplan.model.ids import show

_DIRECTED = ("directed", "isDirect")
"""An edge's own say, the weightier first. The second is graphonline's."""
_GRAPH = Keys("edgedefault")
_CHILDREN = Keys("key graph node edge data", "port")


def read_graphml(source: Source) -> Found:
    """Nested graphs, such as yEd's groups, are read as part of the one around them."""
    reader = _Reader()
    walk_xml(source.text, reader.open, reader.close)
    if reader.graph is None:
        raise InputError("The file has no graph element. Export the graph again.")
    stated = {key: x for key, x in reader.graph.attributes.items() if "parse." not in key}
    for key, value in (_GRAPH.others(stated) | reader.graph.data).items():
        pass_over(key, [value])
    layout = reader.builder.build(source.options.direction, crs=reader.graph.data.get("crs"))
    return Found.bare(layout, reader.labels)


class _Reader:
    """A node's or an edge's `data` holds its attributes, by the names of their keys."""

    def __init__(self) -> None:
        self.builder = GraphBuilder()
        self.labels: dict[str, str] = {}
        self.graph: Element | None = None
        self._key_names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}

    def open(self, path: list[Element]) -> None:
        tag, attributes = path[-1].tag, path[-1].attributes
        parent = path[-2].tag if len(path) > 1 else None
        if parent is None and tag != "graphml":
            raise InputError(
                f"The XML is a {show(tag)}, not GraphML or an openTCS plant model. "
                "Export the graph as GraphML."
            )
        if tag == "key":
            key = attributes.get("id", "")
            self._key_names[key] = attributes.get("attr.name", key)
        elif tag == "graph" and parent == "graphml":
            if self.graph:
                raise InputError("A second graph begins here. Keep one graph to a file.")
            self.graph = path[-1]
        elif tag == "Geometry":  # yEd's box around a node.
            _owner(path, "node").data["pos"] = f"{attributes.get('x')},{attributes.get('y')}"
        elif tag == "Arrows":
            heads = [end for end in ("source", "target") if attributes.get(end, "none") != "none"]
            _owner(path, "edge").data["arrow at"] = heads[0] if len(heads) == 1 else ""
        elif parent in ("graph", "graphml", "node", "edge"):
            is_edge = tag in ("edge", "hyperedge") or "source" in attributes
            if is_edge and (tag, parent) != ("edge", "graph"):
                raise InputError(f"<{tag}> cannot be read here. List each <edge> in the <graph>.")
            _CHILDREN.account({tag: True})

    def close(self, path: list[Element], text: str) -> None:
        element, parent = path[-1], path[-2:][0]
        if element.tag == "data":
            key = element.attributes.get("key", "")
            parent.data[self._key_names.get(key, key)] = text
        elif element.tag == "default" and parent.tag == "key":
            for kind, defaults in self._defaults.items():
                if parent.attributes.get("for", "all") in (kind, "all"):
                    defaults[self._key_names[parent.attributes.get("id", "")]] = text
        elif element.tag == "NodeLabel":
            _owner(path, "node").data.setdefault("label", text)
        elif parent.tag == "graph" and element.tag == "node":
            id, data = element.required("id"), self._defaults["node"] | element.data
            self.builder.add_node(id, position_in(element.data), _inline(element) | data)
            if label := (element.data.get("name") or element.data.get("label", "")).strip():
                self.labels[id] = label
        elif parent.tag == "graph" and element.tag == "edge":
            ends = [element.required("source"), element.required("target")]
            arrow = element.data.pop("arrow at", None)
            tail, head = ends[::-1] if arrow == "source" else ends
            is_one_way = _is_directed(element, parent) if arrow is None else bool(arrow)
            data = self._defaults["edge"] | _inline(element) | element.data
            data.pop("isDirect", None)
            self.builder.add_edge(tail, head, is_one_way, data, element.line)


def _owner(path: list[Element], tag: str) -> Element:
    return next((element for element in reversed(path) if element.tag == tag), path[-1])


def _inline(element: Element) -> dict[str, str]:
    """The XML attributes but for `directed`, and hints for yEd or for a parser."""
    given = element.attributes.items()
    return {k: v for k, v in given if k != "directed" and not k.startswith(("yfiles.", "parse."))}


def _is_directed(edge: Element, graph: Element) -> bool:
    for key in _DIRECTED:
        if key in edge.attributes:
            return truth(edge.attributes[key], key)
    if edge.data.get("isDirect", "").strip():
        return truth(edge.data["isDirect"], "isDirect")
    default = graph.attributes.get("edgedefault", "undirected").strip().lower()
    if default not in ("directed", "undirected"):
        raise InputError(
            f"The graph's edgedefault is {show(default)}. Give directed or undirected."
        )
    return default == "directed"
