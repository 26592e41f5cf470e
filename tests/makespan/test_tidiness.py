from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

import pebbleplan
from pebbleplan.model.plan import Chunk
from pebbleplan.search.makespan.search import Effort
from pebbleplan.search.schedule import remove_waits
from tests.graph.layouts import Layout, grid_edges, random_layout
from tests.makespan.shapes import NO_LANES, layout_of, open_floor, two_rooms
from tests.oracles.makespan import arcs_of, makespan_by_flow


def beside_a_long_walk(size, edges, starts, targets):
    """Adds a component in which one pebble needs 20 steps, so that the others have time to lose."""
    walk = list(pairwise(range(size, size + 21)))
    edges, starts, targets = [*edges, *walk], [*starts, size], [*targets, size + 20]
    return Layout(size + 21, np.array(edges), NO_LANES, np.array(starts), np.array(targets))


def test_a_pebble_on_a_target_stays_if_there_is_an_equal_way_round_it(solve):
    for parked in range(1, 8):
        found = solve(beside_a_long_walk(9, grid_edges(3, 3), [0, parked], [8, parked]))
        assert parked not in [here for _, here, _ in found.chunks]
        assert found.sum_of_costs == 20 + 4


@pytest.mark.parametrize(("starts", "targets"), [([0, 5, 9], [6]), ([6], [0, 5, 9])])
def test_the_nearest_spare_is_used(solve, starts, targets):
    found = solve(beside_a_long_walk(10, pairwise(range(10)), starts, targets))
    assert (found.moves, found.sum_of_costs) == (20 + 1, 20 + 1)


def test_an_open_floor_costs_little_more_than_its_moves(solve):
    layout = open_floor(40, 400)
    assert solve(layout).sum_of_costs < 1.1 * solve(layout, time_limit=0).moves


def test_a_crowd_is_planned_almost_as_well_as_from_below(solve):
    layout = layout_of(pebbleplan.generate("uniform", 3000, 1500, seed=1))
    built = solve(layout)
    assert solve(layout, effort=Effort(crowd=0)).sum_of_costs < 1.08 * built.sum_of_costs


def positions(starts, rows, makespan):
    """For each time, where each pebble is."""
    moves = defaultdict(dict)
    for step, here, there in rows:
        moves[step][here] = there
    history = [list(starts)]
    for step in range(makespan):
        history.append([moves[step].get(node, node) for node in history[-1]])
    return np.array(history, int).reshape(makespan + 1, -1)


def could_arrive_sooner(arcs, history, pebble):
    """Whether a pebble could be home sooner, in no more moves, while all others do as they did."""
    own, others = history[:, pebble], np.delete(history, pebble, axis=1)
    steps = np.flatnonzero(np.diff(own))
    fewest = {own[0]: 0}
    for time in range(steps.max(initial=-1) + 1):
        if fewest.get(own[-1], np.inf) <= len(steps) and own[-1] not in others[time:]:
            return True
        oncoming, following = set(zip(others[time + 1], others[time], strict=True)), dict(fewest)
        for here, there in arcs - oncoming:
            if here in fewest:
                following[there] = min(following.get(there, np.inf), fewest[here] + 1)
        fewest = {node: moves for node, moves in following.items() if node not in others[time + 1]}
    return False


def test_no_pebble_could_be_home_sooner_by_itself(solve):
    layouts = [two_rooms(6, 25, [0, 3]), *(random_layout(seed, 40) for seed in range(150))]
    for layout in layouts:
        if makespan_by_flow(*layout) is not None:
            found = solve(layout)
            history = positions(layout.starts.tolist(), found.chunks, found.makespan)
            arcs = set(map(tuple, arcs_of(layout.edges, layout.one_way).tolist()))
            assert not any(could_arrive_sooner(arcs, history, i) for i in range(history.shape[1]))


def without_waits(rows):
    rows = np.array(rows)
    moves, steps = Chunk.join(
        remove_waits(9, Chunk(rows[:, 1:].astype(np.int32), rows[:, 0].copy())).chunks
    )
    return sorted(np.column_stack([steps, moves]).tolist())


def test_a_late_train_sets_off_at_once_but_keeps_its_turn_at_a_crossing():
    train, crossing = [[5, 0, 1], [5, 1, 2], [6, 1, 3]], [[8, 4, 1]]
    assert without_waits(train + crossing) == [[0, 0, 1], [0, 1, 2], [1, 1, 3], [1, 4, 1]]


def test_a_ring_that_only_turns_stands_still():
    assert without_waits([[0, 0, 1], [0, 1, 2], [0, 2, 0], [1, 2, 3]]) == [[0, 2, 3]]


def test_pebbles_scattered_over_a_maze_are_not_taken_for_a_crowd():
    maze = pebbleplan.generate("maze", 20_000, 3000, seed=1)
    fewest = pebbleplan.solve(maze, "count").stats.moves
    assert pebbleplan.solve(maze, "min-makespan").stats.sum_of_costs < 1.005 * fewest
