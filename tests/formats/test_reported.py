"""Small files of the kinds that people have reported elsewhere, each with its right answer."""

import json
from pathlib import Path

import pytest

from pebbleplan import InputError, read, solve
from pebbleplan.formats import load_record, pack, to_json
from tests.fleet.ordering import field_lists, whole_order

FOLDER = Path(__file__).parents[1] / "fixtures" / "reported"
CASES = list(map(json.loads, (FOLDER / "expected.jsonl").read_text().splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_right_answer(case, monkeypatch):
    monkeypatch.chdir(FOLDER)
    pebbles = {key: case[key] for key in ("starts", "targets") if key in case}
    try:
        instance = read(case["file"], **pebbles)
        stats, said = solve(instance, by_length="by_length" in case).stats, instance.notices
    except InputError as error:
        assert case.keys().isdisjoint({"moves", "order"}), error
        said = [str(error)]
    else:
        assert "refused" not in case
        found = {"moves": stats.moves, "length": stats.length, "nodes": len(instance.nodes)}
        assert found == pytest.approx({key: case.get(key, found[key]) for key in found})
    text = " ".join(said).replace(case["file"], "").lower()
    assert any(word in text for word in case.get("says", [""]))
    if "order" in case:
        copies = (
            load_record(pack(instance), "msgpack", "a"),
            load_record(to_json(instance), "json", "a"),
        )
        for each in (instance, *copies):
            fields = field_lists(whole_order(each))
            for name, values in case["order"].items():
                assert fields(name) == pytest.approx(values)
