"""An instance as a job's source, and back."""

import json
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from pebbleplan import formats
from pebbleplan.errors import DamagedError, InputError
from pebbleplan.kernels.arrays import IdArray, flags
from pebbleplan.model import fields
from pebbleplan.model.driving.details import Details
from pebbleplan.model.ids import Ids, LateIds
from pebbleplan.model.instance import Instance, from_problem
from pebbleplan.model.labels import checked_labels
from pebbleplan.model.layout import Layout, per_layout
from pebbleplan.model.limits import MAX_NODES
from pebbleplan.model.problem import Problem
from pebbleplan_storage.arrays import (
    Array,
    digest_of,
    pack_arrays,
    pack_in_place,
    unpack_arrays,
    unpacked_size,
)
from pebbleplan_storage.bulk import PART_BYTES
from pebbleplan_storage.database import Database
from pebbleplan_storage.inputs.layouts import read_layout
from pebbleplan_storage.records import Document, Placement, Rejected, Source
from pebbleplan_storage.unjoined import Unjoined

# A smaller layout costs less to keep with each job than to look up.
_FEWEST_NODES_AND_EDGES, _FEWEST_WITH_DETAILS = 500, 20
_NEVER_IN_UTF8 = b"\xff"


def is_worth_sharing(layout: Layout) -> bool:
    size = layout.size + len(layout.edges) + len(layout.one_way)
    return size >= (_FEWEST_WITH_DETAILS if layout.details else _FEWEST_NODES_AND_EDGES)


def source_of(instance: Instance, place: str) -> Document | Placement:
    """Of many instances on one `Layout`, only the first takes the time to pack it."""
    problem = instance.problem
    if not is_worth_sharing(problem.layout):
        return Document(formats.pack(instance), "msgpack", place)
    layout = _pack_layout(problem.layout)
    facts = [instance.name, problem.root, *([instance.labels] if instance.labels else [])]
    pebbles = pack_arrays(facts, [problem.starts, problem.targets])
    return Placement(digest_of(layout), problem.size, pebbles, place, layout)


def build_instance(source: Source, layout_of: Callable[[str], Layout]) -> Instance:
    """`layout_of` gives the layout that has a digest."""
    if isinstance(source, Document):
        return formats.load_record(source.data, source.kind, source.place)
    if isinstance(source, Placement):
        return _place_pebbles(layout_of(source.digest), source.pebbles)
    if isinstance(source, Rejected):
        raise InputError(source.error)
    from pebbleplan.studies.generators import generate  # Only sweeps should wait for it to load.

    return generate(source.family, source.nodes, source.pebbles, source.seed)


def content_of(source: Document | Placement) -> bytes:
    """The same bytes for the same layout, root and sets of starts and targets, and only then."""
    if isinstance(source, Document):
        problem = formats.load_record(source.data, source.kind, source.place).problem
        digest, root = digest_of(_pack_layout(problem.layout)), problem.root
        pebbles = [problem.starts, problem.targets]
    else:
        match unpack_arrays([source.pebbles], most_bytes=8 * MAX_NODES.value):
            case [[_, int(root), *_], pebbles]:
                digest = source.digest
            case _:
                raise DamagedError("The job's pebbles are damaged.")
    heading = f"{digest} {root} {[nodes.size for nodes in pebbles]}".encode()
    return b"".join([heading, *(np.sort(nodes, axis=None).tobytes() for nodes in pebbles)])


def load_layout(database: Database, digest: str) -> Layout:
    try:
        return unpack_layout(read_layout(database, digest), digest)
    except DamagedError as error:
        cure = "Delete the jobs on this layout, and submit them again."
        raise DamagedError(f"The job's stored layout cannot be read. {error} {cure}") from None


def check_layout(data: bytes, digest: str, most_bytes: int) -> int:
    """Refuse a client's layout unless it is all that a stored one is. Returns its unpacked size."""
    layout = unpack_layout([data], digest, most_bytes)
    values = fields.id_list(layout.ids.values, "nodes")
    if len(Ids.number([values])[0]) != len(values):
        raise DamagedError("The layout is damaged: two of its nodes have the same id.")
    return unpacked_size(data)


def unpack_layout(parts: Iterable[bytes], digest: str, most_bytes: float = math.inf) -> Layout:
    """Kernels check no index, so every number is checked here."""
    match unpack_arrays(parts, most_bytes, digest):
        case [str() | None as fault, [ids, is_integer, edges, one_way, points, lengths, *more]]:
            nodes = _unpack_ids(ids, is_integer)
            size, count = len(nodes), edges.size // 2 + one_way.size // 2
            if (
                _are_nodes(edges, (2,), size)
                and _are_nodes(one_way, (2,), size)
                and points.dtype == lengths.dtype == np.float64
                and points.shape in ((0, 0), (size, 2))
                and lengths.shape in ((0, 0), (count,))
                and len(more) <= 1
                and not ((lengths < 0) | np.isinf(lengths)).any()
            ):
                optional = (None if each.shape == (0, 0) else each for each in (points, lengths))
                details = _unpack_details(more[0], nodes) if more else None
                return Layout(nodes, edges, one_way, next(optional), next(optional), fault, details)
    raise DamagedError("The layout is damaged: its arrays do not fit together.")


@per_layout
def _pack_layout(layout: Layout) -> bytes | Unjoined:
    optional = [np.empty((0, 0)) if x is None else x for x in (layout.coordinates, layout.lengths)]
    arrays = [*_pack_ids(layout.ids.values), layout.edges, layout.one_way, *optional]
    if layout.details:  # Any other layout has the digest that it always had.
        arrays.append(np.frombuffer(json.dumps(layout.details.plain()).encode(), np.uint8))
    packed = pack_in_place(layout.length_fault, arrays)
    return packed if len(packed) > PART_BYTES else bytes(packed)


def _unpack_details(text: Array, ids: Ids) -> Details:
    try:
        return Details.from_plain(json.loads(text.tobytes()), ids)
    except (InputError, ValueError, RecursionError):
        raise DamagedError("The layout is damaged: its details cannot be read.") from None


def _pack_ids(values: IdArray) -> tuple[Array, Array]:
    """Integers as they are; or else the ids as text, and which of them are integers."""
    if values.dtype == np.int64:
        is_narrow = values.min() >= -(2**31) and values.max() < 2**31
        return values.astype(np.int32) if is_narrow else values, np.empty(0, np.bool_)
    ids = values.tolist()
    text = _NEVER_IN_UTF8.join(map(str.encode, map(str, ids)))
    return np.frombuffer(text, np.uint8), np.array([type(id) is int for id in ids])


def _unpack_ids(ids: Array, is_integer: Array) -> Ids:
    is_text = ids.dtype == np.uint8
    MAX_NODES.enforce(is_integer.size if is_text else ids.size, "The instance has {} nodes")
    if not is_text:
        return LateIds(ids.size, partial(np.array, ids.ravel(), np.int64))
    try:
        if np.count_nonzero(ids == _NEVER_IN_UTF8[0]) + 1 != is_integer.size:
            raise ValueError
        values = np.array([*map(bytes.decode, ids.tobytes().split(_NEVER_IN_UTF8))], object)
        integers = np.flatnonzero(is_integer)
        values[integers] = np.array([*map(int, values[integers])], object)
    except ValueError:
        raise DamagedError("The layout is damaged: its ids cannot be read.") from None
    return Ids(values)


def _place_pebbles(layout: Layout, pebbles: bytes) -> Instance:
    size = layout.size
    match unpack_arrays([pebbles], most_bytes=8 * size):
        case [[name, int(root), *labels], [starts, targets]] if 0 <= root < size and all(
            _are_nodes(nodes, (), size) and np.count_nonzero(flags(size, nodes)) == len(nodes)
            for nodes in (starts, targets)
        ):
            instance = from_problem(Problem(layout, starts, targets, root), name)
            instance.labels = checked_labels(labels[0]) if labels else {}
            return instance
    raise DamagedError("The job's pebbles are damaged: they do not fit its layout.")


def _are_nodes(array: Array, item_shape: tuple[Any, ...], size: int) -> bool:
    is_shaped = array.dtype == np.int32 and array.ndim > 0 and array.shape[1:] == item_shape
    return is_shaped and (not array.size or bool(array.view(np.uint32).max() < size))
