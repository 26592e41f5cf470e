"""Orders against the official schema of VDA 5050 2.1."""

import json
from functools import partial
from pathlib import Path

import jsonschema_rs
import pytest

import pebbleplan
from benchmarks.harness import SHARED
from tests.fleet.driving import drive_with_orders, random_instance
from tests.fleet.ordering import EVERYTHING

if not SHARED.is_dir():
    pytest.skip("no public data; set PEBBLEPLAN_TEST_DATA to its folder", allow_module_level=True)

INSTANCES = {
    "lanes and positions": lambda: pebbleplan.read(
        Path(__file__).parents[2] / "examples/depot.json"
    ),
    "a grid": lambda: pebbleplan.read(SHARED / "movingai/maze-32-32-2-random-1.scen", agents=60),
    "every field": lambda: EVERYTHING,
    **{
        row["file"]: partial(
            pebbleplan.read,
            SHARED / "fleet" / row["file"],
            starts=row["starts"],
            targets=row["targets"],
        )
        for row in map(json.loads, (SHARED / "fleet/expected.jsonl").read_text().splitlines())
        if row["file"].startswith(("lif", "rmf", "opentcs"))
    },
    "bare numbers": lambda: random_instance("graph", 1, size=60),
}


@pytest.mark.parametrize("name", INSTANCES)
def test_every_order_is_valid(name):
    schema = json.loads((SHARED / "fleet" / "order.schema").read_text())
    validator, instance = (
        jsonschema_rs.validator_for(schema, validate_formats=True),
        INSTANCES[name](),
    )
    for orders in drive_with_orders(
        instance, pebbleplan.solve(instance, "timed", allow_spare=True)
    ):
        for order in orders:
            validator.validate(order)
    assert not validator.is_valid(order | {"timestamp": "today"})
