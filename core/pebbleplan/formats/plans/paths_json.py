"""Plans as JSON: a list with each pebble's `route` and arrival `times`. Held in memory."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.files import gather, limited
from pebbleplan.formats.plans.paths import LATEST, moves_along
from pebbleplan.formats.text.json_document import parse_json
from pebbleplan.model import fields
from pebbleplan.model.ids import show
from pebbleplan.model.plan import Chunk, PlanStream
from pebbleplan.model.problem import Problem


def write_paths(plan: PlanStream) -> Iterator[bytes]:
    """A pebble to a line."""
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
    lines = ",\n".join(map(encode, plan.paths()))
    return iter([f"[\n{lines}\n]\n".encode()])


def read_paths(blocks: Iterable[bytes], problem: Problem) -> Iterator[Chunk]:
    """The moves of all pebbles, by step. A node repeated in a path is a wait."""
    paths = parse_json(gather(limited(blocks)))
    if not isinstance(paths, list):
        raise InputError(
            'The JSON is not a list of paths, like [{"route": [...], "times": [...]}].'
        )
    for index, path in enumerate(paths):
        if not _is_path(path):
            raise InputError(
                f"Path {index} is {show(path)}. Give a route of nodes, and for each node a time of "
                "arrival, in whole numbers that rise from 0."
            )
    visited = fields.id_list(list(chain.from_iterable(path["route"] for path in paths)), "route")
    times = np.fromiter(chain.from_iterable(path["times"] for path in paths), np.int64)
    yield from moves_along(problem.ids.find(visited), times, problem, lambda at: show(visited[at]))


def _is_path(path: Any) -> bool:
    if not isinstance(path, dict):
        return False
    nodes, times = path.get("route"), path.get("times")
    return (
        isinstance(nodes, list)
        and isinstance(times, list)
        and len(nodes) == len(times)
        and set(map(type, times)) == {int}
        and times[0] == 0
        and times[-1] < LATEST
        and times == sorted(set(times))
    )
