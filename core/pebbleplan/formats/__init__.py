"""Reads and writes instances and plans. Each format has a module of its own."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, get_args

if TYPE_CHECKING:
    from pebbleplan.formats.native.writing import pack, to_json, write
    from pebbleplan.formats.plans.table import read_plan, write_plan
    from pebbleplan.formats.reading import load, load_record, read

__all__ = ["load", "load_record", "pack", "read", "read_plan", "to_json", "write", "write_plan"]

PlanFormat = Literal["csv", "paths", "visualizer"]
PLAN_FORMATS: tuple[PlanFormat, ...] = get_args(PlanFormat)
MEDIA_TYPES: dict[PlanFormat, str] = {
    "csv": "text/csv",
    "paths": "application/json",
    "visualizer": "text/plain",
}

# Imported on first use, so that `records` and `spreadsheet` can be had without Numba.
_HOMES = {
    "plans.table": ("read_plan", "write_plan"),
    "reading": ("load", "load_record", "read"),
    "native.writing": ("pack", "to_json", "write"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
