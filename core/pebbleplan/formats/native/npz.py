"""NumPy's .npz, with the native keys. Entry i of `positions` belongs to `nodes[i]`.

The labels and the details are each one string of JSON, as an array holds no map.
"""

import io
import json
import math
import struct
import sys
import warnings
import zipfile
import zlib
from typing import IO, Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.files import BLOCK_BYTES, MappedArchive, check_size, gather
from pebbleplan.formats.found import Found
from pebbleplan.formats.native.keys import from_fields
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.json_document import parse_json, unique_keys
from pebbleplan.model.instance import Instance

_LOCAL_HEADER = struct.Struct("<26xHH")
"""It comes before a member's bytes, and ends in the lengths of two fields that lie between."""


def read_npz(source: Source) -> Found:
    fields = _arrays(source.data)
    for key in ("name", "root"):
        if key in fields:
            fields[key] = fields[key].item() if fields[key].size == 1 else fields[key]
    for key in ("labels", "details"):
        if key in fields and fields[key].shape == () and fields[key].dtype.kind == "U":
            fields[key] = parse_json(fields[key].item().encode(errors="surrogatepass"))
    if "positions" in fields:
        points, nodes = fields["positions"], fields.get("nodes")
        if nodes is None and points.ndim == 2 and points.size:
            nodes = np.arange(len(points))
        is_paired = nodes is not None and nodes.ndim == 1 and points.shape == (len(nodes), 2)
        if nodes is None or not is_paired or points.dtype.kind not in "iuf":
            raise InputError("positions must hold one [x, y] of numbers for each id in nodes.")
        placed = ~np.isnan(points).all(axis=1)
        fields["positions"] = dict(
            zip(nodes[placed].tolist(), points[placed].tolist(), strict=True)
        )
    return from_fields(fields, source.options.direction)


def write_npz(instance: Instance, file: IO[bytes]) -> None:
    """An array has one type, so integer ids among strings are written as strings."""
    problem, ids = instance.problem, instance.problem.ids.values
    if ids.dtype == object:
        if any(str(id).endswith("\0") for id in ids):
            raise InputError("An id ends in NUL, which NumPy drops. Write JSON or msgpack.")
        ids = ids.astype(str)
    arrays: dict[str, Any] = {
        key: ids[getattr(problem, key)] for key in ("edges", "one_way", "starts", "targets")
    }
    arrays |= {
        "nodes": ids,
        "root": ids[problem.root] if problem.root else None,
        "name": instance.name,
        "labels": json.dumps(instance.labels) if instance.labels else None,
        "positions": instance.coordinates,
        "lengths": instance.layout.lengths,
        "details": instance.layout.details and json.dumps(instance.layout.details.plain()),
    }
    np.savez(file, **{key: value for key, value in arrays.items() if value is not None})


def _arrays(data: bytes) -> dict[str, Any]:
    file: Any = data if isinstance(data, MappedArchive) else io.BytesIO(data)
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            if not all(member.filename.endswith(".npy") for member in members):
                raise InputError(
                    "This is an archive, but neither a NumPy .npz nor an .xlsx workbook. Unpack it."
                )
            check_size(sum(member.file_size for member in members))
            return unique_keys([(m.filename[:-4], _array(archive, m, data)) for m in members])
    except (InputError, MemoryError):
        raise
    except Exception:  # zipfile and NumPy's header parser raise a dozen kinds.
        raise InputError("The .npz is damaged or cut short. Save it with numpy.savez.") from None


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo, data: bytes) -> Any:
    """Unlike `numpy.load`, allocate for the bytes that are there and not for the claimed shape."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("Other methods cannot be unpacked a block at a time.")
    with archive.open(member) as file, warnings.catch_warnings(action="ignore"):
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        shape, is_fortran, dtype = (
            np.lib.format.read_array_header_1_0(file)
            if is_first_version
            else np.lib.format.read_array_header_2_0(file)
        )
        if dtype.kind not in "iufUS":
            raise InputError(
                f"{member.filename} is an array of {dtype}, and pickled objects are never loaded. "
                "Save arrays of integers or of strings."
            )
        content: bytes | memoryview
        if member.compress_type == zipfile.ZIP_STORED:
            content = _in_place(member, data)[file.tell() :]
        else:
            content = gather(iter(lambda: file.read(BLOCK_BYTES), b""))
    if math.prod(shape) * dtype.itemsize != len(content):
        raise InputError(
            f"{member.filename} claims the shape {shape}, but holds {len(content):,} bytes. "
            "Save it again with numpy.savez."
        )
    array = np.frombuffer(content, dtype).reshape(shape, order="F" if is_fortran else "C")
    if (
        dtype.kind == "U"
        and (np.frombuffer(content, f"{dtype.byteorder}u4") > sys.maxunicode).any()
    ):
        raise ValueError("Python cannot hold such characters.")
    return np.char.decode(array, "utf-8") if dtype.kind == "S" else array


def _in_place(member: zipfile.ZipInfo, data: bytes) -> memoryview:
    """An uncompressed member, without the copy that zipfile would make of it."""
    between = sum(_LOCAL_HEADER.unpack_from(data, member.header_offset))
    begin = member.header_offset + _LOCAL_HEADER.size + between
    content = memoryview(data)[begin : begin + member.file_size]
    if zlib.crc32(content) != member.CRC:
        raise ValueError("It fails its checksum.")
    return content
