"""The public files load with the graphs that other readers find in them."""

import csv
import json

import networkx as nx
import numpy as np
import pytest
import yaml

from benchmarks.harness import SHARED
from pebbleplan import InputError, check, read, solve
from pebbleplan.formats import load_record

if not SHARED.is_dir():
    pytest.skip("no public data; set PEBBLEPLAN_TEST_DATA to its folder", allow_module_level=True)


def grid(free):
    graph = nx.grid_2d_graph(*free.T.shape).subgraph(map(tuple, np.argwhere(free.T).tolist()))
    return nx.relabel_nodes(graph, lambda cell: f"{cell[0]},{cell[1]}")


def from_yaml(path):
    document = yaml.safe_load(path.read_text().replace("!!python/tuple", ""))
    if "roadmap" in document:
        return nx.Graph(document["roadmap"]["edges"])
    free = np.ones(document["map"]["dimensions"][::-1], bool)
    for x, y in document["map"]["obstacles"]:
        free[y, x] = False
    return grid(free)


def from_node_link(path):
    document = json.loads(path.read_text()) | {"directed": False, "multigraph": False}
    return nx.node_link_graph(document, edges="links" if "links" in document else "edges")


def from_geojson(path):
    items = [feature["properties"] for feature in json.loads(path.read_text())["features"]]
    graph = nx.DiGraph((item["startid"], item["endid"]) for item in items if "startid" in item)
    graph.add_nodes_from(item["id"] for item in items if "startid" not in item)
    return graph


OTHER_READERS = {
    ".csv": lambda path: nx.Graph(r[1:3] for r in csv.reader(path.read_text().splitlines()[2:])),
    ".edgelist": lambda path: nx.read_edgelist(path, data=False),
    ".graphml": nx.read_graphml,
    ".xml": nx.read_graphml,
    ".json": from_node_link,
    ".geojson": from_geojson,
    ".yaml": from_yaml,
}


@pytest.mark.parametrize(
    "path",
    sorted(path for path in (SHARED / "layouts").iterdir() if path.suffix in OTHER_READERS),
    ids=lambda path: path.name,
)
def test_layouts(path):
    instance = read(path, needs_pebbles=False)
    graph = nx.relabel_nodes(nx.DiGraph(OTHER_READERS[path.suffix](path)), str)
    arcs = [*instance.edges, *instance.edges[:, ::-1], *instance.one_way]
    assert instance.notices == ()
    assert sorted(map(str, instance.nodes)) == sorted(graph)
    assert {(str(u), str(v)) for u, v in arcs} == set(graph.edges)


@pytest.mark.parametrize("path", sorted(SHARED.glob("movingai/*.scen")), ids=lambda path: path.name)
def test_scenarios(path):
    instance = read(path)
    rows = [line.split() for line in path.read_text().splitlines()[1:]]
    lines = (path.parent / rows[0][1]).read_text().splitlines()[4:]
    free = np.array([list(line) for line in lines]) == "."
    assert instance.problem.size == free.sum()
    assert len(instance.edges) == (free[1:] & free[:-1]).sum() + (free[:, 1:] & free[:, :-1]).sum()
    assert instance.starts.tolist() == [f"{row[4]},{row[5]}" for row in rows]
    assert instance.targets.tolist() == [f"{row[6]},{row[7]}" for row in rows]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("shared-start", "node 'A' twice"),
        ("shared-target", "node 'D' twice"),
        ("unknown-node", "'c', an unknown node"),
        ("misspelt-key", "'tragets' is unknown. Did you mean 'targets'"),
        ("half-an-edge", r"edges\[1\] is \['C'\], but it needs two ends"),
    ],
)
def test_refusals(name, message):
    cases = map(json.loads, (SHARED / "cases.jsonl").read_text("utf-8").splitlines())
    (instance,) = (case["instance"] for case in cases if case["case"] == name)
    with pytest.raises(InputError, match=f"^here: .*{message}"):
        load_record(json.dumps(instance).encode(), "json", "here")


def rows_of(folder):
    lines = (SHARED / folder / "expected.jsonl").read_text("utf-8").splitlines()
    rows = [row for row in map(json.loads, lines) if "least_makespan" not in row]
    return [pytest.param(SHARED / folder, row, id=row["file"]) for row in rows]


@pytest.mark.parametrize(("folder", "row"), [*rows_of("faults"), *rows_of("fleet")])
def test_expected_answers(folder, row, caplog):
    options = {key: row[key] for key in ("starts", "targets", "agents", "direction") if key in row}
    if refusal := row.get("or_refused_as", "refused_with" in row and "line 1, column 40"):
        with pytest.raises(InputError, match=refusal):
            read(folder / row["file"], **options)
        return
    instance = read(folder / row["file"], **options)
    assert row.get("notice", "") in caplog.text
    assert len(instance.notices) <= 3
    if "plan" in row:
        stats = check(instance, folder / row["plan"])
        assert (stats.moves, stats.makespan) == (row["plan_moves"], row["plan_makespan"])
        return
    assert (len(instance.nodes), solve(instance).stats.moves) == (row["nodes"], row["moves"])
    if "least_length" in row:
        length = solve(instance, by_length=True).stats.length
        assert length == pytest.approx(row["least_length"], abs=1e-3)


def test_a_building_is_refused_with_the_command_that_makes_its_graph():
    with pytest.raises(InputError, match="building_map_generator nav"):
        read(SHARED / "fleet/rmf/lift_queue.building.yaml")
