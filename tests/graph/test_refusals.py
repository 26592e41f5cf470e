"""An instance without a plan is refused with the names of those who are cut off."""

import pytest

from pebbleplan import Instance, solve
from pebbleplan.errors import NoPlanError


def refusal(edges, starts, targets, one_way=""):
    """Edges are written as pairs of letters, and nodes as letters."""
    edges, lanes = ([tuple(pair) for pair in text.split()] for text in (edges, one_way))
    with pytest.raises(NoPlanError) as caught:
        solve(Instance(edges, list(starts), list(targets), one_way=lanes), allow_spare=True)
    return str(caught.value)


def test_a_crowded_component_and_an_empty_one_are_named():
    message = refusal("AB BC CA DE", "AB", "CE")
    assert "2 pebbles ('A' and 'B') and 1 target ('C')" in message
    assert "no pebble and 1 target ('E')" in message


def test_a_component_is_not_blamed_for_its_spare_targets():
    message = refusal("AB BC CA DE", "D", "ABC")
    assert "1 pebble ('D') and no target" in message
    assert "'A'" not in message


def test_only_the_targets_behind_a_lane_are_named():
    message = refusal("AB BC CA DE EF", "ABF", "CDE", one_way="DA")
    assert "lanes cut off 2 targets ('D' and 'E'), which 1 pebble ('F') can reach" in message


def test_with_spare_targets_the_trapped_pebbles_are_named():
    message = refusal("AB BC CA DE EF", "DE", "ABF", one_way="AD")
    assert "lanes cut off 2 pebbles ('D' and 'E'), which can reach 1 target ('F')" in message


def test_with_spare_pebbles_the_unreachable_target_is_named():
    message = refusal("AB BC CA", "ABC", "CD", one_way="DA")
    assert "lanes cut off 1 target ('D'), which no pebble can reach" in message
