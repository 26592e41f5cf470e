"""Catches a real worker at a chosen stage, so that a test can strike at exactly that moment."""

import os
import time
from typing import NamedTuple

from pebbleplan_storage.results import splits
from pebbleplan_worker.tasks import bundle
from tests.support.waiting import wait_until


class Visit(NamedTuple):
    stage: str
    job: int
    piece: int


class Trap:
    """Pass `install` to `start_worker`. A stage is visited when done, and before it is stored."""

    def __init__(self, folder):
        self._folder = folder
        self._trace, self._caught = folder / "trace", folder / "caught"
        self._trace.touch()

    def arm(self, stage, piece=0):
        """Hold the first process that gets there."""
        (self._folder / f"armed-{stage}-{piece}").touch()

    def caught(self):
        """Wait for a process to be held, and return its id."""
        return int(
            wait_until(lambda: self._caught.exists() and self._caught.read_text(), "a catch")
        )

    def release(self):
        self._caught.unlink()

    def visits(self):
        lines = map(str.split, self._trace.read_text().splitlines())
        return [Visit(stage, int(job), int(piece)) for stage, job, piece in lines]

    def install(self):
        self._watch(bundle, "_fan_out", "split", lambda _, __, job, *___: (job.number, 0))
        self._watch(splits.PieceWriter, "finish", "piece", lambda own, *_: _place(own._lease))
        self._watch(splits, "finish_merge", "merge", lambda _, lease, *__: _place(lease))

    def visit(self, stage, job=0, piece=0):
        with self._trace.open("a") as trace:
            trace.write(f"{stage} {job} {piece}\n")
        try:
            (self._folder / f"armed-{stage}-{piece}").rename(self._caught)
        except FileNotFoundError:
            return
        self._caught.write_text(str(os.getpid()))
        while self._caught.exists():
            time.sleep(0.02)

    def _watch(self, owner, name, stage, place_of):
        original = getattr(owner, name)

        def watched(*arguments):
            self.visit(stage, *place_of(*arguments))
            return original(*arguments)

        setattr(owner, name, watched)


def _place(lease):
    return lease.span.first, lease.piece
