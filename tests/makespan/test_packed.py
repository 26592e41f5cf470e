"""Solid blocks of targets, where a path often goes back in time and meets itself."""

from pathlib import Path

import pytest

import pebbleplan
from tests.differential.structured import packed_block, structured_layout
from tests.makespan.shapes import layout_of
from tests.oracles.makespan import proves

FAULTS = Path(__file__).parents[1] / "fixtures" / "packed"


@pytest.mark.parametrize(
    ("name", "fewest_moves"), [("packed-block.scen", 2437), ("packed-block-spare.json", 682)]
)
def test_known_answers(solve_each_way, name, fewest_moves):
    instance = pebbleplan.read(FAULTS / name)
    assert pebbleplan.solve(instance, "count", allow_spare=True).stats.moves == fewest_moves
    found = solve_each_way(layout_of(instance))
    assert found.makespan == found.lower_bound == 9


@pytest.mark.parametrize(
    ("side", "seeds"), [(24, range(170)), pytest.param(64, range(170, 200), marks=pytest.mark.full)]
)
def test_dense_placements_are_legal_and_proven(solve, side, seeds):
    for seed in seeds:
        found = solve(structured_layout(seed, side, packed_block))
        assert found.makespan == found.lower_bound, seed


def test_the_outside_checker_refuses_what_proves_nothing(solve):
    layout = structured_layout(0, 12, packed_block)
    found = solve(layout)
    pairs, steps = found.certificate, found.lower_bound
    assert not proves(pairs, steps + 1, *layout)
    assert not proves([], steps, *layout)
    assert not proves([(start, 0) for start in layout.starts], steps, *layout)
