import numpy as np
import pytest

from pebbleplan import read
from tests.formats.samples import JSON, MAP, parse, refusal

WORDS = 'from,to\nA,Dock B\nDock B,"Süd, Tor"\n"Süd, Tor",07\n07,7\n'


@pytest.mark.parametrize(
    ("text", "typed", "starts"),
    [
        (WORDS, "A, Dock B,", ["A", "Dock B"]),
        (WORDS, '"Süd, Tor",07', ["Süd, Tor", "07"]),
        (WORDS, "Su\u0308d, Tor", ["Süd, Tor"]),
        (WORDS, "A;7", ["A", "7"]),
        (WORDS, [7, "A"], ["7", "A"]),
        (WORDS, "", []),
        ("1,2\n2,3\n", "3.0 1", [3, 1]),
        ("1,2\n2,3\n", np.array([2, 3]), [2, 3]),
        (MAP, "3,0", ["3,0"]),
        (MAP, "3,0 0,2", ["3,0", "0,2"]),
        (MAP, "3,0;0,2", ["3,0", "0,2"]),
        (MAP, "3,0,0,2", ["3,0", "0,2"]),
        (MAP, '"3,0","0,2"', ["3,0", "0,2"]),
        (MAP, "(3, 0), (0, 2)", ["3,0", "0,2"]),
        (MAP, [(3, 0), "0,2"], ["3,0", "0,2"]),
    ],
)
def test_lists_as_people_type_them(text, typed, starts):
    assert parse(text, starts=typed, targets=[]).starts.tolist() == starts


def test_lists_in_files(tmp_path):
    (tmp_path / "lanes.csv").write_text(WORDS, "utf-8")
    (tmp_path / "s.txt").write_text('# first\r\n"Süd, Tor"\r\n\r\n A ,\r\n7.0', "utf-16")
    instance = read(tmp_path / "lanes.csv", starts=f"@{tmp_path}/s.txt", targets=[])
    assert instance.starts.tolist() == ["Süd, Tor", "A", "7"]


def test_options_replace_only_what_they_name():
    instance = parse(JSON, targets="E", root="Süd")
    assert (instance.starts[0], instance.targets[0], instance.root) == ("A", "E", "Süd")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (WORDS, {}, "no starts and no targets. Add them, or give --starts and --targets"),
        (JSON, {"starts": "A,süd"}, "--starts names 'süd', an unknown node. Did you mean 'Süd'?"),
        (JSON, {"targets": "A,C,A"}, "--targets names node 'A' twice"),
        (JSON, {"root": "Z"}, "--root names 'Z'"),
        (MAP, {"starts": "0,0 2,0", "targets": ""}, "'2,0', an unknown node. It must be a free"),
        (MAP, {"starts": "2,0", "targets": ""}, "--starts names '2,0', an unknown node"),
        (JSON, {"agents": 1}, "--agents is for scenarios"),
        (WORDS, {"agents": 1}, "--agents is for scenarios"),
        (JSON, {"columns": "1,2"}, "--columns is for edge lists"),
    ],
    ids=range(9),
)
def test_bad_options_are_refused(text, options, message):
    assert message in refusal(text, **options)
