"""The step at one junction of a tree, against the definition of its least cut."""

from random import Random

import numpy as np
import pytest

from pebbleplan import Instance
from pebbleplan.kernels.jit import kernel
from pebbleplan.search.makespan.trees.merge import Desk, Profiles, Trial, merge, write_profile
from pebbleplan.search.makespan.trees.skeleton import skeleton_of
from pebbleplan.tree.rooting import root_forest

MARGIN = 45
"""Keeps the queues clear of both ends of the horizon."""


@kernel
def merged(junctions, profiles, trial, desk, tokens):
    offered, needed = merge(junctions, 0, profiles, trial, desk)
    return write_profile(desk.offers[:offered], desk.needs[:needed], trial.horizon, tokens, 0)


def spider(lengths):
    """The junctions of a root with a corridor of each length, and the lengths in their order."""
    edges = [
        (f"{leg}.{i}" if i else "root", f"{leg}.{i + 1}")
        for leg, length in enumerate(lengths)
        for i in range(length)
    ]
    feet = [f"{leg}.{length}" for leg, length in enumerate(lengths)]
    problem = Instance(edges, feet, feet).problem
    junctions = skeleton_of(problem, root_forest(problem)).junctions
    return junctions, junctions["length"][1:].tolist()


def random_profile(random, span):
    density, kind, tokens = random.random(), random.randrange(2), []
    fickleness = random.random()
    for time in range(MARGIN, MARGIN + span):
        kind = random.randrange(2) if random.random() < fickleness else kind
        if random.random() < density:
            tokens.append(2 * time + kind)
    return tokens


def stock(tokens, horizon):
    """For each time up to the horizon and one more, the offers less the needs before it."""
    change = np.zeros(horizon + 2, int)
    for token in tokens:
        change[token // 2 + 1] += 1 - 2 * (token % 2)
    return change.cumsum()


def least_cuts(stocks, lengths):
    """For each y, the least over a ≤ y ≤ b of b − a and each child's least stock within reach."""
    times = np.arange(len(stocks[0]))
    is_ordered = times[:, None] <= times
    cost = np.where(is_ordered, times - times[:, None], 10**6)
    for own, length in zip(stocks, lengths, strict=True):
        lowest = np.minimum.accumulate(np.where(is_ordered, own, 10**3), axis=1)
        cost += lowest[np.ix_(np.maximum(times - length, 0), np.minimum(times + length, times[-1]))]
    from_before = np.minimum.accumulate(cost, axis=0)
    return np.where(is_ordered, from_before, 10**6).min(axis=1)


def assert_least_cut(junctions, lengths, children, span):
    horizon = span + 2 * MARGIN
    ends = np.cumsum([0, 0, *map(len, children)], dtype=np.int32)
    tokens = np.array([token for child in children for token in child], np.int32)
    profiles, result = Profiles(tokens, np.column_stack([ends[:-1], ends[1:]])), tokens.copy()
    count = merged(junctions, profiles, Trial(horizon, span), Desk.of(len(tokens)), result)
    least = least_cuts([stock(child, horizon) for child in children], lengths)
    assert stock(result[:count], horizon).tolist() == least.tolist(), children


def test_the_merged_profile_is_the_least_cut_at_every_time():
    random = Random(1)
    spiders = [spider(legs) for legs in ([1], [3], [1, 1], [1, 2], [1, 1, 1], [1, 1, 2, 4])]
    for _ in range(1500):
        junctions, lengths = random.choice(spiders)
        span = random.randint(4, 48 // len(lengths))
        assert_least_cut(junctions, lengths, [random_profile(random, span) for _ in lengths], span)


@pytest.mark.parametrize(
    "children",
    [
        ["-3", "+0 +1 -3 -5", "+0 +2 -3 -4 -5"],
        ["+4 +5 +6 -7 -8 -9", "+4 +5 -7 -8 -9", "-7"],
        ["+10 +11 +12 -13 -14 -15", "+10 -14", "-13 -15"],
        ["+2 +4 +5 +7 +8 -16", "-11 -12 -13 -15 -16", "+2 +3 +4 -15"],
        ["+1 +2 +3 +4 +5 -12 -13 -14 -15", "+1 +2 +4 -5 -6 -9 -12 -13 -14 -15"],
    ],
)
def test_needs_queue_by_the_slots_of_their_offers_and_not_by_their_times(children):
    """Few random cases tell the two apart. Here + is an offer, and − a need."""
    profiles = [
        [2 * (MARGIN + int(word[1:])) + (word[0] == "-") for word in child.split()]
        for child in children
    ]
    assert_least_cut(*spider([1] * len(children)), profiles, 17)
