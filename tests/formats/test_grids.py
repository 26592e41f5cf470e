import networkx as nx
import numpy as np
import pytest

from pebbleplan import InputError, Instance, read
from tests.formats.samples import GRID_YAML, MAP, ROADMAP_YAML, SCENARIO, parse, refusal


def test_a_mask_gives_the_four_connected_graph():
    free = np.random.default_rng(1).random((9, 14)) < 0.7
    pebbles = free & (np.arange(14) == 3)
    instance = Instance.from_grid(free.astype(int), pebbles, pebbles)
    graph = nx.grid_2d_graph(14, 9).subgraph((x, y) for y, x in np.argwhere(free))
    graph = nx.relabel_nodes(graph, lambda cell: f"{cell[0]},{cell[1]}")
    assert set(map(frozenset, instance.edges)) == set(map(frozenset, graph.edges))
    assert instance.positions == {id: list(map(float, id.split(","))) for id in graph}
    assert instance.starts.tolist() == [f"3,{y}" for y in np.flatnonzero(free[:, 3])]


@pytest.mark.parametrize(
    ("starts", "message"),
    [([[0, 1]], r"\(x=1, y=0\), which is not free"), ([[1]], "shape"), ([[0, 2]], "not a mask")],
)
def test_bad_masks_are_refused(starts, message):
    with pytest.raises(InputError, match=message):
        Instance.from_grid([[1, 0]], starts, [[1, 0]])


@pytest.mark.parametrize(
    "text",
    [SCENARIO, SCENARIO.replace("\t", " ").replace("yard", "my maps/yard"), SCENARIO[10:]],
    ids=["tabs", "spaces", "no version"],
)
def test_a_scenario_has_x_as_the_column(text):
    instance = parse(text, "a.scen")
    assert instance.problem.size == 10
    assert (list(instance.starts), list(instance.targets)) == (["0,0", "1,0"], ["3,0", "3,2"])
    assert parse(text, "a.scen", agents=1).targets.tolist() == ["3,0"]


@pytest.mark.parametrize("folder", ["set/scen", "set/maps", "set", "mapf-map", "elsewhere"])
def test_the_map_is_found_nearby_or_given(folder, tmp_path):
    scenario, map = tmp_path / "set/scen/a.scen", tmp_path / folder / "yard.map"
    for path, text in ((scenario, SCENARIO.replace("yard", r"C:\old\yard")), (map, MAP)):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    if folder == "elsewhere":
        with pytest.raises(InputError, match="Give it with --map"):
            read(scenario)
    assert read(scenario, map=map if folder == "elsewhere" else None).problem.size == 10


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("yard.map 4 3 2 0 0 1 1", "(x=2, y=0) is a wall in yard.map, but (x=0, y=2) is free"),
        ("yard.map 4 3 0 1 -1 1 1", "the goal (x=-1, y=1) is outside the 4 × 3 cells"),
        ("yard.map 4 3 1 0 0 1 1", "twice, first on line 3"),
        ("yard.map 4 3 0 1 0 1", "not a scenario's row"),
        ("yard.map 4 3 0 1.5 0 1 1", "not a scenario's row"),
        ("yard.map 4 3 0 1 0 1 1 1", "not a scenario's row"),
        ("other.map 4 3 0 1 0 1 1", "another map"),
    ],
)
def test_no_row_of_a_scenario_is_skipped(row, message):
    error = refusal(f"{SCENARIO}0 {row}\n", "a.scen")
    assert error.startswith("a.scen:4: ")
    assert message in error


def test_a_title_may_stand_above_the_header_but_a_row_may_not(caplog):
    assert parse(f"Yard 2\n{SCENARIO}", "a.scen").starts.tolist() == ["0,0", "1,0"]
    assert parse(f"# Yard\n{MAP}", "a.map", starts=[], targets=[]).problem.size == 10
    assert caplog.text.count("is read as a title") == 2
    assert "a.scen:2: " in refusal(f"0 yard.map 4 3 0 1 0 1 1\n{SCENARIO}", "a.scen")
    assert "begins with the lines" in refusal(f"....\n{MAP}", "a.map")


def test_a_scenario_must_fit_its_map_and_the_agents():
    assert "only 2 are listed" in refusal(SCENARIO, "a.scen", agents=3)
    assert "1 or more" in refusal(SCENARIO, "a.scen", agents=-1)
    assert "map of 9 × 3 cells" in refusal(SCENARIO.replace("\t4\t", "\t9\t"), "a.scen")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (".TG.", ".TG", "a.map:6: This row has 3 cells"),
        (".TG.", ".#G.", "a.map:6: '#' is no terrain"),
        ("height 3", "height 2", "3 rows, but its height is 2"),
        ("height 3\n", "", "begins with the lines"),
    ],
)
def test_a_broken_map_is_refused(old, new, message):
    assert message in refusal(MAP.replace(old, new), "a.map")


def test_yaml_goals_are_pooled():
    grid = parse(GRID_YAML)
    assert sorted(grid.nodes) == ["0,0", "0,1", "1,0", "2,0", "2,1"]
    assert (list(grid.starts), list(grid.targets)) == (["0,1", "0,0"], ["2,1", "2,0"])
    assert parse(ROADMAP_YAML).edges.tolist() == [["A", "no"], ["no", "010"]]
    assert len(parse(ROADMAP_YAML.replace("True", "false")).one_way) == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("*goals", "[[2, 1]]", "different potentialGoals"),
        ("potentialGoals: *goals", "goal: [2, 0]", "different potentialGoals"),
        ("obstacles", "obstacels", "Did you mean 'obstacles'?"),
        ("obstacles", "walls", "no obstacles"),
        ("start: [0, 0], ", "", "agents[1] needs a start"),
        ("start: [0, 0]", "start: [1, 1]", "agents[1].start (x=1, y=1) is a wall"),
        (
            "start: [0, 0]",
            "start: [0, 0], start: [1, 0]",
            "a.yaml:7: The key 'start' appears twice",
        ),
        ("[3, 2]", "[3, 2, 2]", "map.dimensions"),
        ("python/tuple", "python/object/apply:list", "a.yaml:4: The tag"),
        ("  obstacles", "\tobstacles", "a.yaml:3: This is not valid YAML"),
        ("agents:", "dynamic_obstacles: {a: b}\nagents:", "dynamic_obstacles"),
        ("agents:", "---\nagents:", "2 YAML documents"),
    ],
)
def test_faults_in_yaml_are_named(old, new, message):
    assert message in refusal(GRID_YAML.replace(old, new), "a.yaml")
