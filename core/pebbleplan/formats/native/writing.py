"""Writes instances in the native formats. Reading one back gives the same node order and root."""

import json
import sys
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

import msgpack
import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.detection import JSON_SUFFIXES, MSGPACK_SUFFIXES
from pebbleplan.formats.files import FilePath, gather, name_of
from pebbleplan.formats.native.keys import CELLS_KEY, FAULT_KEY, FLOAT
from pebbleplan.formats.native.npz import write_npz
from pebbleplan.formats.text import id_lists
from pebbleplan.formats.text.words import Words
from pebbleplan.kernels.arrays import IdArray, Nodes
from pebbleplan.model.instance import Instance
from pebbleplan.model.messages import located

_SLICE = 1 << 18
_JSON_GLUE = {1: [b",", b""], 2: [b",[", b",", b"]"]}
_MSGPACK_GLUE = {1: [b"", b""], 2: [b"\x92", b"", b""]}
_encode_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def to_json(instance: Instance) -> bytes:
    """One line of JSON, with its line end."""
    return gather(_json_blocks(instance))


def pack(instance: Instance) -> bytes:
    """A msgpack record for the queue. Positions that only repeat cells' ids are not spelled out.

    Many positions or lengths go as the bytes of their array, so that no Python object is made.
    """
    points = instance.coordinates
    cells = None if points is None else instance.problem.ids.cells
    is_implied = points is not None and cells is not None and np.array_equal(points, cells)
    arrays = {"positions": None if is_implied else points, "lengths": instance.layout.lengths}
    compact: dict[str, Any] = {
        key: array.astype(FLOAT).tobytes()
        for key, array in arrays.items()
        if array is not None and array.nbytes > id_lists.SMALL_BYTES.value
    }
    fields = _fields(instance, without=[*compact, "positions"] if is_implied else compact) | compact
    if is_implied:
        fields[CELLS_KEY] = True
    if fault := instance.layout.length_fault:
        fields[FAULT_KEY] = fault
    return gather(_msgpack_blocks(instance, fields))


def write(instance: Instance, path: FilePath) -> None:
    """Write the native format that the suffix names, or JSON to standard output for `-`."""
    if name_of(path) == name_of("-"):
        sys.stdout.buffer.writelines(_json_blocks(instance))
        return
    suffix = Path(path).suffix.lower()
    with located(name_of(path)):
        if suffix not in (*JSON_SUFFIXES, *MSGPACK_SUFFIXES, ".npz"):
            raise InputError(
                "The suffix names no native format. Use .json, .jsonl, .msgpack or .npz."
            )
        try:
            with Path(path).open("wb") as file:
                if suffix == ".npz":
                    write_npz(instance, file)
                elif suffix in JSON_SUFFIXES:
                    file.writelines(_json_blocks(instance))
                else:
                    file.writelines(_msgpack_blocks(instance, _fields(instance)))
        except OSError as error:
            raise InputError(f"The file cannot be written: {error.strerror}.") from None


def _json_blocks(instance: Instance) -> Iterator[bytes]:
    ids = instance.problem.ids.values
    if ids.dtype == object:
        words = Words.of([_encode_json(id).encode() for id in ids])
    else:
        words = Words.of_integers(ids)
    before = "{"
    for key, value in _fields(instance).items():
        yield f'{before}"{key}":'.encode()
        before = ","
        if not isinstance(value, np.ndarray):
            yield _encode_json(value).encode()
            continue
        yield b"["
        for first in range(0, len(value), _SLICE):
            items = words.join(value[first : first + _SLICE], _JSON_GLUE[value.shape[1]])
            yield items if first else items[1:]
        yield b"]"
    yield b"}\n"


def _msgpack_blocks(instance: Instance, fields: dict[str, Any]) -> Iterator[bytes]:
    # msgpack has no integers beyond 64 bits. Their digits name the same node.
    packer = msgpack.Packer(default=str)
    words = _packed_ids(instance.problem.ids.values, packer)
    yield packer.pack_map_header(len(fields))
    for key, value in fields.items():
        yield packer.pack(key)
        if not isinstance(value, np.ndarray):
            yield packer.pack(value)
            continue
        yield packer.pack_array_header(len(value))
        for first in range(0, len(value), _SLICE):
            yield words.join(value[first : first + _SLICE], _MSGPACK_GLUE[value.shape[1]])


def _packed_ids(ids: IdArray, packer: Any) -> Words:
    if ids.dtype == object or len(ids) == 0:
        return Words.of(list(map(packer.pack, ids)))
    largest = max(int(ids.max()), ~int(ids.min()))
    size = next(size for size in (1, 2, 4, 8) if largest < 2 ** (8 * size - 1))
    packed = np.empty(len(ids), [("type", "u1"), ("value", f">i{size}")])
    packed["type"], packed["value"] = 0xCF + size.bit_length(), ids
    begins = np.arange(len(ids)) * packed.itemsize
    return Words(packed.tobytes(), np.column_stack([begins, begins + packed.itemsize]))


def _fields(instance: Instance, without: Container[str] = ()) -> dict[str, Any]:
    """The keys worth writing. A list of ids is an array of node numbers, an entry for each item."""
    problem = instance.problem
    lengths = None if "lengths" in without else instance.layout.lengths
    # Nodes are numbered as first named, so those without edges come last.
    joined = max(problem.edges.max(initial=-1), problem.one_way.max(initial=-1)) + 1
    alone: Nodes = np.arange(joined, problem.size, dtype=np.int32)
    positions = None if "positions" in without else instance.positions
    fields = {
        "name": instance.name,
        "labels": instance.labels or None,
        "root": instance.root if problem.root else None,
        "edges": problem.edges,
        "one_way": problem.one_way if len(problem.one_way) else None,
        "nodes": alone.reshape(-1, 1) if len(alone) else None,
        "starts": problem.starts.reshape(-1, 1),
        "targets": problem.targets.reshape(-1, 1),
        "positions": positions and {str(id): point for id, point in positions.items()},
        "lengths": None if lengths is None else [x if x >= 0 else None for x in lengths.tolist()],
        "details": instance.layout.details and instance.layout.details.plain(),
    }
    return {key: value for key, value in fields.items() if value is not None}
