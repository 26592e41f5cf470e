"""One small file in each format, and ways to read text and compare what was read."""

import io

import msgpack
import numpy as np
import pytest

from pebbleplan import InputError
from pebbleplan.formats import load

FIELDS = {"edges": [[1, 2], [2, 3], [3, 4]], "starts": [1], "targets": [4]}
MAP = "type octile\nheight 3\nwidth 4\nmap\n..@.\n.TG.\nS..E\n"
SCENARIO = "version 1\n0\tyard.map\t4\t3\t0\t0\t3\t0\t4.8\n0\tyard.map\t4\t3\t1\t0\t3\t2\t3\n"
JSON = """{"name": "depot", "edges": [["A", "Süd"], ["Süd", "C"]], "one_way": [["C", "D"]],
 "nodes": ["E"], "starts": ["A"], "targets": ["D"], "root": "C", "positions": {"A": [0, 1.5]}}
"""
CSV = 'FROM,TO,LENGTH,NOTES\nA,Süd,1.5,\nSüd,C,2,"steep, wet"\nC,D,2,\n'
GRAPHML = """<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d0" for="node" attr.name="coords"/>
  <graph edgedefault="directed">
    <node id="A"><data key="d0">1,2.5</data></node>
    <node id="Süd"/><node id="D"/><node id="E"/>
    <edge source="A" target="Süd"/><edge source="Süd" target="A"/>
    <edge source="Süd" target="D"/>
  </graph>
</graphml>
"""
NODE_LINK = """{"directed": "False", "nodes": [{"id": "A", "pos": [1, 2]}, {"id": "D"}],
 "links": [{"source": "A", "target": "D"}]}
"""
NAV2 = """{"type": "FeatureCollection", "features": [
{"properties": {"id": "A"}, "geometry": {"type": "Point", "coordinates": [0.5, 1]}},
{"properties": {"id": "D"}, "geometry": {"type": "Point", "coordinates": [2, 1]}},
{"properties": {"id": 9, "startid": "A", "endid": "D"}, "geometry": {"type": "LineString"}}]}
"""
GRID_YAML = """map:
  dimensions: [3, 2]
  obstacles:
    - !!python/tuple [1, 1]
agents:
  - {name: a, start: [0, 1], potentialGoals: &goals [[2, 1], [2, 0]]}
  - {name: b, start: [0, 0], potentialGoals: *goals}
"""
ROADMAP_YAML = """roadmap:
  undirected: True
  edges:
    - [A, no]
    - [no, 010]
agents:
  - name: a
    start: A
    goal: 010
"""


def npz(save=np.savez, **arrays):
    file = io.BytesIO()
    save(file, **arrays)
    return file.getvalue()


ENDS = {"starts": "A", "targets": "D"}
TEXTS = {
    "depot.json": (JSON, {}),
    "lanes.csv": (CSV, ENDS),
    "lanes.edgelist": ("# routes\n0 1 {}\n1 2 {'weight': 3}\n", {"starts": "0", "targets": "2"}),
    "lanes.graphml": (GRAPHML, ENDS),
    "links.json": (NODE_LINK, ENDS),
    "route.geojson": (NAV2, ENDS),
    "grid.yaml": (GRID_YAML, {}),
    "roadmap.yaml": (ROADMAP_YAML, {}),
    "yard.map": (MAP, {"starts": "0,0", "targets": "3,0"}),
    "yard.scen": (SCENARIO, {}),
}
FILES = {name: (text.encode(), options) for name, (text, options) in TEXTS.items()} | {
    "path.json": (str(FIELDS).replace("'", '"').encode(), {}),
    "path.msgpack": (msgpack.packb(FIELDS), {}),
    "words.msgpack": (msgpack.packb({"edges": [["A", "Süd"]], "starts": ["A"], "targets": []}), {}),
    "path.npz": (npz(**FIELDS), {}),
    "packed.npz": (npz(np.savez_compressed, **FIELDS, name="path"), {}),
}


def parse(content, name="input", **options):
    """Read text or bytes as an upload. A scenario comes with `MAP`."""
    files = {name: content.encode() if isinstance(content, str) else content}
    return load(files | ({"yard.map": MAP.encode()} if name.endswith(".scen") else {}), **options)


def layout(content, name="input", **options):
    return parse(content, name, starts=[], targets=[], **options)


def refusal(content, name="input", **options):
    with pytest.raises(InputError) as caught:
        parse(content, name, **options)
    return str(caught.value)


def arcs(instance):
    """Every move that the layout allows, as `AB`."""
    pairs = [*instance.edges, *instance.edges[:, ::-1], *instance.one_way]
    return {f"{tail}{head}" for tail, head in pairs}


def summary(instance):
    """Everything that shapes a plan."""
    keys = ("nodes", "edges", "one_way", "starts", "targets")
    return {key: getattr(instance, key).tolist() for key in keys} | {"root": instance.root}
