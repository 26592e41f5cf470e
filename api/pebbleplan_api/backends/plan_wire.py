"""A batch's plans as one msgpack stream, from the service to its own client.

A plan is a map, and then its chunks as the store has them, and then true. The stream ends in nil.
The ids of a layout that jobs share are sent once, for one of a few slots that the client keeps.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import cycle
from typing import Any

import msgpack
import numpy as np
from pydantic_core import to_json

from pebbleplan.errors import DamagedError
from pebbleplan.model.ids import Ids
from pebbleplan_api.backends.wire import unpack
from pebbleplan_storage.records import Job
from pebbleplan_storage.results.batch_plans import LAYOUTS_KEPT, EncodedPlan
from pebbleplan_storage.results.codec import decode_names, encode_names


def pack_plans(plans: Iterable[EncodedPlan]) -> Iterator[bytes]:
    pack, free_slots = msgpack.Packer().pack, cycle(range(LAYOUTS_KEPT))
    slots: list[Ids | None] = [None] * LAYOUTS_KEPT
    for job, ids, names, certificate, chunks in plans:
        heading: dict[str, Any] = {"job": to_json(job), "names": names, "certificate": certificate}
        if ids is not None:
            if ids not in slots:
                slots[next(free_slots)] = ids
                heading["ids"] = encode_names(ids, np.empty(0, np.int32))
            heading["slot"] = slots.index(ids)
        yield pack(heading)
        yield from map(pack, chunks)
        yield pack(True)
    yield pack(None)


def unpack_plans(blocks: Iterable[bytes], job_of: Callable[[bytes], Job]) -> Iterator[EncodedPlan]:
    """A plan's chunks must be read before the next plan. A stream that is cut short raises."""
    parts, slots = unpack(blocks, max_buffer_size=0), dict[int, Ids]()
    for heading in parts:
        if heading is None:
            return
        if not isinstance(heading, dict):
            break
        if "ids" in heading:
            slots[heading["slot"]] = decode_names(heading["ids"])[0]
        ids, chunks = slots.get(heading.get("slot", -1)), _chunks(parts)
        yield EncodedPlan(
            job_of(heading["job"]), ids, heading["names"], heading["certificate"], chunks
        )
    raise _cut_short()


def _chunks(parts: Iterator[Any]) -> Iterator[bytes]:
    while isinstance(part := next(parts, None), bytes):
        yield part
    if part is not True:
        raise _cut_short()


def _cut_short() -> DamagedError:
    return DamagedError(
        "The download of the plans broke off. Try again. "
        "If a stored plan is damaged, the service's log says so."
    )
