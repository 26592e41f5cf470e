"""A digest of all that goes into a kernel's machine code."""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(kernel: Any) -> str:
    """Covers its code, and through every global that it names, its callees and constants.

    Numba pastes all of these into the kernel, but watches only the date of the kernel's file.
    Paths and line numbers are left out, so a kernel survives an edit elsewhere in its file.
    """
    digest = hashlib.sha256()
    for part in _parts(kernel, set()):
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
        digest.update(b"\0")
    return digest.hexdigest()


def _parts(value: Any, seen: set[int]) -> Iterator[Any]:
    if hasattr(value, "py_func"):  # A kernel.
        yield sorted(value.targetoptions.items())
        yield from _parts(value.py_func, seen)
    elif hasattr(value, "_defn"):  # An intrinsic.
        yield from _parts(value._defn, seen)
    elif isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
            yield from _parts((value.__code__, value.__defaults__, cells), seen)
            names = sorted(set(_names(value.__code__)))
            yield from _members(value.__globals__, names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_argcount, value.co_varnames
        yield from _parts(value.co_consts, seen)
    elif isinstance(value, tuple | frozenset):
        yield type(value), getattr(value, "_fields", None), len(value)
        for item in value if isinstance(value, tuple) else sorted(value, key=repr):
            yield from _parts(item, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, type) and hasattr(value, "_fields"):
        yield value, value._fields
        yield from _parts(vars(value)["__new__"].__func__.__defaults__, seen)
    else:
        yield value


def _members(namespace: dict[str, Any], names: list[str], seen: set[int]) -> Iterator[Any]:
    """The named globals, and what may be named through a module of ours, as in `heap.push`."""
    for name in names:
        if name in namespace:
            value = namespace[name]
            yield name
            yield from _parts(value, seen)
            if isinstance(value, ModuleType) and value.__name__.startswith("pebbleplan"):
                yield from _members(vars(value), [each for each in names if each != name], seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
