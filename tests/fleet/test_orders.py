import json
import re
from datetime import UTC, datetime, timedelta

import pytest

from pebbleplan import Dispatcher, InputError, Instance, solve
from tests.fleet.driving import drive_with_orders, random_instance

ODD = Instance(
    [("dock 1/ü", 7), (7, "3,4")],
    ["dock 1/ü", 7],
    [7, "3,4"],
    positions={7: [0, 0], "3,4": [3, 4]},
)


@pytest.mark.parametrize("shape", ["tree", "lanes"])
def test_every_update_stitches_on(shape):
    for seed in range(20):
        instance = random_instance(shape, seed)
        orders = drive_with_orders(instance, solve(instance, "timed", allow_spare=True), seed)
        assert len({each[0]["orderId"] for each in orders}) == len(instance.starts)


def test_an_order_names_the_robot_and_gives_what_the_layout_knows():
    names = {"manufacturer": "acme", "serial_numbers": ["x", "y"], "map_id": "hall"}
    dispatcher = Dispatcher(ODD, solve(ODD), **names)
    dispatcher.release()
    order = json.loads(json.dumps(dispatcher.order(1), allow_nan=False))
    assert abs(datetime.fromisoformat(order.pop("timestamp")) - datetime.now(UTC)) < timedelta(
        0, 600
    )
    made_up = order.pop("orderId") + order["edges"][0].pop("edgeId")
    assert re.fullmatch(r"[A-Za-z0-9_.:-]+", made_up)
    shared = {"released": True, "actions": []}
    assert order == {
        "headerId": 0,
        "version": "2.1.0",
        "manufacturer": "acme",
        "serialNumber": "y",
        "orderUpdateId": 0,
        "nodes": [
            {"nodeId": id, "sequenceId": i, "nodePosition": {"x": x, "y": y, "mapId": "hall"}}
            | shared
            for id, i, x, y in [("7", 0, 0, 0), ("3,4", 2, 3, 4)]
        ],
        "edges": [{"sequenceId": 1, "startNodeId": "7", "endNodeId": "3,4", "length": 5} | shared],
    }

    dispatcher.arrived(1)
    dispatcher.release()
    order = dispatcher.order(0)
    assert order["nodes"][0] == {"nodeId": "dock 1/ü", "sequenceId": 0} | shared
    assert "length" not in order["edges"][0]


def test_each_run_has_its_own_order_id_and_each_node_may_have_its_own_map():
    first, second = (Dispatcher(ODD, solve(ODD), map_id=lambda id: f"L{id}").order(1) for _ in "12")
    assert first["orderId"] != second["orderId"]
    assert first["nodes"][0]["nodePosition"]["mapId"] == "L7"


@pytest.mark.parametrize(
    "keywords",
    [{"serial_numbers": each} for each in (["a"], "ab", ["a", "a"], [1, 2], {"a", "b"}, 2)]
    + [{"manufacturer": ""}, {"map_id": ""}, {"vda_version": "2.0"}, {"vda_version": 3.0}]
    + [{"allowed_deviation": each} for each in (-1, "1", True, float("nan"))]
    + [{"omit": each} for each in ("theta", ["edgeId"], ["trajectroy"], 1)],
)
def test_wrong_names_are_refused(keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        Dispatcher(ODD, solve(ODD), **keywords)
