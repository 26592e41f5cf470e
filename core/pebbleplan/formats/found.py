"""What a reader returns."""

from collections.abc import Mapping
from typing import NamedTuple

from pebbleplan.model.instance import Instance, from_layout
from pebbleplan.model.layout import Layout

PEBBLE_KEYS = ("starts", "targets")


class Found(NamedTuple):
    """The instance is empty under the `missing` keys, for options to fill."""

    instance: Instance
    missing: tuple[str, ...] = ()
    labels: Mapping[str, str] = {}
    """By id, the names under which the file's author knows the nodes."""

    @staticmethod
    def bare(layout: Layout, labels: Mapping[str, str] = {}) -> "Found":
        """A layout without pebbles."""
        return Found(from_layout(layout, [], []), PEBBLE_KEYS, labels)
