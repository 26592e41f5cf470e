"""A split job's tasks: each piece is solved, checked and stored, and the merge joins them up."""

import logging
from functools import partial

from pebbleplan.errors import PebbleplanError, UnavailableError
from pebbleplan.pieces import Region, RegionSolver
from pebbleplan_storage import splits
from pebbleplan_storage.codec import decode_arrays
from pebbleplan_storage.database import Database
from pebbleplan_storage.leases import Lease
from pebbleplan_storage.splits import PieceWriter, SplitJob
from pebbleplan_storage.tasks import Ticket
from pebbleplan_worker.logs import working_on
from pebbleplan_worker.tasks.packing import pack, unpack_piece, unpack_report, unpack_stats
from pebbleplan_worker.tasks.solving import BoundsRelay, conclude, solve_piece

log = logging.getLogger(__name__)


class RegionCache:
    """The last region's solver, as setting one up is linear in the region, not in the piece."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._last: dict[tuple[str, int, int], RegionSolver] = {}

    def solver(self, lease: Lease, job: SplitJob, region: int) -> RegionSolver:
        key = (job.id, job.split, region)
        if key not in self._last:
            self.clear()
            arrays = decode_arrays(splits.read_region(self._database, lease, region))
            self._last[key] = RegionSolver(Region(*arrays), job.options)
        return self._last[key]

    def clear(self) -> None:
        self._last.clear()


def do_piece_or_merge(database: Database, lease: Lease, regions: RegionCache) -> list[Ticket]:
    """An error such as an illegal move would only come again, so it fails the job at once."""
    job = splits.split_job(database, lease)
    with working_on(job.id):
        try:
            if lease.kind == "piece":
                return _do_piece(database, lease, job, regions)
            _do_merge(database, lease, job)
        except UnavailableError:
            raise
        except PebbleplanError as error:
            log.info("Failed: %s", error)
            splits.fail(database, lease, str(error))
    return []


def _do_piece(
    database: Database, lease: Lease, job: SplitJob, regions: RegionCache
) -> list[Ticket]:
    piece = unpack_piece(splits.read_outline(database, lease))
    solver = regions.solver(lease, job, piece.region)
    writer = PieceWriter(database, lease)
    relay = BoundsRelay(partial(splits.report_bounds, database, lease))
    report = solve_piece(solver, piece, writer.add, relay)
    return writer.finish(pack(report), report.receipt.moves)


def _do_merge(database: Database, lease: Lease, job: SplitJob) -> None:
    results = splits.read_results(database, lease)
    pieces = [unpack_piece(outline) for outline in results.outlines]
    reports = [unpack_report(report) for report in results.reports]
    stats = unpack_stats(results.stats)
    merged = conclude(stats, job.options, pieces, reports, results.names_bytes)
    splits.finish_merge(database, lease, *merged)
