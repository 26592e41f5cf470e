"""A file that says which way an edge runs, or that it is closed, is obeyed or refused."""

import json

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pebbleplan import Instance, solve
from tests.formats.samples import JSON, MAP, NAV2, ROADMAP_YAML, arcs, layout, parse, refusal

BOTH, FORWARD, BACKWARD, CLOSED = {"AB", "BA"}, {"AB"}, {"BA"}, set()
BOTH_WAYS_BUT_ONE = "from,to\nA,B\nB,C\nC,B\nC,D\nD,C\nD,A\nA,D\n"


def ring(**first_edge):
    graph = nx.cycle_graph("ABCD")
    nx.set_edge_attributes(graph, False, "oneway")
    graph.edges["A", "B"].update(first_edge)
    return graph


def as_csv(graph):
    rows = [{"source": u, "target": v} | data for u, v, data in graph.edges(data=True)]
    return layout("\n".join(",".join(map(str, row)) for row in [rows[0], *map(dict.values, rows)]))


CARRIERS = {
    "csv": as_csv,
    "edgelist": lambda graph: layout("\n".join(nx.generate_edgelist(graph))),
    "graphml": lambda graph: layout("\n".join(nx.generate_graphml(graph))),
    "node-link": lambda graph: layout(json.dumps(nx.node_link_data(graph))),
    "object": lambda graph: Instance.from_networkx(graph, [], []),
}


@pytest.mark.parametrize(
    ("text", "options", "moves"),
    [
        ("from,to,direction\nA,B,one-way\nB,C,one-way\nC,D,one-way\nD,A,one-way\n", {}, 3),
        ("u;v;length;oneway\nA;B;4,5;TRUE\nB;C;2;FALSE\nC;D;4,5;FALSE\nD;A;2;FALSE\n", {}, 3),
        ("source,target,blocked\nA,B,yes\nB,C,no\nC,D,no\nD,A,no\n", {}, 3),
        (json.dumps(nx.node_link_data(ring(oneway=True))), {}, 3),
        ("\n".join(nx.generate_graphml(ring(oneway=True))), {}, 3),
        (BOTH_WAYS_BUT_ONE, {}, 1),
        (BOTH_WAYS_BUT_ONE, {"direction": "one-way"}, 3),
    ],
    ids=range(7),
)
def test_no_plan_drives_against_a_lane(text, options, moves):
    instance = parse(text, starts="B", targets="A", **options)
    assert (len(instance.nodes), solve(instance).stats.moves) == (4, moves)


@pytest.mark.parametrize("carrier", CARRIERS)
@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("oneway", True, FORWARD),
        ("One Way", "YES", FORWARD),
        ("oneway", "no", BOTH),
        ("oneway", -1, BACKWARD),
        ("is_directed", 1.0, FORWARD),
        ("directed", "true", FORWARD),
        ("bidirectional", False, FORWARD),
        ("Two-way?", "y", BOTH),
        ("direction", "forward", FORWARD),
        ("Direction", "Backward", BACKWARD),
        ("direction", "both", BOTH),
        ("direction", "NE", BOTH),
        ("direction", "N", BOTH),
        ("direction", 270, BOTH),
        ("dir_flag", -1, BOTH),
        ("Type", "Directed", FORWARD),
        ("type", "aisle", BOTH),
        ("blocked", 1, CLOSED),
        ("isClosed", "False", BOTH),
        ("enabled", False, CLOSED),
        ("status", "closed", CLOSED),
    ],
)
def test_every_spelling_in_every_carrier(carrier, name, value, expected):
    instance = CARRIERS[carrier](nx.Graph([("A", "B", {name: value})]))
    assert arcs(instance) == expected
    assert sorted(instance.nodes) == ["A", "B"]


@pytest.mark.parametrize("carrier", CARRIERS)
@given(st.lists(st.tuples(st.sampled_from([0, 1, -1]), st.booleans()), min_size=9, max_size=9))
def test_each_edge_keeps_its_own_rule_and_length(carrier, rules):
    graph, expected = nx.Graph(), {}
    for index, (way, is_blocked) in enumerate(rules):
        tail, head = "ABCDEFGHIJ"[index : index + 2]
        graph.add_edge(tail, head, oneway=way, blocked=is_blocked, length=index + 0.5)
        moves = [tail + head] * (way >= 0) + [head + tail] * (way <= 0)
        expected |= dict.fromkeys([] if is_blocked else moves, index + 0.5)
    instance = CARRIERS[carrier](graph)
    assert arcs(instance) == expected.keys()
    listed = ["".join(pair) for pair in [*instance.edges, *instance.one_way]]
    assert instance.lengths.tolist() == [expected[move] for move in listed]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A B 2 one-way\nB C 3 both\n", {"AB", "BC", "CB"}),
        ("from,to,oneway\nA,B,\nB,C,x\n", {"AB", "BA", "BC"}),
        ("from,to,two way\nA,B,\nB,C,x\n", {"AB", "BC", "CB"}),
        ("from,to,oneway,oneway\nA,B,,yes\nB,C,yes,\n", {"AB", "BC"}),
        ("from,to,oneway,blocked\nA,B,yes,yes\nB,A,yes,no\n", BACKWARD),
        ("from,to,direction\nA,B,1\nB,C,180\n", {"AB", "BA", "BC", "CB"}),
        ("P,Q,oneway\nA,B,1\nB,C,0\n", {"AB", "BC", "CB"}),
        ("# floor 2\n\nA B {}\n# note\nB C {'oneway': True}\n", {"AB", "BA", "BC"}),
    ],
)
def test_columns_as_people_fill_them_in(text, expected):
    assert arcs(layout(text)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,oneway\nA,B,no\nB,C,maybe\n", "a:3: The edge from 'B' to 'C' has 'maybe' as"),
        ("from,to,direction\nA,B,1\nB,C,2\n", "a:3: The edge from 'B' to 'C' has '2' as"),
        ("from,to,closed\nA,B,on Sundays\n", "as its closed. Give yes or no, or"),
        ("from,to,oneway,bidirectional\nA,B,yes,yes\n", "a:2: The edge from 'A' to 'B' contra"),
        ("from,to,blocked\nA,B,yes\nB,A,no\n", "a:2: The edge from 'A' to 'B' is closed, but"),
        ("from,to,length,oneway\n1,2,2,0,1\n", "a:2: This row has 5 cells"),
    ],
)
def test_doubt_is_refused(text, message):
    assert message in refusal(text, "a", starts=[], targets=[])


@pytest.mark.parametrize("size", [3, 40_000])
def test_a_list_of_lanes_gets_a_notice(size, caplog):
    rows = [f"{n},{n + 1}\n{n + 1},{n}\n" for n in range(size)]
    layout("".join(rows))
    layout("".join(f"{n},{n + 1}\n" for n in range(size)))
    layout("".join(rows) + f"{size},0\n", direction="two-way")
    assert not caplog.messages
    layout("".join(rows) + f"{size},0\n")
    assert f"on line {2 * size + 1}" in caplog.text
    assert "--direction one-way" in caplog.text


@pytest.mark.parametrize("carrier", ["graphml", "node-link", "object"])
def test_the_ends_of_an_undirected_edge_may_be_swapped(carrier, caplog):
    kept = nx.Graph([("A", "B", {"oneway": True, "from": "B", "to": "A"})])
    assert arcs(CARRIERS[carrier](kept)) == BACKWARD
    assert not caplog.messages
    CARRIERS[carrier](ring(oneway=True))
    assert "read as written" in caplog.text


@pytest.mark.parametrize("carrier", ["graphml", "node-link", "object"])
def test_a_closed_node_and_a_two_way_edge_of_a_directed_graph(carrier):
    graph = nx.DiGraph([("A", "B", {"bidirectional": True}), ("B", "C", {}), ("A", "D", {})])
    graph.nodes["C"]["blocked"] = True
    assert arcs(CARRIERS[carrier](graph)) == {"AB", "BA", "AD"}


@pytest.mark.parametrize(
    ("key", "data", "expected"),
    [
        ("", '<y:Arrows source="none" target="standard"/>', FORWARD),
        ("", '<y:Arrows source="delta" target="none"/>', BACKWARD),
        ("", '<y:Arrows source="none" target="none"/>', BOTH),
        ("", '<y:Arrows source="standard" target="standard"/>', BOTH),
        ('<key id="k" for="edge" attr.name="oneway"><default>-1</default></key>', "", BACKWARD),
        ('<key id="d" attr.name="closed"><default>true</default></key>', "false", FORWARD),
    ],
)
def test_arrowheads_and_defaults_in_graphml(key, data, expected):
    text = f"""<graphml xmlns:y="y">{key}<graph edgedefault="directed">
        <edge source="A" target="B"><data key="d">{data}</data></edge></graph></graphml>"""
    assert arcs(layout(text)) == expected


@pytest.mark.parametrize(
    ("text", "one_way", "two_way"),
    [
        ("from,to,oneway\nA,B,no\nB,C,-1\nC,D,?\n", "AB CB CD", "AB BA BC CB CD DC"),
        ("from,to,closed\nA,B,no\nB,A,yes\nB,C,yes\n", "AB", "AB BA"),
        (JSON.replace("Süd", "B"), "AB BC CD", "AB BA BC CB CD DC"),
        (NAV2, "AD", "AD DA"),
        (ROADMAP_YAML, "Ano no010", "Ano noA no010 010no"),
    ],
    ids=range(5),
)
def test_the_option_outweighs_the_file_but_opens_nothing(text, one_way, two_way):
    assert arcs(layout(text, direction="one-way")) == set(one_way.split())
    assert arcs(layout(text, direction="two-way")) == set(two_way.split())


def test_the_option_is_checked():
    assert "Give one-way or two-way" in refusal("A,B\n", direction="up")
    assert "--direction is for files that list edges" in refusal(MAP, direction="one-way")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("from,to,aisle\nA,B,One-way\nB,C,both\n", {"AB", "BC", "CB"}),
        ("A -> B\nB <- C\nC -- D\n", {"AB", "CB", "CD", "DC"}),
    ],
)
def test_values_that_explain_themselves_need_no_known_heading(text, expected):
    assert arcs(layout(text)) == expected


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("from,to,note\nA,B,blocked\n", "'note' is not used, though it says 'blocked'"),
        ("from,to,closed\nA,B,2021-01-02\n", "'closed' is not used"),
        ("from,to,open\nA,B,9:00\n", "'open' is not used"),
        ("from,to,available\nA,B,1\nA,B,12\n", "'available' is not used"),
        ("from,to,access\nA,B,no\n", "access is 'no'"),
        ("# Directed graph: web.txt\n# FromNodeId\tToNodeId\nA\tB\n", "--direction one-way"),
    ],
)
def test_what_may_be_a_rule_gets_a_notice(text, notice, caplog):
    assert arcs(layout(text)) == BOTH
    assert notice in caplog.text


def test_a_node_that_cannot_be_dragged_is_not_closed():
    graph = nx.path_graph("AB")
    graph.nodes["A"]["locked"] = True
    assert arcs(Instance.from_networkx(graph, [], [])) == BOTH


@pytest.mark.parametrize("carrier", ["graphml", "node-link", "object"])
def test_each_way_of_a_two_way_street_keeps_its_own_closure(carrier):
    graph = nx.DiGraph()
    graph.add_edge("A", "B", oneway=False, blocked=True)
    graph.add_edge("B", "A", oneway=False, blocked=False)
    assert arcs(CARRIERS[carrier](graph)) == BACKWARD


def test_a_two_way_row_does_not_open_a_closed_one():
    text = "u,v,oneway,blocked\nA,B,False,True\nB,A,False,False\n"
    assert "another row lists it the other way round" in refusal(text)
    assert arcs(layout(text, direction="one-way")) == BACKWARD


def test_from_and_to_that_name_other_things_leave_the_order_in_doubt(caplog):
    CARRIERS["graphml"](ring(oneway=True, **{"from": "08:00", "to": "17:00"}))
    assert "read as written" in caplog.text


@pytest.mark.parametrize("default", ["directed", "undirected"])
@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ('isDirect="true"', {"AB"}),
        ('isDirect="false"', {"AB", "BA"}),
        ('isDirect="true" directed="false"', {"AB", "BA"}),
        ('isDirect="false" directed="true"', {"AB"}),
    ],
)
def test_who_says_whether_a_graphml_edge_is_directed(default, stated, expected):
    edge = f'<edge source="A" target="B" {stated}/>'
    instance = layout(f'<graphml><graph edgedefault="{default}">{edge}</graph></graphml>')
    assert (arcs(instance), instance.notices) == (expected, ())
