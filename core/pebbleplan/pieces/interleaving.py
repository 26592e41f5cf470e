"""Reads the timed plans of several regions as one."""

import heapq
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pebbleplan.model.plan import CHUNK_MOVES, Chunk


def interleave(streams: Sequence[Iterable[Chunk]]) -> Iterator[Chunk]:
    """Merge streams by step, and within a step in their order. Holds about two chunks of each."""
    if len(streams) == 1:
        yield from streams[0]
        return
    count = len(streams)
    readers = [iter(stream) for stream in streams]
    # A move's key is step × count + stream. The heap holds the last key read from each stream.
    heap = list(range(-count, 0))
    pool: list[Chunk] = []
    room = CHUNK_MOVES
    while heap:
        stream = heap[0] % count
        chunk = next(readers[stream], None)
        if chunk is None:
            heapq.heappop(heap)
        elif len(chunk.steps):
            pool.append(Chunk(chunk.moves, chunk.steps * count + stream))
            heapq.heapreplace(heap, int(pool[-1].steps[-1]))
            room -= len(chunk.steps)
        if room <= 0 or not heap:
            moves, keys = Chunk.join(pool)
            order = np.argsort(keys, kind="stable")
            moves, keys = moves.take(order, axis=0), keys[order]
            # No stream can still bring a key below the heap's least.
            ready = int(keys.searchsorted(heap[0], "right")) if heap else len(keys)
            yield from Chunk(moves[:ready], keys[:ready] // count).slices()
            pool, room = [Chunk(moves[ready:], keys[ready:])], max(len(keys) - ready, CHUNK_MOVES)
