"""A key that no reader knows is named in one short notice, wherever it stands."""

import json

import networkx as nx
import pytest

from pebbleplan import Instance
from pebbleplan.formats import load
from tests.formats import samples
from tests.formats.samples import TEXTS, arcs, layout, parse, refusal


def objects_in(value, path=()):
    if isinstance(value, dict):
        yield path, value
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            yield from objects_in(item, (*path, key))


@pytest.mark.parametrize("name", ["links.json", "route.geojson", "depot.lif.json"])
def test_every_object_of_a_document_is_accounted_for(name):
    text, options = TEXTS[name]
    assert parse(text, name, **options).notices == ()
    for path, part in list(objects_in(document := json.loads(text))):
        if {"metaInformation", "stations", "geometry"}.isdisjoint(path):
            part["curfew"] = "22:00"
            (said,) = parse(json.dumps(document), name, **options).notices
            assert "'curfew' is not used" in said, path
            del part["curfew"]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("lanes.csv", "NOTES", "curfew"),
        ("lanes.edgelist", "'weight'", "'curfew'"),
        ("link.csv", "length", "curfew"),
        ("lanes.graphml", '"coords"', '"curfew"'),
        ("lanes.graphml", '<edge source="A"', '<edge curfew="22" source="A"'),
        ("lanes.graphml", '<node id="D"', '<node curfew="22" id="D"'),
        ("lanes.graphml", '<node id="D"/>', '<node id="D"><curfew/></node>'),
        ("lanes.graphml", "<graph ", '<graph curfew="22" '),
        ("grid.yaml", "name: a", "curfew: 22"),
        ("roadmap.yaml", "  edges", "  curfew: 22\n  edges"),
        ("nav.yaml", "building_name", "curfew"),
        ("nav.yaml", "  L2:", "  L2:\n    curfew: 22"),
        ("nav.yaml", "speed_limit", "curfew"),
        ("nav.yaml", "name: A", "name: A, curfew: false"),
        ("plant.xml", '<path name="in"', '<path curfew="22" name="in"'),
        ("plant.xml", "<outgoingPath", '<property name="curfew" value="22"/><outgoingPath'),
        ("plant.xml", "<pointLayout", "<curfew"),
        ("plant.xml", "</model>", "<curfew/></model>"),
        ("floor.yaml", "negate", "curfew"),
        ("tswap.txt", "agents=2", "curfew=22"),
    ],
)
def test_so_is_every_other_format(name, old, new):
    text, options = TEXTS[name]
    before = parse(text, name, **options).notices
    (said,) = set(parse(text.replace(old, new), name, **options).notices) - set(before)
    assert said.startswith(f"{name}: 'curfew' is not used")


def test_a_thousand_keys_make_one_short_notice():
    graph = nx.path_graph(3)
    graph.edges[0, 1].update({f"rule{i}": 1 for i in range(1000)})
    (said,) = Instance.from_networkx(graph, [0], [2]).with_pebbles([1], [2]).notices
    assert "'rule0', " in said
    assert "more are not used" in said
    assert len(said) < 320


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("from,to,name,Colour,edge_id,type,empty\nA,B,x,red,1,aisle,\n", None),
        ("from,to,status\nA,B,open\nB,C,\n", None),
        ("from,to,status\nA,B,open\nB,C,flooded\n", "'status'"),
        ("from,to,late\n" + "A,B,\n" * 200 + "B,C,x\n", "'late'"),
        ("from,to,length,units\nA,B,1,furlongs\n", "'furlongs'"),
        ("1 2 5 7\n2 3 5 8\n", "'column 4'"),
        ("hall lab shop\nyard lab shop\nyard loft shed\n", "adjacency list"),
    ],
    ids=range(7),
)
def test_columns(text, named):
    said = layout(text).notices
    assert [named in each for each in said] == [True] * bool(named)


@pytest.mark.parametrize(
    ("first", "second", "is_noticed"),
    [
        ("Dock 1", "dock1", True),
        ("a\n", "a", True),
        ("7 ", 7, True),
        ("x\xa0y", "x  y", True),
        ("1 12", "11 2", False),
        ("a", "b", False),
    ],
)
def test_ids_that_look_alike(first, second, is_noticed, either_parser):
    native = {"edges": [[first, "hub"], ["hub", second]]}
    linked = {"links": [{"source": u, "target": v} for u, v in native["edges"]]}
    for instance in (layout(json.dumps(native)), layout(json.dumps(linked))):
        assert len(instance.nodes) == 3
        assert ["are two nodes" in said for said in instance.notices] == [True] * is_noticed


PGROUTING = "id,source,target,cost,reverse_cost\n"
OSM = "gid,length,length_m,source,target,cost_s,reverse_cost_s,cost,reverse_cost,one_way,oneway\n"


@pytest.mark.parametrize(
    ("text", "direction", "lengths"),
    [
        (PGROUTING + "1,A,B,2,5\n", None, {"AB": 2, "BA": 5}),
        (PGROUTING + "1,A,B,2,-0.5\n2,C,B,-7,0\n", None, {"AB": 2, "BC": 0}),
        (PGROUTING + "1,A,B,-1,-1\n2,B,A,3,3\n", None, {"AB": 3, "BA": 3}),
        (PGROUTING + "1,A,B,-1,-1\n2,B,C,-1,4\n", "two-way", {"BC": 4, "CB": 4}),
        (PGROUTING + "1,A,B,2,5\n2,B,C,-1,4\n", "one-way", {"AB": 2, "CB": 4}),
        (PGROUTING + "1,A,B,2,\n", None, {"AB": 2, "BA": 2}),
        ("Source;Target;Reverse Cost;Cost\nA;B;\u22121,0;2,5\n", None, {"AB": 2.5}),
        ("source,target,cost,reverse_cost,oneway\nA,B,2,1e6,yes\n", None, {"AB": 2}),
        ("source,target,cost_s,cost,reverse_cost\nA,B,9,2,3\n", None, {"AB": 2, "BA": 3}),
        ("source,target,cost\nA,B,-1\nB,C,2\n", None, {"BC": 2, "CB": 2}),
        (
            OSM + "1,.1,9,A,B,1,-1,.1,-.1,0,UNKNOWN\n2,.1,8,B,C,-1,1,-.1,.1,-1,REVERSED\n"
            "3,.1,7,C,D,1,1,.1,.1,2,NO\n",
            None,
            {"AB": 9, "CB": 8, "CD": 7, "DC": 7},
        ),
        (
            '{"links": [{"source": "A", "target": "B", "cost": -1, "reverse_cost": 3}]}',
            None,
            {"BA": 3},
        ),
    ],
    ids=range(12),
)
def test_each_direction_has_its_own_cost(text, direction, lengths):
    instance = layout(text, direction=direction)
    assert arcs(instance) == lengths.keys()
    moves = instance.layout.ids.find([list(move) for move in lengths])
    assert instance.layout.lengths_of(moves).tolist() == list(lengths.values())
    assert not any("is not used" in said for said in instance.notices)


def test_a_reverse_cost_that_is_no_number_is_refused():
    assert "a:2: The edge from 'A' to 'B' has 'no'" in refusal(PGROUTING + "1,A,B,2,no\n", "a")


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        ("length_m", 2),
        ("Distance (km)", 2000),
        ("len_ft", 0.6096),
        ("length_yd", 1.8288),
        ("km", 2000),
    ],
)
def test_a_length_that_names_its_unit_comes_first(heading, metres):
    for text in (f"u,v,length,{heading}\n1,2,1,2\n", f"u,v,{heading},length\n1,2,2,1\n"):
        assert layout(text).lengths.tolist() == [metres]


@pytest.mark.parametrize("default", ["directed", "undirected"])
@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ('isDirect="true"', {"AB"}),
        ('isDirect="false"', {"AB", "BA"}),
        ('isDirect="true" directed="false"', {"AB", "BA"}),
        ('isDirect="false" directed="true"', {"AB"}),
    ],
)
def test_who_says_whether_a_graphml_edge_is_directed(default, stated, expected):
    edge = f'<edge source="A" target="B" {stated}/>'
    instance = layout(f'<graphml><graph edgedefault="{default}">{edge}</graph></graphml>')
    assert (arcs(instance), instance.notices) == (expected, ())


def test_gmns_turns_get_a_notice():
    turns = b"mvmt_id,node_id,ib_link_id,ob_link_id\n1,2,1,2\n"
    files = {"link.csv": samples.GMNS.encode(), "movement.csv": turns}
    (said,) = load(files, needs_pebbles=False).notices
    assert "'movement.csv' is not used: pebbles may take every turn" in said


def test_an_uploaded_map_of_another_name_gets_a_notice():
    scenario, map = samples.SCENARIO.encode(), samples.MAP.encode()
    assert load({"a.scen": scenario, "maps/Yard.map": map}).notices == ()
    assert "'yard.map', but 'b.map' is used" in load({"a.scen": scenario, "b.map": map}).notices[0]
