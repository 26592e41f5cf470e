"""NURBS curves, as LIF and VDA 5050 write an edge's `trajectory`."""

import math
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from pebbleplan.kernels.arrays import Floats

Curve: TypeAlias = dict[str, Any]

_MOST_DEGREE = 32  # A point takes degree² steps.
_FEWEST_CHORDS, _MOST_CHORDS = 32, 1 << 13
_TOLERANCE = 1e-4


def as_curve(given: Any) -> Curve | None:
    """With its degree filled in, and knots from 0 to 1. By default they are even and clamped."""
    points = [
        {key: float(point[key]) for key in ("x", "y", "weight") if key != "weight" or key in point}
        for point in (
            {key: value for key, value in dict(each).items() if value is not None}
            for each in given["controlPoints"]
        )
    ]
    degree = float(1 if given.get("degree") is None else given["degree"])
    if not degree.is_integer() or not 1 <= degree <= min(len(points) - 1, _MOST_DEGREE):
        return None
    degree, spans = int(degree), len(points) - int(degree)
    even = [0] * degree + list(range(spans + 1)) + [spans] * degree
    knots = [float(knot) for knot in given.get("knotVector") or even]
    if not (
        len(knots) == len(points) + degree + 1
        and all(low <= high for low, high in pairwise(knots))
        and knots[degree] < knots[len(points)]
        and math.isfinite(knots[-1] - knots[0])
        and all(math.isfinite(value) for point in points for value in point.values())
        and all(point.get("weight", 1) > 0 for point in points)
    ):
        return None
    if knots[0] < 0 or knots[-1] > 1:
        knots = [(knot - knots[0]) / (knots[-1] - knots[0]) for knot in knots]
    return {"degree": degree, "knotVector": knots, "controlPoints": points}


def reversed_curve(curve: Curve) -> Curve:
    knots = [1 - knot for knot in reversed(curve["knotVector"])]
    return curve | {"knotVector": knots, "controlPoints": curve["controlPoints"][::-1]}


def arc_length(curve: Curve) -> float:
    """The sum of ever finer chords. Their error falls fourfold each time, so it is extrapolated."""
    degree, knots = curve["degree"], np.array(curve["knotVector"])
    points = np.array([(p["x"], p["y"], 1) for p in curve["controlPoints"]])
    with np.errstate(all="ignore"):
        points *= [[point.get("weight", 1)] for point in curve["controlPoints"]]
        spans = (span for span in range(degree, len(points)) if knots[span] < knots[span + 1])
        return sum(_span_length(points, knots, degree, span) for span in spans)


def _span_length(points: Floats, knots: Floats, degree: int, span: int) -> float:
    chords = _FEWEST_CHORDS if degree > 1 else 2
    while True:
        at = np.linspace(knots[span], knots[span + 1], chords + 1)
        trace = _de_boor(points, knots, degree, span, at)
        fine, coarse = (float(np.hypot(*np.diff(trace[::n], axis=0).T).sum()) for n in (1, 2))
        if not fine - coarse > _TOLERANCE * fine or chords >= _MOST_CHORDS:
            return fine + (fine - coarse) / 3
        chords *= 4


def _de_boor(points: Floats, knots: Floats, degree: int, span: int, at: Floats) -> Floats:
    """x and y for each parameter in `at`, all in one span. The points are homogeneous."""
    blend = points[span - degree : span + 1, None, :]
    for left in range(degree, 0, -1):
        low, high = knots[span - left + 1 : span + 1, None], knots[span + 1 : span + left + 1, None]
        share = ((at - low) / (high - low))[:, :, None]
        blend = (1 - share) * blend[:-1] + share * blend[1:]
    trace: Floats = blend[0, :, :2] / blend[0, :, 2:]
    return trace
