"""Lengths come from every format that has them. A bad one is refused only when it would be used."""

import json

import networkx as nx
import numpy as np
import pytest

from pebbleplan import InputError, Instance, read, solve
from pebbleplan.formats import load_record, pack, write
from tests.formats.samples import NAV2, OPENTCS, layout, parse


@pytest.mark.parametrize(
    ("text", "lengths"),
    [
        ("A B 1.5\nB C 2e1\n", [1.5, 20]),
        ("A B {'weight': 1.5}\nB C {'weight': np.float64(0)}\n", [1.5, 0]),
        ("from,to,cost,weight,Length\nA,B,1,2,3\n", [3]),
        ("from,to,max_weight,floor\nA,B,1,2\n", None),
        ("from,to,length\nA,B,\n", None),
        ("from,to,length_mm\nA,B,9\n", [0.009]),
        ("from,to,Distance [km]\nA,B,1.5\n", [1500]),
        ("from,to,Length (approx.)\nA,B,2 km\nB,C,3m\nC,D,4\n", [2000, 3, 4]),
        ("from,to,Length,Units\nA,B,2,km\nB,C,3,m\n", [2000, 3]),
        ("from;to;length\nA;B;4,5\nB;C;1,250\nC;D;1.250,5\n", [4.5, 1.25, 1250.5]),
        ("from;to;length\nA;B;4.5\nB;C;1,250\n", [4.5, 1250]),
        ("from;to;length\nA;B;1\xa0250,5\n", [1250.5]),
        (NAV2.replace('"id": 9', '"cost": 7'), None),
        (NAV2.replace('"id": 9', '"metadata": {"length": 7}'), [7]),
        (NAV2.replace('"id": 9', '"cost": 0.0, "overridable": true'), None),
    ],
    ids=range(15),
)
def test_lengths_as_files_state_them(text, lengths):
    found = layout(text).lengths
    assert lengths == (found if found is None else found.tolist())


def test_opposite_lanes_keep_their_own_lengths():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([("A", "B", 1), ("B", "A", 5), ("B", "C", 2), ("C", "B", 2)])
    assert solve(Instance.from_networkx(graph, ["A"], ["C"])).stats.length == 3
    assert solve(Instance.from_networkx(graph, ["C"], ["A"])).stats.length == 7


LINKS = {"links": [{"source": "A", "target": "D", "length": "far"}]}


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("from,to,length\nA,B,1\nB,D,-2\n", "a:3: The edge from 'B' to 'D' has '-2' as its length"),
        ("from,to,length\nA,B,nan\nB,D,2\n", "a:2: The edge from 'A' to 'B' has 'nan'"),
        ("from,to,length\nA,B,\nB,D,2\n", "a:2: The edge from 'A' to 'B' has no length"),
        ("from;to;length\nA;B;1\nB;D;1,250\n", "a:3: The edge from 'B' to 'D' has '1,250'"),
        ("from to length\nA B 1 250\nB D 2\n", "a:2: The edge from 'A' to 'B' has '1 ...'"),
        ("from,to,length,closed\nA,B,?,yes\nA,D,inf,no\n", "a:3: The edge from 'A' to 'D'"),
        (OPENTCS.replace("2009", "-1"), "a:8: The edge from 'B' to 'D' has '-1'"),
        (json.dumps(LINKS), "a: The edge from 'A' to 'D' has 'far'"),
        ('{"edges": [["A", "D"]], "lengths": [-1]}', "a: lengths[0] is -1"),
    ],
    ids=range(9),
)
def test_a_bad_length_is_refused_with_its_place_when_it_is_used(text, fault, either_parser):
    instance = parse(text, "a", starts="A", targets="D")
    for copy in (instance, load_record(pack(instance), "msgpack", "queued")):
        assert solve(copy).stats.moves > 0
        with pytest.raises(InputError) as caught:
            solve(copy, by_length=True)
        assert str(caught.value).startswith(fault)


@pytest.mark.parametrize("suffix", [".json", ".msgpack", ".npz"])
@pytest.mark.parametrize("ids", ["ABC", [1, 2, 3]])
def test_native_formats_keep_lengths(ids, suffix, tmp_path, either_parser):
    a, b, c = ids
    instance = Instance([(a, b), (b, c)], [a], [c], one_way=[(c, a)], lengths=[0.1, np.nan, 3])
    write(instance, path := tmp_path / f"a{suffix}")
    np.testing.assert_array_equal(read(path).lengths, [0.1, np.nan, 3])
    np.testing.assert_array_equal(read(path, direction="one-way").lengths, [0.1, np.nan, 3])


@pytest.mark.parametrize(
    ("axes", "crs", "length"),
    [
        (("lon", "lat"), "", 55_597),  # Half a degree of the equator.
        (("Longitude", "Latitude"), "", 55_597),
        (("x", "y"), "epsg:4326", 55_597),
        (("x", "y"), "EPSG:32632", 1),
    ],
)
def test_degrees_give_lengths_in_metres(axes, crs, length):
    graph = nx.Graph([("A", "D")], crs=crs)
    for node, point in {"A": (8, 60), "D": (9, 60)}.items():
        graph.nodes[node].update(zip(axes, point, strict=True))
    texts = "\n".join(nx.generate_graphml(graph)), json.dumps(nx.node_link_data(graph))
    for instance in (Instance.from_networkx(graph, [], []), *map(layout, texts)):
        assert instance.positions["D"] == [9, 60]
        assert instance.layout.usable_lengths() == pytest.approx([length], rel=1e-4)


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        ("length_m", 2),
        ("Distance (km)", 2000),
        ("len_ft", 0.6096),
        ("length_yd", 1.8288),
        ("km", 2000),
        ("geom_length_m", 2),
        ("total_length_km", 2000),
        ("length_3d_m", 2),
        ("feet", 0.6096),
    ],
)
def test_a_length_that_names_its_unit_comes_first(heading, metres):
    for text in (f"u,v,length,{heading}\n1,2,1,2\n", f"u,v,{heading},length\n1,2,2,1\n"):
        assert layout(text).lengths.tolist() == [metres]
