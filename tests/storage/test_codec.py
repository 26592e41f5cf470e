import numpy as np
import pytest

from pebbleplan import Instance
from pebbleplan.errors import DamagedError
from pebbleplan.model.plan import Chunk
from pebbleplan_storage.results import codec


@pytest.mark.parametrize("count", [0, 1, 1000])
@pytest.mark.parametrize("nodes", [3, 2**30])
def test_chunks_come_back(count, nodes):
    random = np.random.default_rng(1)
    steps = 2**40 + np.cumsum(random.choice([0, 0, 1, 2**33], count))
    chunk = Chunk(random.integers(nodes, size=(count, 2), dtype=np.int32), steps)
    decoded = codec.decode_chunk(codec.encode_chunk(chunk))
    assert all(map(np.array_equal, decoded, chunk))


def test_arrays_come_back_writable_with_their_type_and_shape():
    arrays = [np.array([[1, -2], [3, 2**30]], np.int32).T, np.empty((0, 2), np.int32), np.arange(3)]
    for decoded, array in zip(
        codec.decode_arrays(codec.encode_arrays(arrays)), arrays, strict=True
    ):
        assert np.array_equal(decoded, array) and decoded.dtype == array.dtype
        assert decoded.flags.writeable and decoded.flags.c_contiguous


@pytest.mark.parametrize(
    "nodes", [[-(2**63), 2**63 - 1], ["007", 7, 2**80, "棚\0", ""], ["1", "2"]]
)
def test_ids_come_back_as_given(nodes):
    problem = Instance([], nodes[::-1], nodes, nodes=nodes).problem
    ids, starts = codec.decode_names(codec.encode_names(problem.ids, problem.starts))
    assert ids.values[starts].tolist() == nodes[::-1]


def test_no_flipped_bit_or_cut_gives_other_moves():
    chunk = Chunk(np.arange(40, dtype=np.int32).reshape(-1, 2) ** 2, np.arange(20))
    blob = codec.encode_chunk(chunk)
    for damaged in [*(blob[:end] for end in range(len(blob))), blob + b"\0", b"\2" + blob[1:]]:
        with pytest.raises(DamagedError):
            codec.decode_chunk(damaged)
    for bit in range(8 * len(blob)):
        flipped = (int.from_bytes(blob) ^ 1 << bit).to_bytes(len(blob))
        try:
            decoded = codec.decode_chunk(flipped)
        except DamagedError:
            continue
        assert all(map(np.array_equal, decoded, chunk))
