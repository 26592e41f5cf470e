"""One small file in each format, and ways to read text and compare what was read."""

import io

import msgpack
import numpy as np
import openpyxl
import pytest
from PIL import Image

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
LIF = """{"metaInformation": {"lifVersion": "1.0.0"}, "layouts": [
 {"layoutId": "ground", "nodes": [
   {"nodeId": "A", "nodePosition": {"x": 0, "y": 0},
    "vehicleTypeNodeProperties": [{"vehicleTypeId": "cart", "theta": "None"}]},
   {"nodeId": "B", "nodePosition": {"x": 3, "y": 4},
    "vehicleTypeNodeProperties": [{"vehicleTypeId": "cart"}]}],
  "edges": [
   {"edgeId": "in", "startNodeId": "A", "endNodeId": "B",
    "vehicleTypeEdgeProperties": [{"vehicleTypeId": "cart"}]},
   {"edgeId": "up", "startNodeId": "B", "endNodeId": "D",
    "vehicleTypeEdgeProperties": [{"vehicleTypeId": "cart"}]}],
  "stations": [{"stationId": "S", "interactionNodeIds": ["A"]}]},
 {"layoutId": "top", "nodes": [
   {"nodeId": "D", "nodePosition": {"x": 3, "y": 6},
    "vehicleTypeNodeProperties": [{"vehicleTypeId": "cart"}]}]}]}
"""
OPEN_RMF = """building_name: depot
levels:
  L1:
    lanes:
    - [0, 1, {}]
    - [1, 2, {speed_limit: 0.5}]
    - [2, 1, {}]
    vertices:
    - [0, 0, {name: A}]
    - [3, 4, {name: ''}]
    - [3, 5, {lift: west}]
  L2:
    lanes:
    - [1, 0, {}]
    vertices:
    - [5, 5, {name: D}]
    - [3, 5, {lift: west}]
"""
OPENTCS = """<?xml version="1.0" encoding="UTF-8"?>
<model version="6.0.0" name="depot">
  <point name="A" positionX="0" positionY="0"><outgoingPath name="in"/></point>
  <point name="B" xPosition="3000" yPosition="4000"><pointLayout xPosition="9"/></point>
  <point name="D" positionX="3000" positionY="6000"/>
  <path name="in" sourcePoint="A" destinationPoint="B" length="5500"
        maxVelocity="1000" maxReverseVelocity="0" locked="false"/>
  <path name="on" sourcePoint="B" destinationPoint="D" length="2009"
        maxVelocity="900" maxReverseVelocity="300" locked="false"/>
</model>
"""
GMNS = """link_id,from_node_id,to_node_id,directed,dir_flag,length
1,1,2,true,-1,10
2,2,3,true,1,10
3,3,4,true,0,10
4,4,1,true,1,10
"""
OCCUPANCY = """image: floor.pgm
resolution: 0.5
origin: [10, 20, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""
TSWAP = "# two agents\nmap_file=yard.map\nagents=2\nrandom_problem=0\n0,0,3,0\n1,0,3,2\n"
RESULT = """agents=2
map_file=yard.map
params=
use_pruning:1
elapsed:3,makespan:1,valid:1
starts=(0,0),(1,2),
goals=(2,2),(0,1),
solution=
0:(0,0),(1,2),
1:(0,1),(2,2),
"""
PATHS = "Agent 0: (0,0)->(1,0)->\nAgent 1:(2,1)->(2,1)->(2,2)\n"
SCHEDULE = """statistics:
  cost: 4
schedule:
  agent0:
    - {x: 0, y: 1, t: 1}
    - {x: 0, y: 0, t: 0}
  agent1:
    - {x: 1, y: 2, t: 0}
    - {x: 2, y: 2, t: 5}
"""


def image(pixels, format="PPM"):
    file = io.BytesIO()
    Image.fromarray(pixels if hasattr(pixels, "dtype") else np.uint8(pixels)).save(file, format)
    return file.getvalue()


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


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
    "depot.lif.json": (LIF, ENDS),
    "nav.yaml": (OPEN_RMF, {"starts": "L1/A", "targets": "L2/D"}),
    "plant.xml": (OPENTCS, ENDS),
    "link.csv": (GMNS, {"starts": "2", "targets": "1"}),
    "floor.yaml": (OCCUPANCY, {"starts": "0,0", "targets": "2,1"}),
    "tswap.txt": (TSWAP, {}),
    "result.txt": (RESULT, {}),
}
FILES = {name: (text.encode(), options) for name, (text, options) in TEXTS.items()} | {
    "path.json": (str(FIELDS).replace("'", '"').encode(), {}),
    "path.msgpack": (msgpack.packb(FIELDS), {}),
    "words.msgpack": (msgpack.packb({"edges": [["A", "Süd"]], "starts": ["A"], "targets": []}), {}),
    "path.npz": (npz(**FIELDS), {}),
    "packed.npz": (npz(np.savez_compressed, **FIELDS, name="path"), {}),
    "lanes.xlsx": (workbook(lanes=[["from", "to", "oneway"], ["A", "D", True]]), ENDS),
}
FLOOR = image([[254, 205, 254], [254, 254, 254]])
MAPS = {"floor.yaml": {"floor.pgm": FLOOR}} | {
    name: {"yard.map": MAP.encode()} for name in ("yard.scen", "a.scen", "tswap.txt", "result.txt")
}


def parse(content, name="input", **options):
    """Read text or bytes as an upload. A name in `MAPS` comes with its map."""
    files = {name: content.encode() if isinstance(content, str) else content}
    return load(files | MAPS.get(name, {}), **options)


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
