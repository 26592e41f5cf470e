"""A key that no reader knows is named in one short notice, wherever it stands."""

import json

import networkx as nx
import pytest

from pebbleplan import Instance
from pebbleplan.formats import load
from tests.formats import samples
from tests.formats.samples import TEXTS, layout, parse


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
        ("a,b,x\nc,b,x\nc,d,y\n", "adjacency list"),
        ("from,to,link_speed\nA,B,2\n", "'link_speed'"),
        ("from,to,diversion\nA,B,C\n", "'diversion'"),
        ("from,to,weight,length\nA,B,900,2\n", "'weight' is not used: edges go by 'length'"),
        ("from,to,route_length,vehicle_length_m\nA,B,9,2\n", "'route_length' and 'vehicle_"),
    ],
    ids=range(12),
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
        ("Dock1", "Dock2", False),
        ("Dock1", "dock1", True),
    ],
)
def test_ids_that_look_alike(first, second, is_noticed, either_parser):
    native = {"edges": [[first, "hub"], ["hub", second]]}
    linked = {"links": [{"source": u, "target": v} for u, v in native["edges"]]}
    for instance in (layout(json.dumps(native)), layout(json.dumps(linked))):
        assert len(instance.nodes) == 3
        assert ["are two nodes" in said for said in instance.notices] == [True] * is_noticed


def test_gmns_turns_get_a_notice():
    turns = b"mvmt_id,node_id,ib_link_id,ob_link_id\n1,2,1,2\n"
    files = {"link.csv": samples.GMNS.encode(), "movement.csv": turns}
    (said,) = load(files, needs_pebbles=False).notices
    assert "'movement.csv' is not used: pebbles may take every turn" in said


def test_an_uploaded_map_of_another_name_gets_a_notice():
    scenario, map = samples.SCENARIO.encode(), samples.MAP.encode()
    assert load({"a.scen": scenario, "maps/Yard.map": map}).notices == ()
    assert "'yard.map', but 'b.map' is used" in load({"a.scen": scenario, "b.map": map}).notices[0]
