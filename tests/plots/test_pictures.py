import io
import re
from collections import Counter
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

import pebbleplan
from pebbleplan import InputError, Instance, LimitError, generate
from pebbleplan.plots.animation import animate_plan
from pebbleplan.plots.board import Board
from pebbleplan.plots.demands import draw_instance
from pebbleplan.plots.style import BLUE, GREEN
from pebbleplan.plots.sweep import Trial, draw_sweep
from pebbleplan.studies.recipes import sweep_recipes

TWO_PIECES = Instance(list(pairwise("ABCDEF")), [*"ABF"], [*"CDE"])


def texts(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def frames(gif):
    images = ImageSequence.Iterator(Image.open(io.BytesIO(gif)))
    return [np.asarray(image.convert("RGB")) for image in images]


def nodes_in(colour, frame, instance):
    """The nodes whose centres have this colour."""
    x, y = (Board(instance).points * 100 / 72).astype(int).T
    matches = abs(frame[len(frame) - 1 - y, x] / 255 - to_rgb(colour)).max(axis=1) < 0.02
    return set(instance.nodes[matches].tolist())


def solved(*axes):
    rows = []
    for recipe in sweep_recipes(*axes):
        instance = generate(**vars(recipe))
        stats = vars(pebbleplan.solve(instance, "count").stats)
        rows.append(Trial(recipe, stats | {"expected_moves": pebbleplan.expected_moves(instance)}))
    return rows


def titles(rows):
    return [text for text in texts(draw_sweep(rows, "svg")) if re.search(", [nk] = ", text)]


def test_an_instance_shows_its_ids_demands_and_pieces():
    svg = draw_instance(TWO_PIECES, "svg")
    assert Counter(texts(svg)) >= Counter("ABCDEF1211")
    assert "6 nodes  ·  3 pebbles  ·  5 moves in 2 pieces" in texts(svg)
    assert svg.count(b"stroke: #f97316") == 1  # The smaller piece's one edge.
    assert svg == draw_instance(TWO_PIECES, "svg")


def test_a_grid_is_drawn_as_cells_with_its_first_row_on_top():
    board = Board(Instance([["0,0", "1,0"], ["1,0", "1,1"]], [], []))
    assert board.axes.images[0].get_array()[1:-1, 1:-1].tolist() == [[1, 1], [0, 1]]
    assert board.points[0, 1] > board.points[2, 1]
    assert not board.axes.collections


def test_a_grid_with_a_thin_wall_shows_its_edges():
    assert Board(Instance([["0,0", "1,0"]], [], [], nodes=["1,1"])).axes.collections


def test_given_positions_keep_their_shape():
    positions = {1: [0, 0], 2: [30, 0], 3: [30, 10]}
    points = Board(Instance([[1, 2], [2, 3]], [], [], positions=positions)).points
    assert (points - points[0]) / np.ptp(points[:, 0]) * 30 == pytest.approx(
        np.array([*positions.values()])
    )


def test_names_stay_text_whatever_the_settings():
    instance = Instance([[r"$\frac$", "<b>&"]], [], [], name="$x^$ \x07 日本")
    with matplotlib.rc_context({"text.usetex": True}):
        assert {r"$\frac$", "<b>&", "$x^$ \ufffd 日本"} <= set(
            texts(draw_instance(instance, "svg"))
        )
        assert draw_instance(instance, "png").startswith(b"\x89PNG")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("instance", "caption"),
    [
        (Instance([], [1], [1], nodes=[1]), "0 moves in 0 pieces"),
        (Instance([[1, 2], [3, 4]], [1], [4]), "no plan exists"),
        (Instance([[1, 2], [2, 3]], [1], [2, 3]), "2 targets"),
        (Instance([], [1], [3], one_way=[[1, 2], [2, 3], [3, 1]]), "2 moves"),
        (Instance([["0,0", "999999999,999999999"]], [], []), "2 nodes"),
        (Instance([[1, 2]], [1], [2], positions={1: [5, 5], 2: [5, 5]}), "1 move"),
        (Instance([[1, 2]], [1], [2], positions={1: [-1e308, 0], 2: [1e308, 0]}), "1 move"),
    ],
)
def test_odd_instances_are_drawn(instance, caption):
    assert any(caption in text for text in texts(draw_instance(instance, "svg")))


def test_too_much_and_too_little_get_messages():
    with pytest.raises(LimitError, match="too large to draw: it has 100,001 nodes"):
        draw_instance(generate("path", 100_001, 1), "png")
    with pytest.raises(InputError, match="nothing to draw"):
        draw_instance(Instance([], [], []), "png")


@pytest.mark.parametrize("mode", ["sequential", "timed"])
def test_an_animation_shows_the_pebbles_of_every_step(mode):
    instance = generate("maze", 15, 4, seed=2)
    plan = pebbleplan.solve(instance, mode)
    shown = frames(animate_plan(instance, plan.stream()))
    steps, occupied = plan.steps[-1] + 1, set(instance.starts)
    for step, frame in enumerate(shown[:: (len(shown) - 1) // steps]):
        assert nodes_in(BLUE, frame, instance) | nodes_in(GREEN, frame, instance) == occupied
        tails, heads = plan.moves[plan.steps == step].T
        occupied = occupied - set(tails) | set(heads)
    assert nodes_in(GREEN, shown[-1], instance) == set(instance.targets)


def test_a_plan_without_moves_is_one_frame():
    instance = Instance([[1, 2]], [1], [1])
    assert len(frames(animate_plan(instance, pebbleplan.stream(instance)))) == 1


def test_a_long_plan_and_no_plan_get_messages():
    instance = generate("corridor", 100, 50)
    with pytest.raises(LimitError, match=r"2,500 moves in 2,500 steps.*Mode min-makespan"):
        animate_plan(instance, pebbleplan.stream(instance))
    long = generate("corridor", 3000, 1500)
    with pytest.raises(LimitError, match=r"in 1,000\. A \.png"):  # No mode has fewer moves.
        animate_plan(long, pebbleplan.stream(long, "timed"))
    with pytest.raises(InputError, match="count makes no plan"):
        animate_plan(instance, pebbleplan.stream(instance, "count"))


def test_a_sweep_is_drawn_against_its_longer_list():
    by_size = solved(["uniform"], [10, 100, 1000], [5, "50%"], 2)
    assert titles(by_size) == ["uniform, k = 5", "uniform, k = 50% of n"]
    by_count = solved(["path", "star"], [50], [0, 5, 20, 50])
    assert titles(by_count) == ["path, n = 50", "star, n = 50"]
    assert titles(by_size[1:]) == ["uniform, n = 10", "uniform, n = 100", "uniform, n = 1,000"]


def test_a_sweep_shows_the_closed_form_of_its_own_family():
    legend = " ".join(texts(draw_sweep(solved(["path"], [20], [5]), "svg")))
    assert all(curve in legend for curve in ("k(n−k)", "√(D·", "for paths", "exact expectation"))
    assert "uniform" not in legend


@pytest.mark.parametrize("pebbles", [[0, 3], [1, 2]])
def test_a_sweep_of_few_moves_has_whole_numbers_on_its_axes(pebbles):
    shown = texts(draw_sweep(solved(["star"], [3], pebbles), "svg"))
    ticks = [text for text in shown if text[0].isdigit()]
    assert ticks
    assert all(tick.isdigit() for tick in ticks)


def test_an_unfinished_sweep_says_what_is_missing(caplog):
    rows = solved(["star"], [10, 20], [2])
    waiting = [row._replace(stats=None) for row in rows]
    assert titles([rows[0], waiting[1]]) == ["star, k = 2"]
    assert "lacks 1 job " in caplog.text
    with pytest.raises(InputError, match="No job of the sweep has succeeded"):
        draw_sweep(waiting, "png")


def test_a_sweep_with_too_many_panels_gets_a_message():
    with pytest.raises(LimitError, match="30 panels"):
        draw_sweep(solved(["path", "star"], range(20, 35), range(1, 17)), "png")


def test_a_grid_with_positions_in_metres_is_drawn_by_its_cells():
    cells = ["0,0", "1,0", "1,1"]
    turned = dict(zip(cells, [[0, 0], [0.3, 0.4], [0.7, 0.1]], strict=True))
    assert Board(Instance(pairwise(cells), [], [], positions=turned)).is_grid
    assert not Board(Instance([], [], [], one_way=pairwise(cells), positions=turned)).is_grid
