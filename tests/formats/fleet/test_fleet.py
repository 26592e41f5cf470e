"""LIF, Open-RMF, openTCS and GMNS."""

import json

import pytest

from pebbleplan import InputError, read, solve
from pebbleplan.formats import load
from tests.formats.samples import GMNS, LIF, OPEN_RMF, OPENTCS, arcs, layout, parse, refusal


def test_lif_edges_are_one_way_and_cross_layouts(caplog):
    instance = layout(LIF.replace('"edgeId": "in"', '"edgeId": "in", "length": 5000'))
    assert arcs(instance) == {"AB", "BD"}
    assert instance.positions == {"A": [0, 0], "B": [3, 4], "D": [3, 6]}
    assert instance.layout.usable_lengths().tolist() == [5, 2]
    assert [message[:28] for message in caplog.messages] == ["input: 'length' is not used."]


def test_lif_2_nests_its_layouts_and_lists_types(caplog):
    text = LIF.replace("vehicleType", "mobileRobotType").replace(
        '"mobileRobotTypeId": "cart"', '"mobileRobotTypes": [{"seriesName": "cart"}]'
    )
    origins = [{"layouts": [each]} for each in json.loads(text)["layouts"]]
    assert arcs(layout(json.dumps({"origins": origins}))) == {"AB", "BD"}
    assert not caplog.messages
    layout(text.replace("cart", "fork", 1))
    assert "'A' is not for 'cart'" in caplog.text


def test_open_rmf_levels_are_joined_by_lifts(caplog):
    instance = parse(OPEN_RMF, starts="L1/A", targets="L2/D")
    (path,) = solve(instance).paths()
    assert path["route"] == ["L1/A", "L1/1", "L1/2", "L2/1", "L2/D"]
    assert instance.one_way.tolist() == [["L1/A", "L1/1"], ["L2/1", "L2/D"]]
    assert solve(instance).stats.length == 5 + 1 + 0 + 2
    assert "a lift ride is one move" in caplog.text


def test_one_level_needs_no_prefix():
    text = OPEN_RMF[: OPEN_RMF.index("  L2")]
    assert sorted(layout(text).nodes) == ["1", "2", "A"]
    assert sorted(layout(text.replace("name: A", "name: null")).nodes) == ["0", "1", "2"]
    assert sorted(layout(text.replace("name: ''", "name: A")).nodes) == ["0", "1", "2"]
    assert sorted(layout(text.replace("name: A", "name: 2")).nodes) == ["1", "2", "index:2"]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("", "", {"AB", "BD", "DB"}),
        ('"1000" maxReverseVelocity="0"', '"0" maxReverseVelocity="9"', {"BA", "BD", "DB"}),
        ('"1000"', '"0"', {"BD", "DB"}),
        ('"300" locked="false"', '"300" locked="true"', {"AB"}),
    ],
)
def test_opentcs_paths_run_where_they_have_a_speed(old, new, expected):
    assert arcs(layout(OPENTCS.replace(old, new))) == expected


def test_opentcs_is_given_back_in_metres():
    instance = layout(OPENTCS)
    assert instance.positions == {"A": [0, 0], "B": [3, 4], "D": [3, 6]}
    assert instance.lengths.tolist() == [2.009, 5.5]
    assert layout(OPENTCS.replace('length="5500"', "")).lengths.tolist() == [2.009, 5]


@pytest.mark.parametrize(
    ("text", "old", "new", "notice"),
    [
        (LIF, '"cart", "theta"', '"fork", "theta"', "different vehicle types"),
        (LIF, '"theta"', '"loadRestriction": {"loaded": false}, "theta"', "load restrictions"),
        (OPEN_RMF, "speed_limit: 0.5", "mutex: aisle", "mutex groups"),
        (OPEN_RMF, "[0, 1, {}]", "[0, 1, {bidirectional: true}]", "one-way all the same"),
        (OPEN_RMF, "speed_limit: 0.5", "door_name: gate", "doors"),
        (OPENTCS, "</m", '<block name="X" type="SINGLE_VEHICLE_ONLY"/></m', "SINGLE_VEHICLE_ONLY"),
        (OPENTCS, 'name="D"', 'name="D" type="REPORT_POSITION"', "report points"),
        (OPEN_RMF, "name: ''", "name: A", "2 vertices called 'A'"),
        (LIF, '"nodes": [', '"nodes": [{"nodeId": "A"}, ', "share an id, such as 'A'"),
        (GMNS, "true,-1", ",-1", "without a value for directed"),
    ],
    ids=range(10),
)
def test_what_is_not_honoured_gets_a_notice(text, old, new, notice, caplog):
    layout(text)
    assert notice not in caplog.text
    layout(text.replace(old, new))
    assert notice in caplog.text


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (LIF, '"endNodeId": "D"', '"endNodeId": "S"', "'S', which is not among the nodes"),
        (LIF, '"endNodeId": "D"', '"end": "D"', "layouts[0].edges[1] has no endNodeId"),
        (LIF, '"nodeId": "D"', '"nodeId": "A"', "Two nodes in different places"),
        (LIF, '"nodes"', '"points"', "No layout in this LIF file has nodes"),
        (OPEN_RMF, "[1, 0, {}]", "[1, 2, {}]", "levels.L2.lanes[0] names the vertex '2'"),
        (OPEN_RMF, "[1, 0, {}]", "[1, -1, {}]", "names the vertex '-1'"),
        (OPEN_RMF, "[5, 5,", "[5, far,", "levels.L2.vertices[0][1] is 'far'"),
        (OPEN_RMF, "[5, 5,", "[5, 5, 0, D,", "building_map_generator nav"),
        (OPENTCS, 'Point="D"', 'Point="E"', "input:8: The edge from 'B' to 'E' names 'E'"),
        (OPENTCS, '"900"', '"fast"', "input:8: maxVelocity is 'fast'"),
        ('<model version="1"></model>', "", "", "has no points"),
    ],
    ids=range(11),
)
def test_faults_are_named(text, old, new, message):
    assert message in refusal(text.replace(old, new))


def test_gmns_goes_by_directed_and_not_by_dir_flag():
    instance = parse(GMNS, starts=[2], targets=[1])
    assert (len(instance.nodes), solve(instance).stats.moves) == (4, 3)
    assert arcs(layout(GMNS.replace("true,1", "FALSE,1"))) == {"12", "23", "32", "34", "41", "14"}


def test_gmns_takes_positions_and_units_from_its_other_tables(tmp_path):
    files = {
        "link.csv": GMNS,
        "node.csv": "node_id,name,x_coord,y_coord\n1,,0,0\n3,Gate,2.5,1\n9,,7,7\n",
        "config.csv": "dataset_name,long_length\nring,km\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    uploaded = load({name: text.encode() for name, text in files.items()}, needs_pebbles=False)
    for instance in (uploaded, read(tmp_path / "link.csv", needs_pebbles=False)):
        assert instance.positions == {1: [0, 0], 3: [2.5, 1]}
        assert set(instance.lengths) == {10_000}
    with pytest.raises(InputError, match=r"Give the link\.csv"):
        read(tmp_path / "node.csv")
    with pytest.raises(InputError, match=r"'node\.csv' is no part of it"):
        load({"a": b"1,2\n", "node.csv": files["node.csv"].encode()}, needs_pebbles=False)


def test_gmns_without_lengths_is_measured_between_its_nodes(caplog):
    files = {
        "link.csv": b"link_id,from_node_id,to_node_id,directed\n1,1,2,true\n",
        "node.csv": b"node_id,x_coord,y_coord\n1,8,50\n2,8,51\n",
    }
    on_earth = load(files | {"config.csv": b"crs,long_length\n4326,m\n"}, starts=[1], targets=[2])
    assert solve(on_earth).stats.length == pytest.approx(111_195, rel=1e-5)
    assert not caplog.messages
    assert solve(load(files, starts=[1], targets=[2])).stats.length == 1
    assert "in the unit of node.csv" in caplog.text
