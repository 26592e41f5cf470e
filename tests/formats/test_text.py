"""However a text file was saved, and whatever it is called, it gives the same instance."""

import gzip

import pytest

from pebbleplan import InputError, read
from pebbleplan.formats import load, load_record
from tests.formats.samples import FILES, MAP, MAPS, SCENARIO, TEXTS, layout, parse, refusal, summary

SAVES = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "returns": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n \n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()),
}


@pytest.mark.parametrize("save", SAVES)
def test_any_way_of_saving(save):
    for name, (text, options) in TEXTS.items():
        expected = summary(parse(text, name, **options))
        assert summary(parse(SAVES[save](text), name, **options)) == expected


@pytest.mark.parametrize("other_name", ["input", "input.txt", "input.json", "input.YAML"])
def test_content_outweighs_the_suffix(other_name):
    for name, (data, options) in FILES.items():
        map = dict(zip("m", MAPS.get(name, {}).values(), strict=False))
        found = load({other_name: data} | map, **options)
        assert summary(found) == summary(parse(data, name, **options))


@pytest.mark.parametrize(
    ("page", "word"), [("cp1251", "Склад"), ("gbk", "货架"), ("cp932", "倉庫")]
)
def test_a_code_page_is_learnt_from_the_options_or_refused(page, word):
    data = f"from,to\nA,{word}\n".encode(page)
    assert parse(data, starts="A", targets=word).nodes.tolist() == ["A", word]
    assert "Save the file as UTF-8" in refusal(data, starts="A", targets="A")
    assert layout(f"from,to,note\nA,B,{word}\n".encode(page)).nodes.tolist() == ["A", "B"]


def test_a_western_code_page_is_announced(caplog):
    assert layout("A,Süd\n".encode() + "Süd,C\n".encode("cp1252")).problem.size == 3
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize("word", ["Été", "Süß"])
def test_a_short_western_word_is_not_garbled(word):
    assert layout(f"A,{word}\n".encode("cp1252")).nodes.tolist() == ["A", word]


def test_xml_may_declare_its_encoding():
    text = '<?xml version="1.0" encoding="KOI8-R"?><graphml><graph><node id="Ж"/></graph></graphml>'
    assert layout(text.encode("koi8-r")).nodes.tolist() == ["Ж"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n", "empty"),
        (bytes(range(256)) + bytes(20), "neither text"),
        (gzip.compress(b"A,B\n")[:-3], "gzip data is damaged"),
        ("A,B\n".encode("utf-16")[:-1], "UTF-16"),
        (b'[{"edges": []}]', "JSON Lines"),
    ],
)
def test_what_is_no_instance_is_refused(data, message):
    assert message in refusal(data)


@pytest.mark.parametrize("name", ["a.json", "a.msgpack", "a.npz", "a.graphml", "a.yaml"])
def test_a_broken_file_is_not_taken_for_an_edge_list(name):
    assert "that the suffix promises" in refusal("not found", name)


def test_a_missing_file_is_an_input_error(tmp_path):
    for path in (tmp_path / "absent.json", tmp_path, "a\0b"):
        with pytest.raises(InputError, match="cannot be read"):
            read(path)


def test_uploads_never_open_a_local_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "yard.map").write_text(MAP)
    (tmp_path / "starts.txt").write_text("1\n")
    for scenario in (SCENARIO, SCENARIO.replace("yard.map", str(tmp_path / "yard.map"))):
        with pytest.raises(InputError, match="No uploaded file is called 'yard"):
            load({"yard.scen": scenario.encode()})
    assert "No uploaded file" in refusal("1,2\n", starts="@starts.txt", targets="2")
    record, _ = FILES["path.json"]
    with pytest.raises(InputError, match="unknown node"):
        load_record(record, "json", "x", starts="@starts.txt")
    assert load_record(record, "json", "x", targets="@starts.txt", local=True).targets == [1]
    assert load({"a": b"1,2\n", "s": b"2\n"}, starts="@s", targets="1").starts == [2]
    with pytest.raises(InputError, match="2 input files"):
        load({"a": record, "b": record})
