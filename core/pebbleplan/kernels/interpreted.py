"""Kernels as plain Python, for a debugger, under `NUMBA_DISABLE_JIT=1`."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Behave as compiled code does: integers wrap round silently, and results are Python's own."""

    @wraps(function)
    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return _each(_unboxed, function(*_each(_as_numba_sees, arguments)))

    return run


def _each(convert: Callable[[Any], Any], value: Any) -> Any:
    if not isinstance(value, tuple):
        return convert(value)
    return getattr(value, "_make", tuple)(_each(convert, item) for item in value)


def _as_numba_sees(value: Any) -> Any:
    """A record's fields are attributes."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view((np.record, value.dtype))
    return value


def _unboxed(value: Any) -> Any:
    return value.item() if isinstance(value, np.number | np.bool_) else value
