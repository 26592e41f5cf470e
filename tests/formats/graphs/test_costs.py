"""pgRouting's tables, in which a cost says whether there is a way."""

import pytest

from tests.formats.samples import arcs, layout, refusal

PGROUTING = "id,source,target,cost,reverse_cost\n"
OSM = "gid,length,length_m,source,target,cost_s,reverse_cost_s,cost,reverse_cost,one_way,oneway\n"


@pytest.mark.parametrize(
    ("text", "direction", "lengths"),
    [
        (PGROUTING + "1,A,B,2,5\n", None, {"AB": 2, "BA": 5}),
        (PGROUTING + "1,A,B,2,-0.5\n2,C,B,-7,0\n", None, {"AB": 2, "BC": 0}),
        (PGROUTING + "1,A,B,-1,-1\n2,B,A,3,3\n", None, {"AB": 3, "BA": 3}),
        (PGROUTING + "1,A,B,-1,-1\n2,B,C,-1,4\n", "two-way", {"BC": 4, "CB": 4}),
        (PGROUTING + "1,A,B,2,5\n2,B,C,-1,4\n", "one-way", {"AB": 2, "CB": 4}),
        (PGROUTING + "1,A,B,2,(1)\n2,B,C,1-,1e-3\n", None, {"AB": 2, "CB": 0.001}),
        (PGROUTING + "1,A,B,-0.0,-1e-3\n", None, {"AB": 0}),
        (PGROUTING + "1,A,B,2,\n", None, {"AB": 2, "BA": 2}),
        ("Source;Target;Reverse Cost;Cost\nA;B;\u22121,0;2,5\n", None, {"AB": 2.5}),
        ("source,target,cost,reverse_cost,oneway\nA,B,2,1e6,yes\n", None, {"AB": 2}),
        ("source,target,cost_s,cost,reverse_cost\nA,B,9,2,3\n", None, {"AB": 2, "BA": 3}),
        ("source,target,cost\nA,B,-1\nB,C,2\n", None, {"BC": 2, "CB": 2}),
        (
            OSM + "1,.1,9,A,B,1,-1,.1,-.1,0,UNKNOWN\n2,.1,8,B,C,-1,1,-.1,.1,-1,REVERSED\n"
            "3,.1,7,C,D,1,1,.1,.1,2,NO\n",
            None,
            {"AB": 9, "CB": 8, "CD": 7, "DC": 7},
        ),
        (
            '{"links": [{"source": "A", "target": "B", "cost": -1, "reverse_cost": 3}]}',
            None,
            {"BA": 3},
        ),
    ],
    ids=range(14),
)
def test_each_direction_has_its_own_cost(text, direction, lengths):
    instance = layout(text, direction=direction)
    assert arcs(instance) == lengths.keys()
    moves = instance.layout.ids.find([list(move) for move in lengths])
    assert instance.layout.lengths_of(moves).tolist() == list(lengths.values())
    assert not any("is not used" in said for said in instance.notices)


def test_a_reverse_cost_that_is_no_number_is_refused():
    assert "a:2: The edge from 'A' to 'B' has 'no'" in refusal(PGROUTING + "1,A,B,2,no\n", "a")
