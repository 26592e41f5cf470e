"""Which members of a JSON or msgpack document are left to kernels."""

from pebbleplan.model.limits import Limit

LIST_WIDTHS = {"edges": 2, "one_way": 2, "nodes": 1, "starts": 1, "targets": 1}
"""The keys that list ids, and how many ids make one item."""

SMALL_BYTES = Limit("PEBBLEPLAN_SMALL_RECORD_BYTES", 1 << 14)
"""Up to this size, a document is not worth a kernel's while."""
