"""A solving process's instances. It sets a layout up once for all the jobs on it."""

from pebbleplan.model.instance import Instance
from pebbleplan.model.layout import Layout
from pebbleplan_storage.database import Database
from pebbleplan_storage.inputs.instances import build_instance, load_layout
from pebbleplan_storage.records import Source

_MOST_NODES_AND_EDGES_KEPT = 2_000_000
_MOST_LAYOUTS_KEPT = 64

kept_layouts: dict[str, Layout] = {}
"""By digest, the least recently used first. Each holds what the solvers have made of it."""


def instance_of(database: Database, source: Source) -> Instance:
    def layout_of(digest: str) -> Layout:
        if (layout := kept_layouts.pop(digest, None)) is None:
            _make_room()
            layout = load_layout(database, digest)
        kept_layouts[digest] = layout
        return layout

    return build_instance(source, layout_of)


def _make_room() -> None:
    """The newest layout is kept however large it is, but only until another is needed."""
    sizes = {
        key: each.size + len(each.edges) + len(each.one_way) for key, each in kept_layouts.items()
    }
    total = sum(sizes.values())
    for digest, size in sizes.items():
        if total > _MOST_NODES_AND_EDGES_KEPT or len(kept_layouts) >= _MOST_LAYOUTS_KEPT:
            del kept_layouts[digest]
            total -= size
