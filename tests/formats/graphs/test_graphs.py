"""GraphML, node-link JSON, Nav2 and networkx objects."""

import json

import networkx as nx
import pytest
from scipy import sparse

from pebbleplan import InputError, Instance, solve
from tests.formats.samples import GRAPHML, NAV2, NODE_LINK, layout, parse, refusal

ROUTES = {
    "object": lambda graph: Instance.from_networkx(graph, [], []),
    "graphml": lambda graph: layout("\n".join(nx.generate_graphml(graph))),
    "links": lambda graph: layout(json.dumps(nx.node_link_data(graph, edges="links"))),
    "edges": lambda graph: layout(json.dumps(nx.node_link_data(graph, edges="edges"))),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_what_networkx_writes_is_read_back(route, kind, caplog):
    graph = kind(nx.relabel_nodes(nx.gnm_random_graph(30, 70, seed=2, directed=True), str))
    graph.add_node("alone", x=1.5, y=-2.0)
    nx.set_edge_attributes(graph, 2.5, "length")
    instance = ROUTES[route](graph)
    two_way = set(map(tuple, [*instance.edges, *instance.edges[:, ::-1]]))
    arcs = set(nx.DiGraph(graph).edges)
    assert two_way == {(u, v) for u, v in arcs if (v, u) in arcs}
    assert set(map(tuple, instance.one_way)) == arcs - two_way
    assert set(instance.nodes) == set(graph)
    assert instance.positions == {"alone": [1.5, -2.0]}
    assert set(instance.lengths) == {2.5}
    assert not caplog.messages


def test_grid_nodes_become_cells():
    graph = nx.grid_2d_graph(2, 3)
    instance = Instance.from_networkx(graph, [(0, 0)], [(1, 2)])
    assert (instance.starts[0], instance.positions["1,2"]) == ("0,0", [1, 2])
    assert ROUTES["links"](graph).positions == instance.positions


def test_networkx_nodes_that_would_merge_are_refused():
    with pytest.raises(InputError, match="7 and '7' would be one node"):
        Instance.from_networkx(nx.Graph([(7, "7")]), [], [])
    with pytest.raises(InputError, match="not a networkx graph"):
        Instance.from_networkx([(1, 2)], [], [])


def test_the_string_false_is_false():
    assert layout(NODE_LINK).edges.tolist() == [["A", "D"]]


def test_links_by_index():
    text = '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}'
    assert layout(text).edges.tolist() == [[1, 0]]


def test_a_route_graph_is_one_way():
    instance = layout(NAV2)
    assert instance.one_way.tolist() == [["A", "D"]]
    assert instance.positions == {"A": [0.5, 1], "D": [2, 1]}


def test_yed_groups_and_boxes():
    instance = layout("""<!DOCTYPE graphml SYSTEM "graphml.dtd"><graphml xmlns:y="y">
      <graph edgedefault="directed">
        <node id="g"><graph edgedefault="undirected">
          <node id="a"><data key="d">
            <y:ShapeNode><y:Geometry x="3" y="4"/></y:ShapeNode>
          </data></node>
          <node id="b"/><edge source="a" target="b"/>
        </graph></node>
        <edge source="b" target="g"/>
        <edge source="a" target="g" directed="false"/>
      </graph></graphml>""")
    assert instance.edges.tolist() == [["a", "b"], ["a", "g"]]
    assert instance.one_way.tolist() == [["b", "g"]]
    assert instance.positions == {"a": [3, 4]}


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (GRAPHML, 'target="D"', 'target="d"', "'d', which is not among the nodes"),
        (GRAPHML, 'target="D"', "", "input:8: This edge has no target"),
        (GRAPHML, '<edge source="Süd" target="D"', "<hyperedge", "input:8: <hyperedge>"),
        (GRAPHML, '<edge source="Süd" target="D"', '<Edge source="A"', "input:8: <Edge>"),
        (GRAPHML, '"directed"', '"both"', "edgedefault is 'both'"),
        (GRAPHML, "</graph>", "</graph><graph/>", "input:9: A second graph"),
        (GRAPHML, "</graph>", "", "input:10: This is not valid XML"),
        (GRAPHML, "graphml", "gexf", "not GraphML"),
        (NODE_LINK, '"False"', '"maybe"', "directed is 'maybe'"),
        (NODE_LINK, "directed", "Directed", "Did you mean 'directed'?"),
        (NODE_LINK, '"links"', '"edges": [], "links"', "either links or edges"),
        (NODE_LINK, '"target"', '"to"', "links[0]"),
        (NODE_LINK, '{"id": "D"}', "{}", "nodes[1]"),
        (NODE_LINK, '"target": "D"', '"target": 1', "not among the nodes"),
        (NAV2, "endid", "end", "features[2] is neither"),
        (NAV2, '"id": "D"', '"id": "A"', "Two nodes in different places have the id 'A'"),
    ],
    ids=range(16),
)
def test_faults_are_named(text, old, new, message):
    assert message in refusal(text.replace(old, new))


IGRAPH = """<graphml><key id="v_name" for="node" attr.name="name"/><graph edgedefault="directed">
<node id="n0"><data key="v_name">A</data></node><node id="n1"><data key="v_name">B</data></node>
<node id="n2"><data key="v_name">C</data></node><node id="n3"><data key="v_name">D</data></node>
<edge source="n0" target="n1"/><edge source="n1" target="n2"/>
<edge source="n2" target="n3"/><edge source="n3" target="n0"/>
</graph></graphml>"""


@pytest.mark.parametrize(
    ("start", "target", "route"),
    [("B", "A", "B C D A"), ("n1", "n0", "n1 n2 n3 n0"), ("n1", "A", "B C D A")],
)
def test_a_plan_names_the_nodes_as_its_user_did(start, target, route):
    (path,) = solve(parse(IGRAPH, starts=start, targets=target)).paths()
    assert path["route"] == route.split()


def test_a_name_that_two_nodes_share_is_no_name():
    text = IGRAPH.replace(">C<", ">B<")
    assert "'B', an unknown node" in refusal(text, starts="B", targets="A")
    assert parse(text, starts="D", targets="A").nodes.tolist() == ["A", "n1", "n2", "D"]


def test_cells_are_found_among_ids_written_as_tuples():
    text = "\n".join(nx.generate_graphml(nx.grid_2d_graph(2, 3)))
    for start in ("0,0", ["0,0"], "(0, 0)", [(0, 0)]):
        instance = parse(text, starts=start, targets="1,2")
        assert (instance.starts[0], len(instance.nodes), solve(instance).stats.moves) == (
            "(0, 0)",
            6,
            3,
        )


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_matrix, sparse.lil_array])
def test_a_sparse_matrix_is_a_graph(kind):
    instance = Instance(kind([[0, 2, 0, 0], [2, 0, 5, 0], [0, 0, 0, 0], [0, 0, 0, 0]]), [0], [2])
    assert (instance.edges.tolist(), instance.one_way.tolist()) == ([[0, 1]], [[1, 2]])
    assert (instance.lengths.tolist(), instance.nodes.tolist()) == ([2, 5], [0, 1, 2, 3])


def test_doubtful_sparse_matrices(caplog):
    Instance(sparse.csr_array([[0, 1], [0, 0]]), [], [])
    assert "every edge is one-way" in caplog.text
    with pytest.raises(InputError, match="square matrix"):
        Instance(sparse.csr_array([[0, 1], [1, 2], [2, 3]]), [], [])
    with pytest.raises(InputError, match="whole graph"):
        Instance(sparse.eye_array(2), [], [], nodes=[5])


def test_yed_writes_a_label_before_its_placement(caplog):
    node = """<node id="n{}"><data key="d"><y:ShapeNode><y:NodeLabel>{}<y:LabelModel>
      <y:SmartNodeLabelModel/></y:LabelModel> </y:NodeLabel></y:ShapeNode></data></node>"""
    nodes = "".join(node.format(*each) for each in enumerate(["Dock", "n0"]))
    text = f'<graphml xmlns:y="y"><graph>{nodes}<edge source="n0" target="n1"/></graph></graphml>'
    assert parse(text, starts="Dock", targets="n0").edges.tolist() == [["Dock", "n0"]]
    assert not caplog.messages
    assert parse(text, starts="n0", targets="n0").edges.tolist() == [["n0", "n1"]]
    assert "'n0' is one node's id and another's name" in caplog.text
