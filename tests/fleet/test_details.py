"""What a layout says of its nodes and edges reaches orders and schedules."""

import csv
import json
import math
import random
import re

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import BSpline

from pebbleplan import Dispatcher, InputError, read, solve
from pebbleplan.fleet.schedule import write_schedule
from pebbleplan.formats import write
from tests.fleet.ordering import EVERYTHING, field_lists, lif, whole_order
from tests.formats.samples import NAV2, OPENTCS, layout, parse, refusal
from tests.support.documented import ROOT, run_examples

LIFT = {"actionType": "callLift", "blockingType": "SINGLE"}
LINE = {"controlPoints": [{"x": 0, "y": 0}, {"x": 3, "y": 0}, {"x": 3, "y": 4}]}


def test_version_2_names_every_field_as_its_schema_does():
    order = whole_order(EVERYTHING)
    (action,) = order["nodes"][0]["actions"]
    assert action.pop("actionId") != order["edges"][0].pop("actions")[0]["actionId"]
    parameters = [{"key": "floor", "value": {"up": [1]}}]
    assert action == LIFT | {"blockingType": "HARD", "actionParameters": parameters}
    position = {"x": 0, "y": 0, "mapId": "hall", "theta": -math.pi / 2, "allowedDeviationXY": 0.2}
    assert order["nodes"][0]["nodePosition"] == pytest.approx(position)
    assert order["edges"][0] == {
        "edgeId": "e0",
        "sequenceId": 1,
        "released": True,
        "startNodeId": "A",
        "endNodeId": "B",
        "maxSpeed": 0.5,
        "maxHeight": 2,
        "minHeight": 0.1,
        "maxRotationSpeed": 0.4,
        "orientation": math.pi,
        "orientationType": "GLOBAL",
        "rotationAllowed": False,
        "direction": "left",
        "length": 7,
        "trajectory": LINE | {"degree": 1, "knotVector": [0, 0, 0.5, 1, 1]},
    }
    assert EVERYTHING.notices == ()


def test_version_3_renames_them():
    order = whole_order(EVERYTHING, vda_version="3.0", allowed_deviation=0.05)
    assert (order["version"], len(order["timestamp"])) == ("3.0.0", len("2026-01-01T00:00:00.000Z"))
    assert field_lists(order)("allowedDeviationXY") == [
        {"a": radius, "b": radius, "theta": 0} for radius in (0.2, 0.05)
    ]
    assert order["nodes"][0]["actions"][0]["blockingType"] == "SINGLE"
    old, new = whole_order(EVERYTHING)["edges"][0], order["edges"][0]
    gone = {"startNodeId", "endNodeId", "maxSpeed", "maxHeight", "minHeight", "rotationAllowed"}
    assert old.keys() - new.keys() == gone
    assert {name: new[name] for name in new.keys() - old.keys()} == {
        "maximumSpeed": 0.5,
        "maximumMobileRobotHeight": 2,
        "minimumLoadHandlingDeviceHeight": 0.1,
        "reachOrientationBeforeEntering": True,
    }


@pytest.mark.parametrize("version", ["2.1", "3.0"])
def test_optional_fields_can_be_left_out(version):
    omit = ["trajectory", "maximumSpeed", "theta", "actionParameters", "length"]
    text = json.dumps(whole_order(EVERYTHING, vda_version=version, omit=omit)["edges"])
    assert not any(name in text for name in ("trajectory", "maximumSpeed", "maxSpeed", "length"))
    node = whole_order(EVERYTHING, vda_version=version, omit=omit)["nodes"][0]
    assert "theta" not in node["nodePosition"]
    assert "actionParameters" not in node["actions"][0]
    assert "nodePosition" not in whole_order(EVERYTHING, omit=["nodePosition"])["nodes"][0]


def test_an_update_repeats_its_first_node_even_after_a_restore_or_an_edit():
    instance = lif(nodes=[{}, {"requiredActions": [LIFT, LIFT]}, {}], edges=[{}, {}])
    keywords = {"vda_version": "3.0", "allowed_deviation": 0.1, "map_id": lambda id: f"L{id}"}
    dispatcher = Dispatcher(instance, solve(instance), **keywords)
    dispatcher.release()
    last = dispatcher.order(0)["nodes"][-1]
    kept = json.loads(json.dumps(last))
    last["actions"][0]["actionType"] = "edited"
    restored = Dispatcher.restore(instance, json.loads(json.dumps(dispatcher.state())))
    for each in (dispatcher, restored):
        each.arrived(0)
        each.release()
        first, second = each.order(0)["nodes"]
        assert (first, second["nodePosition"]["mapId"]) == (kept, "LC")
    assert len({action["actionId"] for action in kept["actions"]}) == 2


@pytest.mark.parametrize("suffix", [".json", ".msgpack", ".npz"])
def test_native_files_keep_the_details(suffix, tmp_path):
    write(EVERYTHING, path := tmp_path / f"a{suffix}")
    assert read(path).layout.details == EVERYTHING.layout.details


@pytest.mark.parametrize(
    ("details", "message"),
    [
        ([], "not of the form"),
        ({"nodes": {"C": {}}}, "'C', an unknown node"),
        ({"edges": [["A", "A", {"maxSpeed": 1}]]}, "['A', 'A'], which is no edge"),
        ({"nodes": {"A": {"maxSpeed": 1}}}, "Give some of mapId"),
        ({"edges": [["A", "B", {"maxSpeed": 0}]]}, "0 as maxSpeed. Give a number above 0"),
        ({"edges": [["A", "B", {"actions": [{"actionType": "x"}]}]]}, "as actions"),
    ],
)
def test_native_details_are_checked(details, message):
    assert message in refusal(json.dumps({"edges": [["A", "B"]], "details": details}))


def test_the_shortest_of_parallel_edges_is_the_one_named():
    lengths = [{"physicalLineGuidedProperty": {"length": length}} for length in (9, 6, 7)]
    (edge,) = whole_order(lif(edges=lengths, ends=["AB"] * 3))["edges"]
    assert (edge["edgeId"], edge["length"]) == ("e1", 6)


def test_a_lane_made_two_way_keeps_its_limits_and_turns_its_curve():
    instance = lif(edges=[{"maxSpeed": 0.5, "trajectory": LINE}], direction="two-way")
    (edge,) = whole_order(instance.with_pebbles(["B"], ["A"]))["edges"]
    assert edge["maxSpeed"] == 0.5
    assert edge["trajectory"]["controlPoints"] == LINE["controlPoints"][::-1]


def test_several_types_of_vehicle_get_the_strictest_limits():
    cart = {"vehicleTypeId": "cart", "maxSpeed": 1, "vehicleOrientation": 0}
    fork = {"vehicleTypeId": "fork", "maxSpeed": 0.4, "vehicleOrientation": 3}
    instance = lif(edges=[[fork, cart]])
    (edge,) = whole_order(instance)["edges"]
    assert (edge["maxSpeed"], edge["orientation"]) == (0.4, 0)
    assert "follow 'cart'" in instance.notices[-1]


@pytest.mark.parametrize(
    "stated",
    [
        {"maxSpeed": 0},
        {"maxSpeed": "fast"},
        {"vehicleOrientation": 180},
        {"trajectory": LINE | {"knotVector": [0, 1]}},
        {"trajectory": LINE | {"degree": 3}},
        {"actions": [LIFT]},
        {"actions": [{"requirementType": "REQUIRED", "blockingType": "HARD"}]},
        {"rotationAtEndNodeAllowed": "CW"},
        {"corridor": {"maximumLeftWidth": 1}},
    ],
    ids=range(9),
)
def test_what_no_order_can_hold_gets_a_notice(stated):
    instance = lif(edges=[stated])
    assert f"'{next(iter(stated))}' is not used" in instance.notices[0]
    assert whole_order(instance)["edges"] == whole_order(lif())["edges"]


@pytest.mark.parametrize("seed", range(12))
def test_a_curve_is_as_long_as_its_integral(seed):
    dice = random.Random(seed)
    degree, count = 1 + seed % 4, dice.randint(5, 8)
    knots = sorted(dice.uniform(0, 3) for _ in range(count + degree + 1))
    if seed % 3:
        knots = [0] * (degree + 1) + knots[degree + 1 : count] + [3] * (degree + 1)
    points = np.array([[dice.uniform(0.2, 9) for _ in "xyw"] for _ in range(count)])
    spline = BSpline(knots, np.column_stack([points[:, :2] * points[:, 2:], points[:, 2]]), degree)

    def speed(at):
        (*place, weight), (*rate, weight_rate) = spline(at), spline(at, 1)
        return np.hypot(*(np.array(rate) * weight - np.array(place) * weight_rate)) / weight**2

    expected = sum(quad(speed, *knots[span : span + 2])[0] for span in range(degree, count))
    listed = [dict(zip(("x", "y", "weight"), point, strict=True)) for point in points.tolist()]
    curve = {"degree": degree, "knotVector": knots, "controlPoints": listed}
    assert lif(edges=[{"trajectory": curve}]).lengths[0] == pytest.approx(expected, rel=1e-4)


def test_opentcs_has_details_for_each_direction():
    stated = {"orientation.forward": 270, "orientation.reverse": 180, "rotationAllowed.reverse": 0}
    listed = "".join(
        f'<property name="vda5050:{k}" value="{v or False}"/>' for k, v in stated.items()
    )
    vehicle = '<vehicle><property name="vda5050:mapId" value="shop"/></vehicle>'
    text = OPENTCS.replace('"300" locked="false"/>', f'"300">{listed}</path>{vehicle}')
    there, back = (
        field_lists(whole_order(parse(text, starts=a, targets=b))) for a, b in ("BD", "DB")
    )
    names = ("edgeId", "maxSpeed", "orientation", "rotationAllowed", "mapId")
    assert [there(name)[0] for name in names] == ["on", 0.9, -math.pi / 2, None, "shop"]
    assert [back(name)[0] for name in names] == ["on", 0.3, math.pi, False, "shop"]


def test_opentcs_measures_only_the_paths_that_were_never_measured():
    instance = layout(OPENTCS.replace('"5500"', '"1"'))
    assert instance.lengths.tolist() == [2.009, 5]
    assert "'in' have the default length of 1 mm" in instance.notices[0]


def test_a_property_does_not_rename_an_opentcs_path():
    text = OPENTCS.replace(
        '"300" locked="false"/>', '"300"><property name="name" value="x"/></path>'
    )
    assert whole_order(parse(text, starts="B", targets="D"))["edges"][0]["edgeId"] == "on"


def test_nav2_gives_ids_frames_and_limits_in_metres_a_second():
    text = NAV2.replace('"id": "D"', '"id": "D", "frame": "annex"')
    text = text.replace(
        '"id": 9', '"id": 9, "metadata": {"abs_speed_limit": 0.3, "speed_limit": 60}'
    )
    values = field_lists(whole_order(instance := parse(text, starts="A", targets="D")))
    assert list(map(values, ("edgeId", "maxSpeed", "mapId"))) == [["9"], [0.3], ["map", "annex"]]
    assert "'speed_limit' is not used" in instance.notices[0]


@pytest.mark.parametrize(
    "stated",
    [
        {"loadRestriction": {"loaded": True, "curfew": 22}},
        {"trajectory": {"controlPoints": [{"x": 0, "y": 0}, {"x": 3, "y": 4, "curfew": 22}]}},
    ],
)
def test_a_key_deep_in_lif_gets_a_notice(stated):
    assert "'curfew' is not used" in lif(edges=[stated]).notices[0]


def test_an_edge_between_frames_has_no_length_unless_one_is_stated():
    text = NAV2.replace('"id": "D"', '"id": "D", "frame": "annex"')
    with pytest.raises(InputError, match="from the frame 'map' into the frame 'annex'"):
        solve(parse(text, starts="A", targets="D"), by_length=True)
    assert layout(text.replace('"id": 9', '"metadata": {"length": 7}')).lengths.tolist() == [7]


@pytest.mark.parametrize(("speed", "arrivals"), [(1, [10, 15, 20]), (0.25, [20, 40, 60])])
def test_a_schedule_keeps_to_the_speed_limits(speed, arrivals):
    instance = lif(nodes=[{}] * 4, edges=[{"maxSpeed": 0.5}, {}, {"maximumSpeed": 4}])
    lines = b"".join(write_schedule(instance, solve(instance).stream(), speed)).decode()
    assert [float(row["arrive"]) for row in csv.DictReader(lines.splitlines())] == arrivals


def test_the_documented_schedule(tmp_path):
    run_examples("reference/orders.md", tmp_path)
    page = (ROOT / "docs/reference/orders.md").read_text("utf-8")
    assert (tmp_path / "schedule.csv").read_text().startswith(re.search(r"text\n([^`]*)", page)[1])
