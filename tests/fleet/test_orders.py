import json
import re
import runpy
from datetime import UTC, datetime, timedelta

import pytest

from pebbleplan import Dispatcher, InputError, Instance, solve
from tests.fleet.driving import drive_with_orders, random_instance
from tests.support.documented import ROOT, run_examples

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
    + [{"manufacturer": ""}, {"map_id": ""}],
)
def test_wrong_names_are_refused(keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        Dispatcher(ODD, solve(ODD), **keywords)


def test_in_the_example_the_others_do_not_wait_for_the_robot_that_breaks_down(capsys):
    runpy.run_path(str(ROOT / "examples" / "drive_fleet.py"))
    ends = re.findall(r"reached shelf-(\w) after (\d+) s", capsys.readouterr().out)
    assert sorted(shelf for shelf, _ in ends) == list("ABCDEF")
    assert [int(seconds) > 120 for _, seconds in ends] == [True] + 5 * [False]


def test_the_documented_examples_run(tmp_path):
    run_examples("guides/fleet.md", tmp_path)
    shown = re.search(r"```text\n(.*?)```", (ROOT / "docs/guides/fleet.md").read_text("utf-8"), re.S)[1]
    assert (tmp_path / "schedule.csv").read_text().startswith(shown)
