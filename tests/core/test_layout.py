import pickle

import pytest

from pebbleplan import InputError, Instance, check, solve
from pebbleplan.modes.table import MODES

RING = [("A", "B"), ("B", "C"), ("C", "D"), ("D", "A")]


def test_other_pebbles_share_the_layout_and_its_set_up():
    first = Instance(RING, ["A"], ["B"], root="C", lengths=[1, 2, 3, 4])
    check(first, solve(first))
    kept = dict(first.layout.made)
    second = first.with_pebbles(["B", "C"], ["C", "D"])
    assert check(second, solve(second)).length == 5
    assert second.layout is first.layout and second.root == "C"
    assert kept and all(second.layout.made[name] is value for name, value in kept.items())
    assert first.starts.tolist() == ["A"]
    assert solve(pickle.loads(pickle.dumps(second))).stats.moves == 2


@pytest.mark.parametrize(("starts", "fault"), [(["Z"], "unknown node"), (["A", "A"], "twice")])
def test_other_pebbles_are_validated(starts, fault):
    with pytest.raises(InputError, match=fault):
        Instance(RING, [], []).with_pebbles(starts, ["A"])


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("given", "length"),
    [
        ({}, None),
        ({"positions": {"A": [0, 0], "B": [3, 4], "C": [3, 5]}}, 6),
        ({"positions": {"A": [0, 0], "B": [3, 4]}}, None),
        ({"lengths": [2, 0.5], "positions": {"A": [0, 0], "B": [3, 4], "C": [3, 5]}}, 2.5),
        ({"lengths": [2, 0.5, 1, 0.25], "one_way": [("A", "B"), ("C", "B")]}, 1.5),
        ({"lengths": [2, -1]}, None),
    ],
)
def test_every_mode_reports_the_length(mode, given, length):
    instance = Instance(RING[:2], ["A"], ["C"], **given)
    plan = solve(instance, mode)
    assert plan.stats.length == length
    assert mode == "count" or check(instance, plan).length == length


@pytest.mark.parametrize("bad", [-1, "far", None, True, float("nan"), float("inf"), 10**400])
def test_a_bad_length_is_refused_with_its_place_when_it_is_used(bad):
    instance = Instance(RING, ["A"], ["B"], lengths=[1, 2, bad, 4])
    assert solve(instance).stats.moves == 1
    with pytest.raises(InputError, match=r"lengths\[2\] is "):
        instance.layout.usable_lengths()


def test_lengths_must_match_the_edges():
    with pytest.raises(InputError, match="there are 4 edges"):
        Instance(RING, [], [], lengths=[1, 2])
