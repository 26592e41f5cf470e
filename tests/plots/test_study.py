"""The picture of a batch that is no sweep."""

import re

import pytest

from pebbleplan import InputError
from pebbleplan.plots.study import MOST_LAYOUTS, Case, draw_study


def case(name, layout, mode="timed", nodes=9):
    stats = {"nodes": nodes, "edges": 12, "pebbles": len(name), "seconds": 0.1, "lower_bound": 3}
    objective = "makespan" if mode == "min-makespan" else "moves"
    return Case(name, layout, mode, stats | {"objective": objective, objective: 4})


def texts(*cases):
    return re.findall(
        r">([^<>]*(?:node|layouts|\()[^<>]*)</text>", draw_study(cases, "svg").decode()
    )


def test_each_layout_has_a_row_and_each_mode_a_line(caplog):
    assert texts(
        case("a", "$a$.map"),
        case("ab", "$a$.map", "min-makespan"),
        case("a", "b.map"),
        case("c", "c.json"),
        case("d", "d.json"),
        case("e", None),
        Case("failed", "f.map", "timed", {}),
    ) == [
        *(f"{name}9 nodes, 12 edges" for name in ("$a$.map: ", "b.map: ", "")),
        *("timed (moves)", "min-makespan (makespan)"),
    ]
    assert "lacks 1 job" in caplog.text


def test_a_logarithmic_axis_has_plain_numbers():
    slow = case("ab", None)
    picture = draw_study(
        [case("a", None), slow._replace(stats=slow.stats | {"seconds": 99})], "svg"
    )
    assert b">0.1</text>" in picture and b"$" not in picture


def test_too_many_layouts_are_pooled_and_none_is_refused():
    many = [case("a", None, nodes=nodes) for nodes in range(MOST_LAYOUTS + 1)]
    assert texts(*many) == ["all 41 layouts", "timed (moves)"]
    with pytest.raises(InputError, match="No job"):
        texts(Case("queued", None, "timed", {}))
