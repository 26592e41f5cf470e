"""What the solvers are measured on and against: the public maps, and OR-Tools' flow."""

import csv

import pebbleplan
from benchmarks.harness import SHARED, clocked
from tests.oracles.flow import flow_model

MAPS = SHARED / "movingai"


def public_maps():
    """The caption, the instance and the recorded results of each of the 14 maps."""
    for row in list(csv.DictReader((MAPS / "expected.csv").read_text().splitlines()))[:14]:
        caption = f"{row['scenario'].removesuffix('-random-1.scen')}, {row['agents']} pebbles"
        yield caption, pebbleplan.read(MAPS / row["scenario"], agents=int(row["agents"])), row


def clocked_flow(*layout):
    """The fewest moves, and the seconds that OR-Tools takes once its model is built."""
    model = flow_model(*layout)
    status, seconds = clocked(model.solve)
    assert status == model.OPTIMAL
    return model.optimal_cost(), seconds
