"""A plan in any of the forms in which a program may hand it over."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from pebbleplan import formats
from pebbleplan.errors import IllegalPlanError, InputError
from pebbleplan.model import fields
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.instance import Instance
from pebbleplan.model.plan import CHUNK_MOVES, Chunk, Plan, PlanStream

AnyPlan: TypeAlias = Plan | PlanStream | str | os.PathLike[str] | Iterable[tuple[Any, Any]]


def plan_chunks(instance: Instance, plan: AnyPlan) -> Iterable[Chunk]:
    """The plan's moves between the instance's node numbers."""
    ids = instance.problem.ids
    if isinstance(plan, str | os.PathLike):
        return formats.read_plan(plan, instance)
    if isinstance(plan, Plan):
        return _numbered(ids, [(plan.moves, plan.steps)])
    if isinstance(plan, PlanStream):
        number = ids.find(plan.ids.values)
        return (Chunk(number[moves], steps) for moves, steps in plan.chunks)
    if not isinstance(plan, Iterable):
        raise InputError(f"The plan is {show(plan)}. Give a plan, a stream or a file's path.")
    return _numbered(ids, plan)


def _numbered(ids: Ids, chunks: Iterable[Any]) -> Iterator[Chunk]:
    made = 0
    for chunk in chunks:
        if isinstance(chunk, Chunk):
            yield chunk
            continue
        if not isinstance(chunk, tuple | list) or len(chunk) != 2:
            raise InputError(f"The plan holds {show(chunk)}. Give (moves, steps) pairs of arrays.")
        moves = fields.id_pairs(chunk[0], "moves").reshape(-1, 2)
        steps = fields.id_list(chunk[1], "steps")
        if steps.dtype != np.int64 or len(steps) != len(moves):
            raise IllegalPlanError(
                f"The plan has {len(moves):,} moves, and the steps {show(steps[:5])} "
                f"({len(steps):,} in all). Give one whole number for each move."
            )
        for first in range(0, len(moves), CHUNK_MOVES):
            some = slice(first, first + CHUNK_MOVES)
            numbers = ids.find(moves[some])
            if numbers.min() < 0:
                move, end = divmod(int(numbers.argmin()), 2)
                yield Chunk(numbers[:move], steps[first : first + move])
                raise IllegalPlanError(
                    f"Move {made + first + move + 1} (step {steps[first + move]}) is illegal: the "
                    f"instance has no node {show(moves[first + move, end])}. "
                    "Is this the plan's own instance?",
                    int(steps[first + move]),
                )
            yield Chunk(numbers, steps[some])
        made += len(moves)
