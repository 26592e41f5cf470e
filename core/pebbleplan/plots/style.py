"""The look that all pictures share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

INK, MUTED, EDGE, WALL, FAINT = "#1e293b", "#64748b", "#a0adbf", "#c3ccd9", "#e8ecf2"
BLUE, GREEN, AMBER, RED, VIOLET = "#2563eb", "#059669", "#f59e0b", "#dc2626", "#7c3aed"

MOST_VECTOR_SHAPES = 5000
"""With more dots or lines than this, an SVG file embeds them as a bitmap."""

_SETTINGS: dict[str, Any] = {
    "axes.edgecolor": WALL,
    "axes.labelcolor": MUTED,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 9.5,
    "grid.color": FAINT,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "pebbleplan",
    "text.color": INK,
    "text.parse_math": False,
    "xtick.color": WALL,
    "xtick.labelcolor": MUTED,
    "ytick.color": WALL,
    "ytick.labelcolor": MUTED,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's matplotlib settings, no text is read as TeX or as a formula."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The picture shows a box for it.
        yield


def encode(figure: Figure, format: str) -> bytes:
    """The figure as "png" or "svg". The same figure gives the same bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, dpi=150, metadata={"Date": None})
    return buffer.getvalue()


def printable(text: object, longest: int) -> str:
    """A user's name or id on one line, without the control characters that SVG forbids."""
    whole = str(text)
    short = whole if len(whole) <= longest else f"{whole[: longest - 1]}…"
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in short)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
