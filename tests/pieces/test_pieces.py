from collections import defaultdict
from dataclasses import replace
from itertools import chain
from random import Random

import numpy as np
import pytest

from pebbleplan import IllegalPlanError, Instance, InternalError, generate, solve
from pebbleplan.checker.forest import check_arcs
from pebbleplan.model.layout import Layout
from pebbleplan.model.plan import Chunk, PlanStream
from pebbleplan.modes.options import Options
from pebbleplan.pieces.interleaving import interleave
from pebbleplan.pieces.table import split_up
from tests.oracles.rules import both_ways, play, rows_of
from tests.tree.shapes import random_tree


def solve_pieces(instance, options, piece_moves):
    """Last to first, since no piece may depend on another."""
    split = split_up(instance.problem, options, piece_moves)
    chunks, pieces, receipts = defaultdict(list), [], []
    for region, own in reversed(list(split.pieces())):
        for piece in reversed(own):
            solver = split.solver(region)
            made = []
            receipts.insert(0, solver.solve(piece, made.append))
            pieces.insert(0, piece)
            chunks[piece.strand][:0] = made
    return split, [chunks[region] for region in sorted(chunks)], pieces, receipts


def merge(split, options, pieces, receipts):
    solved = list(zip(pieces, receipts, strict=True))
    return split.merge(split.confirm(), options, solved, lambda: split.route.problem).stats


def merged_plan(instance, options, piece_moves):
    split, chunks, pieces, receipts = solve_pieces(instance, options, piece_moves)
    stats = merge(split, options, pieces, receipts)
    moves = interleave(chunks) if options.method.has_time else chain(*chunks)
    return PlanStream(*split.names(), options.mode, stats, moves).collect()


@pytest.mark.parametrize("mode", ["sequential", "timed"])
def test_pieces_of_any_size_make_a_legal_plan_with_the_fewest_moves(mode):
    random, options = Random(1), Options(mode, allow_spare=True)
    for _ in range(400):
        edges, starts, targets = random_tree(random, 40)
        edges += [random.sample(edges[0] + edges[-1], 2) for _ in range(random.choice([0, 0, 3]))]
        targets = targets[random.choice([0, 0, 2]) :]
        instance = Instance(edges, starts, targets)
        whole = solve(instance, mode, allow_spare=True)
        plan = merged_plan(instance, options, random.choice([1, 5, 30, 10**6]))
        assert play(both_ways(edges), starts, rows_of(plan)).keys() >= set(targets)
        assert [path["route"][0] for path in plan.paths()] == starts
        assert vars(plan.stats) | {"seconds": 0} == vars(whole.stats) | {"seconds": 0}
        assert np.array_equal(plan.steps, whole.steps)
        assert mode == "sequential" or np.array_equal(plan.moves, whole.moves)


@pytest.mark.parametrize("mode", ["sequential", "timed"])
@pytest.mark.parametrize("recipe", [("uniform", 200_000, 20_000), ("corridor", 2000, 1000)])
def test_no_piece_is_twice_the_aim_and_few_are_small(mode, recipe):
    instance, options = generate(*recipe), Options(mode)
    *_, pieces, receipts = solve_pieces(instance, options, 30_000)
    sizes = [piece.moves for piece in pieces]
    assert max(sizes) <= 60_000 and len(sizes) <= 2 * sum(sizes) / 30_000
    assert [receipt.moves for receipt in receipts] == sizes


def test_many_timed_regions_are_read_in_the_order_of_solve():
    edges = np.array([(v, v + 1) for v in range(30_000) if (v + 1) % 300])
    starts = np.flatnonzero(np.arange(30_000) % 300 < 150)
    instance, options = Instance(edges, starts, starts + 150), Options("timed")
    assert len(list(split_up(instance.problem, options, 10_000).pieces())) == 100
    plan = merged_plan(instance, options, 10_000)
    assert np.array_equal(plan.moves, solve(instance, "timed").moves)


def test_chunks_that_end_within_a_step_keep_their_place():
    def stream(name, *chunks):
        return [Chunk(np.full((len(steps), 2), name), np.array(steps, int)) for steps in chunks]

    merged = Chunk.join(interleave([stream(7, [0, 2], [], [2]), [], stream(8, [1], [2, 3])]))
    assert merged.steps.tolist() == [0, 1, 2, 2, 2, 3]
    assert merged.moves[:, 0].tolist() == [7, 8, 7, 7, 8, 8]


def test_the_least_makespan_is_split_between_components_only():
    edges = [(v, v + 1) for v in range(29) if v % 10 != 9]
    instance = Instance(edges, [0, 1, 10, 20], [8, 9, 15, 20])
    options = Options("min-makespan")
    stats = merged_plan(instance, options, 2).stats
    assert len(solve_pieces(instance, options, 2)[2]) == 2
    assert (stats.moves, stats.makespan, stats.lower_bound, stats.optimal) == (21, 8, 8, True)


def test_a_trees_long_least_makespan_is_stored_as_a_piece_and_not_held():
    problem, options = generate("corridor", 16, 8).problem, Options("min-makespan")
    assert split_up(problem, options, 64).is_whole and not split_up(problem, options, 63).is_whole


@pytest.mark.parametrize("mode", ["sequential", "timed"])
@pytest.mark.parametrize("order", [[0, 2, 1, 3], [1, 2, 3], [0, 1, 3], [0, 1, 2], [0, 1, 1, 3], []])
def test_a_broken_seam_is_refused(mode, order):
    options = Options(mode)
    split, _, pieces, receipts = solve_pieces(generate("corridor", 16, 8), options, 16)
    assert merge(split, options, pieces, receipts).moves == 64 == 16 * len(receipts)
    with pytest.raises(IllegalPlanError):
        merge(split, options, [pieces[i] for i in order], [receipts[i] for i in order])


@pytest.mark.parametrize(
    ("edges", "lanes", "fault"),
    [
        ([["A", "B"], ["A", "C"]], [], "from 'B' to 'C', but no edge"),
        ([["A", "B"]], [["C", "B"]], "from 'B' to 'C', but no edge"),
        ([["B", "C"]], [["B", "A"], ["A", "A"]], "from 'A' to 'B', but no edge"),
    ],
)
@pytest.mark.parametrize("root", "ABC")
def test_a_forest_that_the_instance_does_not_bear_out_is_refused(edges, lanes, fault, root):
    path = Instance([["A", "B"], ["B", "C"]], ["A"], ["C"], root=root).problem
    edges, lanes = (path.ids.find(np.array(x, object).reshape(-1, 2)) for x in (edges, lanes))
    forest = split_up(path, Options(), 100).route.forest
    claimed = forest.node, forest.parent, forest.demand < 0
    check_arcs(path, *claimed)
    check_arcs(replace(path, layout=Layout(path.ids, edges[:0], path.edges)), *claimed)
    with pytest.raises(IllegalPlanError, match=fault):
        check_arcs(replace(path, layout=Layout(path.ids, edges, lanes)), *claimed)


def test_a_piece_may_only_cross_edges_the_way_that_was_confirmed():
    options = Options()
    split = split_up(Instance([["A", "B"], ["B", "C"]], ["A"], ["C"]).problem, options, 1)
    ((region, (piece, *_)),) = split.pieces()
    solver = split.solver(region._replace(rises=~region.rises))
    with pytest.raises(InternalError, match="no edge leads from 'A' to 'B'"):
        solver.solve(piece, lambda chunk: 0)
