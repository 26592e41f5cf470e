"""A split job's tasks: each piece is solved, checked and stored, and the merge joins them up."""

import logging
from functools import partial

from pebbleplan.errors import PebbleplanError, UnavailableError
from pebbleplan.model.problem import Problem
from pebbleplan.modes.options import Options
from pebbleplan.pieces.splitting import Piece, PieceSolver, Stored
from pebbleplan.pieces.table import split_type
from pebbleplan_storage import leases
from pebbleplan_storage.catalog import Catalog
from pebbleplan_storage.database import Database
from pebbleplan_storage.leases import Lease
from pebbleplan_storage.results import splits
from pebbleplan_storage.results.splits import PieceWriter
from pebbleplan_storage.tasks import Ticket
from pebbleplan_worker.instances import instance_of
from pebbleplan_worker.logs import working_on
from pebbleplan_worker.tasks.packing import (
    pack,
    unpack_outline,
    unpack_receipt,
    unpack_region,
    unpack_stats,
)
from pebbleplan_worker.tasks.solving import BoundsRelay, conclude, encoding

log = logging.getLogger(__name__)


class RegionCache:
    """The last piece's solver, as setting one up is linear in the region, not in the piece."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._last: dict[tuple[str, str], PieceSolver] = {}

    def next_piece(
        self, lease: Lease, job: str, options: Options, outline: bytes | None
    ) -> tuple[Piece, PieceSolver]:
        if outline is None:
            raise splits.incomplete()
        database, kind = self._database, split_type(options)
        split, piece = unpack_outline(kind, outline)
        if (job, split) not in self._last:
            self.clear()
            stored = Stored(
                partial(_problem, database, job),
                lambda region: unpack_region(splits.read_region(database, lease, region)),
            )
            self._last[job, split] = kind.stored_solver(options, stored)
        return piece, self._last[job, split]

    def clear(self) -> None:
        self._last.clear()


def do_piece_or_merge(database: Database, lease: Lease, regions: RegionCache) -> list[Ticket]:
    """An error such as an illegal move would only come again, so it fails the job at once."""
    job, options, outline = splits.assignment(database, lease)
    with working_on(job):
        try:
            if lease.kind == "piece":
                piece, solver = regions.next_piece(lease, job, options, outline)
                return _do_piece(database, lease, options, piece, solver)
            _do_merge(database, lease, job, options)
        except UnavailableError:
            raise
        except PebbleplanError as error:
            leases.fail(database, lease, str(error))
            log.info("Failed: %s", error)
    return []


def _do_piece(
    database: Database, lease: Lease, options: Options, piece: Piece, solver: PieceSolver
) -> list[Ticket]:
    writer = PieceWriter(database, lease)
    relay = BoundsRelay(partial(splits.report_bounds, database, lease, options.objective))
    receipt = solver.solve(piece, encoding(writer.add), relay)
    return writer.finish(pack(receipt), receipt.moves)


def _do_merge(database: Database, lease: Lease, job: str, options: Options) -> None:
    stats, names_bytes, outlines, packed = splits.read_results(database, lease)
    kind = split_type(options)
    solved = [
        (unpack_outline(kind, outline)[1], unpack_receipt(kind, receipt))
        for outline, receipt in zip(outlines, packed, strict=True)
    ]
    problem = partial(_problem, database, job)
    final, proof = conclude(unpack_stats(stats), options, solved, names_bytes, problem)
    index = [(piece.strand, len(receipt.chunk_bytes)) for piece, receipt in solved]
    splits.finish_merge(database, lease, final, index, proof)


def _problem(database: Database, job: str) -> Problem:
    return instance_of(database, Catalog(database).source(job)).problem
