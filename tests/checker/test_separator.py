from contextlib import nullcontext
from random import Random

import numpy as np
import pytest

from pebbleplan import IllegalPlanError, Instance
from pebbleplan.checker.separator import check_separator


def avoids(arcs, starts, targets, pairs, bound):
    """Whether a walk from a start at time 0 to a target at `bound` − 1 meets none of the pairs."""
    here = {v for v in starts if (v, 0) not in pairs}
    for time in range(1, bound):
        here = {v for v in here | {v for u, v in arcs if u in here} if (v, time) not in pairs}
    return bool(here & set(targets))


def test_the_sweep_agrees_with_sets_on_random_pairs():
    random, verdicts = Random(1), []
    for _ in range(3000):
        size, bound = random.randint(8, 14), random.randint(1, 6)
        lanes = [(random.randrange(size), random.randrange(size)) for _ in range(size)]
        starts, targets = random.sample(range(size), 7), random.sample(range(size), 7)
        ends = [v for v in targets if random.random() < 0.8]
        pairs = [(random.choice(ends or starts), random.randrange(bound)) for _ in range(2)]
        pairs += [(v, random.choice([bound - 1, bound - 1, 0])) for v in ends[:4]]
        problem = Instance([], starts, targets, nodes=range(size), one_way=lanes).problem
        numbered = np.array([(problem.ids.find([v])[0], time) for v, time in pairs])
        try:
            check_separator(problem, numbered, bound)
        except IllegalPlanError:
            verdicts.append(False)
        else:
            verdicts.append(True)
        assert verdicts[-1] != avoids(lanes, starts, targets, set(pairs), bound)
    assert 30 < sum(verdicts) < 2970


@pytest.mark.parametrize(
    ("pairs", "bound", "fault"),
    [
        ([(2, 1)], 3, None),
        ([], 2, None),
        ([], 3, "a walk to 3 avoids it"),
        ([(2, 1)], 4, "avoids it"),
        ([(0, 0), (1, 0)], 9, "as many pairs"),
        ([(5, 1)], 3, "unknown node"),
        ([(2, 3)], 3, "time out of range"),
    ],
)
def test_two_pebbles_at_one_door(pairs, bound, fault):
    problem = Instance([(0, 1), (0, 2), (1, 2), (2, 3), (2, 4)], [0, 1], [3, 4]).problem
    pairs = np.array(pairs, np.int64).reshape(-1, 2)
    if fault is None:
        assert check_separator(problem, pairs, bound) is None
    else:
        with pytest.raises(IllegalPlanError, match=fault):
            check_separator(problem, pairs, bound)


@pytest.mark.parametrize("stride", [1, 2])
def test_a_hub_that_is_blocked_again_and_again_is_checked_in_linear_time(stride):
    """Looking at all its leaves each time would take 10¹⁰ steps or more."""
    leaves = np.arange(1, 300_001)
    star = Instance(np.column_stack([0 * leaves, leaves]), leaves[:100_000], leaves[-100_000:])
    times = np.arange(1, 100_000, stride)
    pairs = np.column_stack([np.full(len(times), star.problem.ids.find([0])[0]), times])
    if stride == 1:
        check_separator(star.problem, pairs, 100_001)
    with pytest.raises(IllegalPlanError, match="avoids it"):
        check_separator(star.problem, pairs, 100_002)


def test_the_sweep_agrees_with_sets_where_few_nodes_are_blocked_often():
    random, verdicts = Random(2), []
    for _ in range(1000):
        bound = random.randint(3, 9)
        lanes = [(random.randrange(5), random.randrange(5)) for _ in range(7)]
        lanes += [(5, 0), (1, 6)]
        pairs = [(random.randrange(6), random.randrange(bound)) for _ in range(3 * bound)]
        starts, targets = [5, *range(7, 40)], [6, *range(40, 73)]
        problem = Instance([], starts, targets, nodes=range(73), one_way=lanes).problem
        numbered = np.array([(problem.ids.find([v])[0], time) for v, time in pairs])
        verdicts.append(avoids(lanes, starts, targets, set(pairs), bound))
        with pytest.raises(IllegalPlanError) if verdicts[-1] else nullcontext():
            check_separator(problem, numbered, bound)
    assert 30 < sum(verdicts) < 970
