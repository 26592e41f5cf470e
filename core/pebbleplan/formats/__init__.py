"""Reads and writes instances and plans. `table` lists the formats, and `plans.table` the plans'."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pebbleplan.formats.plans.table import MEDIA_TYPES as MEDIA_TYPES
from pebbleplan.formats.plans.table import PLAN_FORMATS as PLAN_FORMATS
from pebbleplan.formats.plans.table import PlanFormat as PlanFormat
from pebbleplan.formats.plans.table import read_plan, write_plan

if TYPE_CHECKING:
    from pebbleplan.formats.native.writing import pack, to_json, write
    from pebbleplan.formats.reading import load, load_record, read

__all__ = ["load", "load_record", "pack", "read", "read_plan", "to_json", "write", "write_plan"]

# Imported on first use, so that commands which read no instance start without Numba.
_HOMES = {
    "reading": ("load", "load_record", "read"),
    "native.writing": ("pack", "to_json", "write"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
