"""Every mode on any small graph, against a search through all placements."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pebbleplan import Instance, NoPlanError, solve, stream
from pebbleplan.modes.table import MODES
from tests.oracles.rules import both_ways, play, rows_of


@st.composite
def layouts(draw):
    """Edges may repeat or loop, lanes may cut nodes off, and either side may have spares."""
    node = st.integers(0, draw(st.integers(1, 7)))
    pairs, places = st.lists(st.tuples(node, node), max_size=10), st.lists(node, unique=True)
    return draw(pairs), draw(pairs), draw(places), draw(places)


def is_solved(placement, targets):
    return placement <= set(targets) or placement >= set(targets)


def fewest_moves(arcs, starts, targets):
    seen, depth = {frozenset(starts)}, 0
    while not any(is_solved(placement, targets) for placement in seen):
        more = {s - {u} | {v} for s in seen for u, v in arcs if u in s and v not in s} - seen
        if not more:
            return None
        seen, depth = seen | more, depth + 1
    return depth


@settings(max_examples=300)
@given(layouts())
def test_every_mode_solves_what_can_be_solved(layout):
    edges, lanes, starts, targets = layout
    instance = Instance(edges, starts, targets, one_way=lanes, nodes=range(8))
    arcs = both_ways(edges) | set(lanes)
    fewest = fewest_moves(arcs, starts, targets)
    for mode in MODES.values():
        if fewest is None:
            with pytest.raises(NoPlanError):
                solve(instance, mode.name, allow_spare=True)
            continue
        plan = solve(instance, mode.name, allow_spare=True)
        assert plan.stats.optimal
        assert (
            plan.stats.moves >= fewest if mode.takes == "time_limit" else plan.stats.moves == fewest
        )
        assert rows_of(stream(instance, mode.name, allow_spare=True).collect()) == rows_of(plan)
        if mode.has_plan:
            assert is_solved(set(play(arcs, starts, rows_of(plan))), targets)
