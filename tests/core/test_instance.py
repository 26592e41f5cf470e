import numpy as np
import pytest

import pebbleplan
from pebbleplan import InputError, Instance, LimitError, NoPlanError, solve

LINE = [["A", "B"], ["B", "C"]]


@pytest.mark.parametrize("kind", [np.int8, np.uint16, np.int32, np.uint64, ">i8", object, str])
def test_arrays_of_any_id_type_and_layout(kind):
    edges = np.array([[5, 7, 9], [7, 9, 3]]).astype(kind).T
    edges.flags.writeable = False
    assert solve(Instance(edges, [5], ["3"])).moves.tolist() == edges.tolist()


@pytest.mark.parametrize(
    "line", [[10**12, -5, 7], [-(2**63), 0, 2**63 - 1], [2**64, 1, "x"], ["007", "7", "=1+1"]]
)
@pytest.mark.parametrize("mode", ["sequential", "timed", "min-makespan"])
def test_ids_come_back_as_given(line, mode):
    plan = solve(Instance([line[:2], line[1:]], [str(line[0])], [line[2]]), mode)
    assert plan.moves.tolist() == [line[:2], line[1:]]
    assert plan.paths() == [{"route": line, "times": [0, 1, 2]}]


def test_sparse_ids_are_numbered_like_dense_ones():
    instance = pebbleplan.generate("uniform", 20_000, 5000)
    spread = [array * 10**13 - 77 for array in (instance.edges, instance.starts, instance.targets)]
    assert np.array_equal(solve(Instance(*spread)).moves, solve(instance).moves * 10**13 - 77)


def test_changing_the_arguments_afterwards_changes_nothing():
    edges = np.array([[0, 1], [1, 2]])
    instance = Instance(edges, [0], [2])
    edges[:] = instance.edges[:] = 10**9
    assert solve(instance).moves.tolist() == [[0, 1], [1, 2]]


@pytest.mark.parametrize("mode", ["sequential", "timed", "min-makespan", "count"])
@pytest.mark.parametrize("edges", [[], [["A", "A"]], LINE])
def test_nothing_to_do(mode, edges):
    plan = solve(Instance(edges, [], []), mode)
    assert (plan.moves.shape, plan.steps.shape, plan.stats.optimal) == ((0, 2), (0,), True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"starts": ["A", "A"]}, r"starts\[0\] and starts\[1\] name node 'A' twice"),
        ({"targets": ["c"]}, r"targets\[0\] is 'c', an unknown node"),
        ({"root": "Z"}, "root names 'Z'"),
        ({"edges": [["A", "B"], ["C"]]}, r"edges\[1\].*two ends"),
        ({"edges": [["A", "B"], ["B", 1.5]]}, r"edges\[1\] holds 1.5"),
        ({"edges": [["A", True]]}, "holds True"),
        ({"edges": [["A", "\ud800"]]}, "valid Unicode"),
        ({"edges": np.zeros((2, 3), int)}, r"shape \(2, 3\)"),
        ({"edges": np.zeros((2, 2))}, "array of float64"),
        ({"edges": None}, "edges is None"),
        ({"starts": "A"}, "Give a list"),
        ({"starts": np.array([["A"]])}, "flat list"),
        ({"positions": {"A": [0, float("nan")]}}, "finite numbers"),
        ({"name": 7}, "name is 7"),
    ],
)
def test_a_malformed_instance_is_refused_with_its_place(change, message):
    with pytest.raises(InputError, match=message):
        Instance(**{"edges": LINE, "starts": ["A"], "targets": ["C"]} | change)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "fast"}, "no mode 'fast'"),
        ({"time_limit": 1}, "takes no time limit"),
        ({"mode": "min-makespan", "time_limit": -1}, "0 or more"),
        ({}, "starts has 1 and targets has 2.*--allow-spare"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(Instance(LINE, ["A"], ["B", "C"]), **options)


def test_a_forest_must_balance_in_each_tree():
    with pytest.raises(NoPlanError, match="'A'"):
        solve(Instance([*LINE, ["D", "E"]], ["A"], ["E"]))


def test_lanes_on_a_tree_are_obeyed():
    assert solve(Instance([], ["A"], ["C"], one_way=LINE)).moves.tolist() == LINE
    assert solve(Instance([["A", "B"]], ["C"], ["A"], one_way=[*LINE, ["C", "B"]])).stats.moves == 2
    with pytest.raises(NoPlanError, match="one-way"):
        solve(Instance([], ["C"], ["A"], one_way=LINE))


@pytest.mark.parametrize(
    ("variable", "value", "error"),
    [
        ("PEBBLEPLAN_MAX_NODES", "2", LimitError),
        ("PEBBLEPLAN_MAX_MOVES", "1e0", LimitError),
        ("PEBBLEPLAN_MAX_PATH_MOVES", "1", LimitError),
        ("PEBBLEPLAN_MAX_NODES", "many", InputError),
    ],
)
def test_a_limit_names_its_setting(monkeypatch, variable, value, error):
    monkeypatch.setenv(variable, value)
    with pytest.raises(error, match=variable):
        solve(Instance(LINE, ["A"], ["C"])).paths()


def test_paths_follow_each_pebble_in_the_order_of_the_starts():
    edges = [*map(list, ["AB", "BD", "CD", "DF", "EF", "FG"])]
    assert solve(Instance(edges, [*"EAC"], [*"DFG"], root="D"), "timed").paths() == [
        {"route": [*"EF"], "times": [0, 4]},
        {"route": [*"ABDFG"], "times": [0, 1, 2, 3, 4]},
        {"route": [*"CD"], "times": [0, 3]},
    ]
