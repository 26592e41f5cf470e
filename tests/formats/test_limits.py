"""Hostile files are refused by name of the setting, without allocating what they claim."""

import gzip
import io
import pickle
import tracemalloc
import zipfile

import msgpack
import numpy as np
import pytest

from pebbleplan import InputError, LimitError, read
from pebbleplan.formats.native.records import split_records
from tests.formats.samples import FIELDS, FILES, GRID_YAML, MAP, npz, parse, refusal


def claiming_npz(shape, dtype="<i8"):
    array, file = io.BytesIO(), io.BytesIO()
    header = {"descr": dtype, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(array, header)
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("edges.npy", array.getvalue())
    return file.getvalue()


def laughs():
    levels = (f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]" for i in range(12))
    return "\n".join(["a0: &a0 [1]", *levels, "map: *a12"])


HOSTILE = {
    "huge.map": (MAP.replace("height 3", "height 9999999999"), "3 rows"),
    "huge.yaml": (GRID_YAML.replace("[3, 2]", "[999999, 999999]"), "PEBBLEPLAN_MAX_NODES"),
    "huge.msgpack": (b"\x81\xa5edges" + b"\xdd\x7f\xff\xff\xff" * 9, "breaks off"),
    "huge.npz": (claiming_npz((10**12, 2)), "claims the shape"),
    "hollow.npz": (claiming_npz((10**12, 2), "<U0"), "npz"),
    "bomb.gz": (gzip.compress(b"1,2\n" * 10**6) * 99, "PEBBLEPLAN_MAX_UPLOAD_BYTES"),
    "bomb.npz": (npz(np.savez_compressed, edges=np.zeros((10**6, 2), int)), "MAX_UPLOAD_BYTES"),
    "bomb.yaml": (laughs(), "PEBBLEPLAN_MAX_UPLOAD_BYTES"),
    "loop.yaml": ("map: &a [*a]", "no finished anchor"),
    "entity.xml": ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "never expanded"),
    "outside.xml": ('<!DOCTYPE g SYSTEM "absent.dtd"><graphml a="&a;"/>', "never expanded"),
    "deep.json": ('{"edges": ' + "[" * 10**5, "PEBBLEPLAN_MAX_DEPTH"),
    "deep.msgpack": (b"\x81\xa5edges" + b"\x91" * 10**5, "PEBBLEPLAN_MAX_DEPTH"),
    "deep.yaml": ("map: " + "[" * 10**5, "PEBBLEPLAN_MAX_DEPTH"),
    "deep.xml": ("<graphml>" + "<a>" * 10**5, "PEBBLEPLAN_MAX_DEPTH"),
    "hollow.json": ('{"edges": [' + "[]," * 10**6 + "[]]}", "PEBBLEPLAN_MAX_UPLOAD_BYTES"),
    "hollow.msgpack": (msgpack.packb({"edges": [[]] * 2 * 10**6}), "PEBBLEPLAN_MAX_UPLOAD_BYTES"),
    "objects.npz": (npz(edges=np.array([[1, None]])), "pickled objects are never loaded"),
    "plain.pickle": (pickle.dumps(FIELDS), "neither text"),
}


@pytest.mark.parametrize("name", HOSTILE)
def test_hostile_files_cost_little(name, monkeypatch):
    monkeypatch.setenv("PEBBLEPLAN_MAX_UPLOAD_BYTES", "4e6")
    content, message = HOSTILE[name]
    assert message in refusal(content, name)  # This also loads the kernels.
    tracemalloc.start()
    try:
        refusal(content, name)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("setting", ["PEBBLEPLAN_MAX_NODES", "PEBBLEPLAN_MAX_UPLOAD_BYTES"])
def test_every_format_obeys_the_limits(setting, either_parser, monkeypatch):
    monkeypatch.setenv(setting, "1")
    for name, (data, options) in FILES.items():
        with pytest.raises(LimitError, match=setting):
            parse(data, name, **options)


def test_files_and_streams_obey_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("PEBBLEPLAN_MAX_UPLOAD_BYTES", "1000")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"1,2\n" * 1000))
    with pytest.raises(LimitError, match=r"a\.csv\.gz: .*MAX_UPLOAD_BYTES"):
        read(tmp_path / "a.csv.gz")
    for kind in ("json", "msgpack"):
        with pytest.raises(LimitError):
            list(split_records([b"1" * 600] * 2, kind, "batch"))


def test_the_depth_limit_is_exact(monkeypatch):
    for data in (FILES["path.json"][0], FILES["path.msgpack"][0]):
        monkeypatch.setenv("PEBBLEPLAN_MAX_DEPTH", "3")
        parse(data)
        monkeypatch.setenv("PEBBLEPLAN_MAX_DEPTH", "2")
        with pytest.raises(InputError, match="MAX_DEPTH"):
            parse(data)
