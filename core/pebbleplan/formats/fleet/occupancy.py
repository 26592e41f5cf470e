"""ROS occupancy maps: YAML that names an image. Free pixels, or squares of them, are the nodes."""

import io
import math
import warnings
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from pebbleplan.errors import InputError, LimitError
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.values import as_list, as_mapping, as_number
from pebbleplan.kernels.arrays import Flags, Floats
from pebbleplan.model.building.accounting import Keys
from pebbleplan.model.building.builder import truth
from pebbleplan.model.building.grid import grid_problem
from pebbleplan.model.ids import show
from pebbleplan.model.limits import MAX_NODES, MAX_UPLOAD_BYTES
from pebbleplan.model.messages import located, notice

_IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF")
_WHITE = 3 * 255
_UNKNOWN = 3 * 205
_ROUNDING = 1e-4  # Resolutions are saved with six decimals, or as 32-bit floats.
_CURE = "Crop it, or scale it down and raise the map's resolution to match"
_SETTINGS = Keys("image resolution origin negate mode free_thresh", "occupied_thresh")

Shades = NDArray[np.uint16]
"""Three times each pixel's grey."""


def read_occupancy_map(source: Source) -> Found:
    """Ids count cells from the top left. A position is the cell's centre, in the map's frame."""
    settings = as_mapping(source.document, "The map", "resolution", "free_thresh")
    _SETTINGS.account(settings)
    if (resolution := as_number(settings["resolution"], "resolution")) <= 0:
        raise InputError(f"resolution is {resolution:g}. Give the side of a pixel, in metres.")
    side = float(source.options.cell or resolution)
    if side < resolution * (1 - _ROUNDING):
        raise InputError(f"--cell is {side:g}, but a pixel is {resolution:g} m. Give that or more.")
    name = str(settings["image"])
    image = source.map(name, [name, PureWindowsPath(name).name])
    with located(image.name):
        shades, is_opaque = _pixels(image.data)
    free = _free_pixels(settings, shades) & is_opaque
    if not free.any() and not np.all(is_opaque):
        raise InputError(
            f"No pixel of {image.name} is free, as transparent ones are unknown space. "
            "Fill the floor with opaque white, or save the image without its alpha channel."
        )
    cells = _coarsen(_coarsen(free, side / resolution).T, side / resolution).T
    cure = "Raise the setting, or join pixels with a larger --cell."
    MAX_NODES.enforce(int(np.count_nonzero(cells)), "The map has {} free cells", cure)
    layout = grid_problem(cells).layout
    if layout.coordinates is None or not layout.size:
        raise InputError(f"No cell of {side:g} m is free. Check --cell, negate and free_thresh.")
    centres = (layout.coordinates + 0.5) * [side, -side] + [0, len(free) * resolution]
    positions = _in_frame(centres, settings.get("origin", [0, 0, 0]))
    lengths = np.full(len(layout.edges), side)
    return Found.bare(replace(layout, coordinates=positions, lengths=lengths))


def _pixels(data: bytes) -> tuple[list[Shades], Flags | bool]:
    """The shades as each release of ROS has them, and which pixels are wholly opaque.

    Up to Humble a colour's grey is the mean of its channels, and from Jazzy on its luma.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            image: Image.Image = Image.open(io.BytesIO(data), formats=_IMAGE_FORMATS)
            MAX_UPLOAD_BYTES.enforce(  # Before unpacking.
                image.width * image.height * len(image.getbands()),
                f"The image's {image.width:,} × {image.height:,} pixels take {{}} bytes",
                f"{_CURE}, or raise the setting.",
            )
            is_opaque: Flags | bool = True
            if image.has_transparency_data:
                is_opaque = np.asarray(image.convert("RGBA").getchannel("A")) == 255
            if image.mode.startswith("I"):  # 16 bits, which `convert` would clip.
                return [(np.asarray(image).astype(np.uint16) >> 8) * np.uint16(3)], is_opaque
            if image.mode in ("1", "L", "LA"):
                return [np.asarray(image.convert("L")) * np.uint16(3)], is_opaque
            image = image.convert("RGB")
            mean = np.asarray(image).sum(axis=2, dtype=np.uint16)
            return [mean, np.asarray(image.convert("L")) * np.uint16(3)], is_opaque
    except Image.DecompressionBombError:
        raise LimitError(
            f"The image has over {2 * (Image.MAX_IMAGE_PIXELS or 0):,} pixels, the most that are "
            f"read, whatever {MAX_UPLOAD_BYTES.variable} allows. {_CURE}."
        ) from None
    except (InputError, MemoryError):
        raise
    except Exception:  # Each of Pillow's decoders raises kinds of its own.
        raise InputError("The image is damaged or cut short. Save it as PGM or PNG.") from None


def _free_pixels(settings: dict[str, Any], shades: list[Shades]) -> Flags:
    mode = str(settings.get("mode", "trinary")).lower()
    if mode not in ("trinary", "scale", "raw"):
        raise InputError(f"mode is {show(mode)}. Give trinary, scale or raw.")
    every = np.arange(_WHITE + 1)
    occupancy = (every if truth(settings.get("negate", 0), "negate") else _WHITE - every) / _WHITE
    threshold = as_number(settings["free_thresh"], "free_thresh")
    if not 0 <= threshold < 1:
        raise InputError(f"free_thresh is {threshold:g}. Give a share of 1, such as 0.196.")
    is_free: Flags = every == 0 if mode == "raw" else occupancy <= threshold
    if is_free[_UNKNOWN] and (shades[0] == _UNKNOWN).any():
        notice(
            f"grey 205, which map savers write for unknown space, is free under free_thresh "
            f"{threshold:g}. To keep pebbles out of it, set that to 0.196."
        )
    free: Flags = np.logical_and.reduce([is_free[each] for each in shades])
    return free


def _coarsen(free: Flags, pixels: float) -> Flags:
    """Join the rows into bands so many pixels high. A band is free where all that it touches is.

    A last band that reaches beyond the image is left out, since what lies there is unknown.
    """
    if abs(pixels - round(min(pixels, len(free) + 1))) < _ROUNDING * pixels:
        pixels = round(pixels)
    if pixels == 1:
        return free
    bounds = (np.arange(int(len(free) / pixels + 1e-9) + 1) * pixels).round(9)
    bands = zip(np.floor(bounds[:-1]), np.ceil(bounds[1:]), strict=True)
    rows = [free[int(top) : int(bottom)].all(axis=0) for top, bottom in bands]
    return np.array(rows, np.bool_).reshape(len(rows), free.shape[1])


def _in_frame(points: Floats, origin: Any) -> Floats:
    """`origin` is where the image's lower left corner lies, and the yaw by which it is turned."""
    if len(given := as_list(origin, "origin")) != 3:
        raise InputError(f"origin is {show(origin)}. Give [x, y, yaw].")
    if "nan" in str(given[2]).lower():  # As map_saver writes for a map without an orientation.
        notice("the origin's yaw is not a number, so it is taken as 0.")
        given = [*given[:2], 0]
    x, y, yaw = (as_number(value, f"origin[{index}]") for index, value in enumerate(given))
    cos, sin = math.cos(yaw), math.sin(yaw)
    placed: Floats = (points @ [[cos, sin], [-sin, cos]] + [x, y]).round(9)
    return placed
