"""A file that is not read is refused under its own name, and never taken for an edge list."""

import io
import json
import zipfile

import networkx as nx
import pytest
import scipy.io

from tests.formats.samples import layout, refusal

RING = nx.relabel_nodes(nx.cycle_graph(4), lambda node: node + 1)


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def archive(file, member):
    with zipfile.ZipFile(file, "w") as zipped:
        zipped.writestr(member, "")


OTHERS = [
    ("DIMACS", "c a ring\np sp 4 4\na 1 2 7\na 2 3 7\na 3 4 7\na 4 1 7\n"),
    ("DIMACS", "p edge 3 2\ne 1 2\ne 2 3\n"),
    ("adjacency list", "1 1\n3 {}\n3 1\n4 {}\n4 1\n2 {}\n2 0\n"),
    ("adjacency list", "\n".join(nx.generate_multiline_adjlist(nx.grid_2d_graph(2, 2)))),
    ("adjacency list", written(lambda file: nx.write_adjlist(RING, file))),
    ("adjacency list", "1 2 4\n2 1 3\n3 2 4\n4 3 1\n"),
    ("adjacency list", "1: 2 4\n2: 3\n"),
    ("adjacency list", json.dumps(nx.adjacency_data(RING))),
    ("adjacency list", "\n".join(nx.generate_adjlist(nx.path_graph(4)))),
    ("graph6", nx.to_graph6_bytes(RING)),
    ("Cytoscape", json.dumps(nx.cytoscape_data(RING))),
    ("GML", "\n".join(nx.generate_gml(RING))),
    ("GML", 'Creator "igraph"\nVersion 1\ngraph\n[\n  directed 0\n  node\n  [\n    id 0\n  ]\n]\n'),
    ("GEXF", "\n".join(nx.generate_gexf(RING))),
    ("Pajek", "\n".join(nx.generate_pajek(RING))),
    ("DOT", "digraph depot {\n1 -> 2;\n2 -> 3;\n}\n"),
    ("DOT", "graph {\n1 -- 2\n}\n"),
    ("LEMON", "@nodes\nlabel\n1\n2\n@arcs\n1 2\n"),
    ("TSPLIB", "NAME : a\nDIMENSION : 2\nNODE_COORD_SECTION\n1 2 3\n2 4 5\n"),
    ("Matrix Market", written(lambda file: scipy.io.mmwrite(file, nx.adjacency_matrix(RING)))),
    ("YAML of no known kind", "environment:\n  min: [0, 0]\nrobots:\n  - start: [1, 1]\n"),
    ("YAML of no known kind", "map: yard.map\nagents:\n- start: [1, 1]\n"),
    ("The XML is a 'osm'", '<osm version="0.6"><node id="1"/></osm>'),
    ("VDA 5050", '{"orderId": "1", "nodes": [{"nodeId": "A"}], "edges": []}'),
    ("a plan", "Agent 0: (1,2)->(1,3)->\n"),
    ("a schedule", "cost: 1\nschedule:\n  a:\n  - {x: 0, y: 0, t: 0}\n"),
    ("POGEMA", '"nook 1": |-\n  a.#\n  ..A\n'),
    ("POGEMA", "'7': |\r\n    ##.\r\n    ...\r\nb: |\r\n    ...\r\n"),
    ("POGEMA", 'nook: "..#\\n..."\n'),
    ("POGEMA", "num_agents: 2\nmap: |-\n  aA\n  .#\n"),
    ("POGEMA", "nook: |- # small\n  ..#\n  ...\n"),
    ("POGEMA", "nook:\n  ..#\n  ...\n"),
    ("--export-nav", '{"format_version": "0.1", "levels": {"1": {"properties": {}}}}'),
    ("--export-nav", '(\n  format_version: "0.1",\n  levels: {},\n)\n'),
    ("RHCR", "2,4\r\n2\r\n1\r\n300\r\nre@e\r\n....\r\n"),
    ("RHCR", "Grid size (x, y)\n1,1\nid,type,station,x,y\n0,Travel,None,0,0\n"),
    ("Robot Runners", '{"teamSize": 2, "mapFile": "a.map"}'),
    ("--export-nav", '{"format_version": "0.1", "levels": {"1": {"anchors": {}}}}'),
    ("an image", b"P5\n2 1\n255\n\xfe\xfe"),
    ("Office file", b"\xd0\xcf\x11\xe0" + bytes(100)),
    ("OpenDocument", written(lambda file: archive(file, "META-INF/manifest.xml"))),
    ("an archive", written(lambda file: archive(file, "a.csv"))),
]


@pytest.mark.parametrize("name", ["a", "a.txt"])
@pytest.mark.parametrize(("kind", "content"), OTHERS, ids=[kind for kind, _ in OTHERS])
def test_refused_by_name(kind, content, name):
    assert kind in refusal(content, name, starts=[2], targets=[1])


@pytest.mark.parametrize(
    "text",
    [
        "Title: depot\nDate: 2024\nAuthor: Ann\nfrom,to\nA,B\n",
        "P5 3\n3 P2\n",
        "p q 4 4\nq r 1 1\n",
        "graph tree {}\n",
        "Edges:\n  1 2\n  2 3\n",
    ],
)
def test_an_edge_list_may_resemble_another_kind(text):
    assert len(layout(text).edges)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ('{"edges": [[0, 1]], "starts": [0], "tar', "a.json: The JSON breaks off at line 1, col"),
        ('{"edges": [[0, 1]], "starts": [0], "tar', "column 40,"),
        ('{"edges": [\r\n["ü", 1],\r\n["ü", \r\n', "a.json:3: The JSON breaks off at line 3, col"),
        ('{"edges": [\n["ü", 1],\n["ü", tr', "column 9,"),
        ('{"nodes": [{"id": "}]}"}', "line 1, column 25,"),
    ],
)
def test_json_that_is_cut_short_says_where_it_ends(text, place, either_parser):
    assert place in refusal(text, "a.json")
