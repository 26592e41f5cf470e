"""GraphML, as networkx, yEd, Gephi and OSMnx write it. No entity is ever expanded."""

import re
from typing import Any, NamedTuple
from xml.parsers import expat

from pebbleplan.errors import InputError, LimitError
from pebbleplan.formats.graphs.builder import GraphBuilder, position_in, truth
from pebbleplan.formats.messages import LineError, check_depth, notice
from pebbleplan.formats.native.keys import Found
from pebbleplan.model.ids import show

_ENTITY = re.compile(rb"&(?!(?:lt|gt|amp|quot|apos);)[A-Za-z_]")


class _Element(NamedTuple):
    tag: str
    attributes: dict[str, str]
    data: dict[str, str]
    """The texts of its `data` children, by the names of their keys."""


def read_graphml(text: bytes) -> Found:
    """Nested graphs, such as yEd's groups, are read as part of the one around them."""
    parser = expat.ParserCreate("utf-8")
    reader = _Reader()

    def check_doctype(name: str, system: Any, public: Any, has_definitions: int) -> None:
        if has_definitions or _ENTITY.search(text):
            raise InputError("The DOCTYPE defines entities, which are never expanded. Remove it.")

    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = check_doctype
    parser.StartElementHandler = reader.open
    parser.EndElementHandler = reader.close
    parser.CharacterDataHandler = reader.texts.append
    body = text.lstrip()
    blank_lines = text.count(b"\n", 0, len(text) - len(body))
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        message = f"This is not valid XML: {expat.ErrorString(error.code)}. Export it again."
        raise LineError(blank_lines + error.lineno, message) from None
    except LimitError:
        raise
    except InputError as error:
        raise LineError(blank_lines + parser.CurrentLineNumber, str(error)) from None
    if not reader.has_graph:
        raise InputError("The file has no graph element. Export the graph again.")
    instance = reader.builder.build()
    if reader.looks_two_way and len(instance.problem.one_way):
        notice(
            'edges drawn as two-way are one-way here. To mend that, set edgedefault="undirected".'
        )
    return Found(instance)


class _Reader:
    def __init__(self) -> None:
        self.builder = GraphBuilder()
        self.texts: list[str] = []
        self.has_graph = self.looks_two_way = False
        self._open: list[_Element] = []
        self._deepest = 0
        self._key_names: dict[str, str] = {}

    def open(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        parent = self._open[-1].tag if self._open else None
        self._open.append(_Element(tag, attributes, {}))
        self.texts.clear()
        if len(self._open) > self._deepest:
            self._deepest = len(self._open)
            check_depth(self._deepest)
        if parent is None and tag != "graphml":
            raise InputError(f"The XML is {show(tag)}, not GraphML. Export the graph as GraphML.")
        if tag == "key":
            key = attributes.get("id", "")
            self._key_names[key] = attributes.get("attr.name", key)
        elif tag == "graph" and parent == "graphml":
            if self.has_graph:
                raise InputError("A second graph begins here. Keep one graph to a file.")
            self.has_graph = True
        elif tag == "Geometry":  # yEd's box around a node.
            self._owner("node").data["pos"] = f"{attributes.get('x')},{attributes.get('y')}"
        elif (
            tag == "Arrows"
            and len({attributes.get(e) == "none" for e in ("source", "target")}) == 1
        ):
            self._owner("edge").data["drawn"] = "two-way"
        elif parent in ("graph", "graphml", "node", "edge"):
            is_edge = tag in ("edge", "hyperedge") or "source" in attributes
            if is_edge and (tag, parent) != ("edge", "graph"):
                raise InputError(f"<{tag}> cannot be read here. List each <edge> in the <graph>.")

    def close(self, _: str) -> None:
        element = self._open.pop()
        parent = self._open[-1] if self._open else element
        if element.tag == "data":
            key = element.attributes.get("key", "")
            parent.data[self._key_names.get(key, key)] = "".join(self.texts)
        elif parent.tag == "graph" and element.tag == "node":
            self.builder.add_node(_required(element, "id"), position_in(element.data))
        elif parent.tag == "graph" and element.tag == "edge":
            source, target = _required(element, "source"), _required(element, "target")
            is_one_way = _is_one_way(element, parent)
            self.builder.add_edge(source, target, is_one_way, element.data)
            self.looks_two_way |= is_one_way and element.data.get("drawn") == "two-way"

    def _owner(self, tag: str) -> _Element:
        return next((e for e in reversed(self._open) if e.tag == tag), self._open[-1])


def _required(element: _Element, attribute: str) -> str:
    if attribute not in element.attributes:
        raise InputError(f"This {element.tag} has no {attribute}. Give it one.")
    return element.attributes[attribute]


def _is_one_way(edge: _Element, graph: _Element) -> bool:
    if "directed" in edge.attributes:
        return truth(edge.attributes["directed"], "directed")
    default = graph.attributes.get("edgedefault", "undirected").strip().lower()
    if default not in ("directed", "undirected"):
        raise InputError(
            f"The graph's edgedefault is {show(default)}. Give directed or undirected."
        )
    return default == "directed"
