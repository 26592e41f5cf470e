import json
import random

import msgpack
import numpy as np
import pytest

from pebbleplan import InputError, Instance, read
from pebbleplan.formats import load_record, pack, to_json, write
from pebbleplan.formats.native.records import file_records, split_records
from tests.formats.samples import FIELDS, npz, parse, refusal, summary

INTEGERS = [0, -1, -32, -33, 127, 128, -129, 255, 256, 2**15, -(2**15) - 1, 2**31, 2**32, 10**17]
POOLS = {
    "small": list(range(12)),
    "integers": INTEGERS,
    "extremes": [*INTEGERS, 2**63 - 1, -(2**63), 2**63],
    "words": ["A", "", " ", "Süd, Tor", "07", "7", "]", "x" * 40, "y" * 300, "棚", "{"],
    "escapes": ["A", 'a"b', "a\\", "\n", "a\0b", "7"],
    "mixed": ["A", 7, "8", "07", -1],
}


def random_fields(pool, seed):
    dice = random.Random(seed)
    fields = {
        "edges": [dice.choices(pool, k=2) for _ in range(dice.randrange(20))],
        "one_way": [dice.choices(pool, k=2) for _ in range(dice.randrange(3))],
        "nodes": pool,
        "starts": dice.sample(pool, 2),
        "targets": dice.sample(pool, dice.randrange(3)),
        "root": dice.choice(pool),
        "name": "edges",
    }
    return dict(dice.sample(list(fields.items()), len(fields)))


@pytest.mark.parametrize("pool", POOLS)
def test_documents_read_as_their_python_values_do(pool, either_parser):
    for seed in range(30):
        fields = random_fields(POOLS[pool], seed)
        text = json.dumps(fields, indent=[None, 1, "\t"][seed % 3], ensure_ascii=seed % 2 == 0)
        expected = summary(Instance(**fields))
        assert summary(parse(text)) == expected
        assert summary(parse(msgpack.packb(fields))) == expected


@pytest.mark.parametrize("pool", POOLS)
def test_order_and_root_survive_every_round_trip(pool, either_parser, tmp_path):
    for seed in range(10):
        positions = {POOLS[pool][seed % 3]: [seed, 0.1]}
        instance = Instance(**random_fields(POOLS[pool], seed), positions=positions)
        copies = [load_record(pack(instance), "msgpack", "x"), parse(to_json(instance))]
        for suffix in (".json", ".jsonl", ".msgpack", ".npz"):
            write(instance, tmp_path / f"copy{suffix}")
            copies.append(read(tmp_path / f"copy{suffix}"))
        assert all(summary(copy) == summary(instance) for copy in copies[:-1])
        for copy in copies:
            assert list(map(str, copy.nodes)) == list(map(str, instance.nodes))
            assert (str(copy.root), copy.name) == (str(instance.root), "edges")
            np.testing.assert_array_equal(copy.coordinates, instance.coordinates)


def test_other_programs_can_read_what_is_written():
    instance = Instance(**FIELDS)
    assert json.loads(to_json(instance)) == msgpack.unpackb(pack(instance)) == FIELDS
    assert summary(parse(pack(Instance([], [], []))))["nodes"] == []
    assert parse(pack(Instance([(2**70, 1)], [], []))).nodes.tolist() == [str(2**70), 1]


def test_writing_names_what_is_wrong_with_the_path(tmp_path):
    with pytest.raises(InputError, match=r"a\.csv: The suffix names no native format"):
        write(Instance(**FIELDS), tmp_path / "a.csv")
    with pytest.raises(InputError, match="cannot be written"):
        write(Instance(**FIELDS), tmp_path / "absent" / "a.json")


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ('"tragets": [2]', "'tragets' is unknown. Did you mean 'targets'?"),
        ('"targets": [2], "directed": true', "'directed' is unknown"),
        ('"targets": [2], "starts": [2]', "'starts' appears twice"),
        ('"targets": [2], "edges": [[2, 3]]', "'edges' appears twice"),
        ('"name": "x"', "has no targets. Add them, or give --targets"),
        ('"targets": [2,]', "a.json:3: This is not valid JSON"),
        ('"targets": [2],', "Remove the trailing comma"),
        ('"targets": [02]', "not valid JSON"),
        ('"targets": [2 3]', "not valid JSON"),
        ('"targets": [2] 3', "not valid JSON"),
        ('"targets": [2.5]', "no node id"),
        ('"targets": [true]', "no node id"),
        ('"targets": [9]', "unknown node"),
        ('"targets": ["9"]', "unknown node"),
        ('"targets": [2], "one_way": [[1, 2], [3]]', "one_way[1] is [3]"),
        ('"targets": [2], "one_way": [1, 2]', "one_way[0] is 1"),
        ('"targets": [[1, 2]]', "no node id"),
        (f'"targets": [{"9" * 5000}]', "thousands of digits"),
        ('"targets": [2]}\n{"edges": []', "use run or submit"),
        ('"targets": [[2', "a.json"),
    ],
)
def test_faults_in_json_are_named(rest, message, either_parser):
    assert message in refusal(f'{{"edges": [[1,\n2]], "starts": [1],\n{rest}}}', "a.json")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (msgpack.packb(FIELDS)[:-1], "breaks off"),
        (msgpack.packb(FIELDS) * 2, "use run or submit"),
        (msgpack.packb([FIELDS]), "not a msgpack map"),
        (msgpack.Packer().pack_map_pairs([*FIELDS.items(), ("starts", [2])]), "appears twice"),
        (msgpack.packb({"edges": [["A", "B"]]}).replace(b"A", b"\xff"), "UTF-8"),
        (msgpack.packb({"edges": [[1, 2, 3], [4]]}), "edges[0] is [1, 2, 3]"),
        (msgpack.packb({"edges": [["A", "B"]], "starts": ["C"]}), "unknown node"),
    ],
)
def test_faults_in_msgpack_are_named(data, message, either_parser):
    assert message in refusal(data, "a.msgpack")


def test_npz_takes_any_integer_or_string_layout():
    edges = np.asfortranarray(np.array(FIELDS["edges"], ">u2"))
    assert parse(npz(**FIELDS | {"edges": edges})).edges.tolist() == FIELDS["edges"]
    assert parse(npz(edges=[[b"A", b"B"]], starts=["A"], targets=[])).nodes.tolist() == ["A", "B"]
    assert "float64" in refusal(npz(**FIELDS | {"edges": np.ones((2, 2))}))
    assert "positions must hold" in refusal(npz(**FIELDS, positions=[1, 2]))


@pytest.mark.parametrize("size", [1, 7, 1000])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_lines_are_split_wherever_the_blocks_end(size, encoding):
    data = '{"a": "ü"}\r\n\r\n  \nbroken\r{"b": 2}'.encode(encoding)
    blocks = [data[i : i + size] for i in range(0, len(data), size)]
    records = [(r.data.decode(), r.place) for r in split_records(blocks, "json", "b")]
    assert records == [('{"a": "ü"}', "b:1"), ("broken", "b:4"), ('{"b": 2}', "b:5")]


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_a_msgpack_stream_keeps_its_broken_tail(size):
    record = msgpack.packb(FIELDS)
    data = record * 2 + record[:9]
    blocks = [data[i : i + size] for i in range(0, len(data), size)]
    *whole, tail = split_records(blocks, "msgpack", "b")
    assert [r.data for r in whole] == [record, record]
    with pytest.raises(InputError, match=r"^b, record 3.*breaks off"):
        load_record(*tail)


LINE = json.dumps(FIELDS)
LONG_LINE = json.dumps(FIELDS | {"name": "x" * 100_000})


@pytest.mark.parametrize(
    ("name", "text", "places"),
    [
        ("a.json", LINE, [""]),
        ("a.json", json.dumps(FIELDS, indent=1), [""]),
        ("a.jsonl", json.dumps(FIELDS, indent=1), [""]),
        ("a.json", '{"nodes": [\n{"id": 1},\n{"id": 2}\n], "links": []}', [""]),
        ("a.json", f"{LINE}\n\n{LINE}\n", [":1", ":3"]),
        ("a.txt", f"{LONG_LINE}\n{LINE}\n", [":1", ":2"]),
        ("a", f"{LINE[:9]}\n{LINE}\n", [":1", ":2"]),
        ("a", f"oops\n{LINE}\n", [":1", ":2"]),
        ("a.jsonl", "oops\nagain\n", [":1", ":2"]),
        ("a.jsonl", "\n", [""]),
        ("a.csv", "from,to\n1,2\n", None),
    ],
    ids=range(11),
)
def test_a_file_is_one_record_or_many(name, text, places, tmp_path):
    (path := tmp_path / name).write_text(text)
    records = file_records(path)
    assert places == (records and [r.place.removeprefix(str(path)) for r in records])


def test_a_record_in_an_unknown_code_page_fails_alone():
    data = f'{{"edges": [["A", "Склад"]]}}\n{LINE}'.encode("cp1251")
    bad, good = split_records([data], "json", "b")
    assert load_record(*good).problem.size == 4
    with pytest.raises(InputError, match=r"b:1: .*Save the file as UTF-8"):
        load_record(*bad)


def test_a_big_record_for_the_queue_holds_its_numbers_as_bytes():
    path = np.arange(3000)
    places = {node: [node / 3, -1] for node in range(1, 3000)}
    edges = np.column_stack([path[1:], path[:-1]])
    instance = Instance(edges, [], [], positions=places, lengths=path[1:] / 7)
    copy, fields = load_record(pack(instance), "msgpack", "x"), msgpack.unpackb(pack(instance))
    assert (copy.positions, copy.lengths.tolist()) == (places, instance.lengths.tolist())
    for key in ("positions", "lengths"):
        assert key in refusal(msgpack.packb(fields | {key: fields[key][:-8]}))
        assert "do not fit" in refusal(msgpack.packb(fields | {key: fields[key][:-1]}))


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_a_large_npz_is_read_whole_and_a_changed_byte_is_noticed(save, tmp_path):
    ids = np.random.default_rng(0).permutation(100_000)
    edges, path = np.column_stack([ids[:-1], ids[1:]]), tmp_path / "path.npz"
    save(path, edges=edges, starts=ids[:70_000], targets=ids[30_000:].astype(np.int32))
    instance = read(path)
    np.testing.assert_array_equal(instance.edges, edges)
    np.testing.assert_array_equal(instance.nodes, ids)
    np.testing.assert_array_equal(instance.targets, ids[30_000:])
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 1
    assert "damaged" in refusal(bytes(data), "path.npz")
