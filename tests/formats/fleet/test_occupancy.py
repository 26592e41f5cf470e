"""ROS occupancy maps."""

import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pebbleplan import InputError, LimitError, read
from pebbleplan.formats import load
from tests.formats.samples import FLOOR, OCCUPANCY, image, refusal

GREYS = np.uint8([[255, 206, 205, 50, 49, 0]])


def floor(data, text=OCCUPANCY, **options):
    return load({"a.yaml": text.encode(), "floor.pgm": data}, needs_pebbles=False, **options)


def columns(instance):
    return sorted(int(id.split(",")[0]) for id in instance.nodes)


@pytest.mark.parametrize(
    ("old", "new", "free"),
    [
        ("", "", [0, 1]),
        ("negate: 0", "negate: 1", [4, 5]),
        ("negate: 0", "negate: false\nmode: scale", [0, 1]),
        ("negate: 0", "mode: raw", [5]),
        ("0.196", "0.25", [0, 1, 2]),
        ("0.196", "0", [0]),
    ],
)
def test_a_pixel_is_free_up_to_the_threshold(old, new, free, caplog):
    assert columns(floor(image(GREYS), OCCUPANCY.replace(old, new))) == free
    assert ("grey 205" in caplog.text) == (2 in free)


@pytest.mark.parametrize(
    ("data", "free"),
    [
        (b"P2\n# by hand\n3 1\n15\n15 12 13\n", [0, 2]),
        (image(GREYS, "BMP"), [0, 1]),
        (image(GREYS * np.uint16(257), "PNG"), [0, 1]),
        (image(GREYS * np.uint16(257)), [0, 1]),
        (image(GREYS > 205, "PNG"), [0, 1]),
        (image([[[255, 255, 255], [255, 255, 0], [255, 200, 200]]], "PNG"), [0, 2]),
        (image([[[255, 255], [255, 254], [255, 0], [0, 255]]], "PNG"), [0]),
    ],
    ids=["text", "bmp", "16-bit png", "16-bit pgm", "1 bit", "colour", "transparent"],
)
def test_kinds_of_image(data, free):
    assert columns(floor(data)) == free


def test_positions_are_centres_in_the_maps_frame():
    instance = floor(FLOOR)
    assert (instance.positions["0,1"], instance.positions["2,0"]) == (
        [10.25, 20.25],
        [11.25, 20.75],
    )
    assert instance.lengths.tolist() == [0.5] * 4
    turned = floor(FLOOR, OCCUPANCY.replace("20, 0]", f"20, {math.pi / 2}]"))
    assert turned.positions["2,0"] == [9.25, 21.25]
    assert floor(FLOOR, OCCUPANCY.replace("20, 0]", "20, -nan]")).positions == instance.positions


@given(st.integers(0, 99), st.sampled_from(["0.05", "0.1", "0.15", "0.35", "0.075", "0.12"]))
def test_a_cell_is_free_if_every_pixel_that_it_touches_is(seed, cell):
    free = np.random.default_rng(seed).random((17, 23)) < 0.97
    free[:7, :7] = True
    instance = floor(image(free, "PNG"), OCCUPANCY.replace("0.5", "0.05"), cell=float(cell))
    size = Fraction(cell) / Fraction("0.05")
    cells = {(x, y) for x in range(23 // size) for y in range(17 // size)}
    for row, column in np.argwhere(~free).tolist():
        cells -= {
            (x, y)
            for x, y in cells
            if x * size < column + 1 and column < (x + 1) * size
            if y * size < row + 1 and row < (y + 1) * size
        }
    assert set(instance.nodes) == {f"{x},{y}" for x, y in cells}
    assert set(instance.lengths) <= {float(cell)}
    half = float(cell) / 2
    assert instance.positions["0,0"] == pytest.approx([10 + half, 20 + 17 * 0.05 - half])


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("", "", {"cell": 0.25}, "a pixel is 0.5 m"),
        ("", "", {"cell": 1e300}, "No cell of"),
        ("", "", {"cell": -1}, "above 0"),
        ("", "", {"direction": "one-way"}, "--direction is for"),
        ("0.5", "0", {}, "resolution is 0"),
        ("0.196", "19.6", {}, "free_thresh is 19.6"),
        ("negate: 0", "mode: fancy", {}, "mode is 'fancy'"),
        ("20, 0]", "20]", {}, "Give [x, y, yaw]"),
    ],
)
def test_faults_are_named(old, new, options, message):
    assert message in refusal(OCCUPANCY.replace(old, new), "floor.yaml", **options)


def test_the_image_is_found_beside_the_file_and_never_for_an_upload(tmp_path):
    (picture := tmp_path / "floor.pgm").write_bytes(FLOOR)
    for written in ("floor.pgm", "./floor.pgm", str(picture), "/on/the/robot/floor.pgm"):
        (path := tmp_path / "a.yaml").write_text(OCCUPANCY.replace("floor.pgm", written))
        assert len(read(path, needs_pebbles=False).nodes) == 5
        assert "No uploaded file is called 'floor.pgm'" in refusal(path.read_text())
    picture.rename(other := tmp_path / "other.pgm")
    with pytest.raises(InputError, match="Give it with --map"):
        read(path)
    assert len(read(path, map=other, needs_pebbles=False).nodes) == 5


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (image(np.ones((3000, 3000), bool), "PNG"), LimitError, "3,000 pixels.*is 4,000,000. Crop"),
        (b"P5\n99999 99999\n255\n\xfe", LimitError, "over 178,956,970 pixels.* Crop it"),
        (FLOOR[:-1], InputError, "floor.pgm: The image is damaged"),
    ],
    ids=range(3),
)
def test_a_bad_image_costs_little(data, error, message, monkeypatch):
    monkeypatch.setenv("PEBBLEPLAN_MAX_UPLOAD_BYTES", "4e6")
    floor(FLOOR)
    tracemalloc.start()
    try:
        with pytest.raises(error, match=message):
            floor(data)
        assert tracemalloc.get_traced_memory()[1] < 4e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("colour", "is_free"),
    [((255, 150, 255), False), ((255, 255, 100), False), ((230, 255, 230), True)],
)
def test_a_colour_is_free_only_if_both_its_mean_and_its_luma_are(colour, is_free):
    assert len(floor(image([[(255, 255, 255), colour]], "PNG")).nodes) == 1 + is_free


def test_a_transparent_floor_between_walls_is_refused_as_such():
    with pytest.raises(InputError, match="transparent"):
        floor(image([[(0, 0, 0, 255), (0, 0, 0, 0)]], "PNG"))
