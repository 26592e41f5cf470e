"""A bundle: its small jobs are solved outright, its large ones split, and all share one commit."""

import logging
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

from pebbleplan.errors import PebbleplanError
from pebbleplan.pieces import RegionSolver, Split, split
from pebbleplan.studies.expectation import expected_moves
from pebbleplan.studies.recipes import Recipe
from pebbleplan_storage import bundles
from pebbleplan_storage.bundles import Assignment, Failed, Outcome, SmallPlan, Solved
from pebbleplan_storage.codec import encode_arrays, encode_names
from pebbleplan_storage.database import Database
from pebbleplan_storage.leases import Lease, RevokedError
from pebbleplan_storage.records import Document
from pebbleplan_storage.splits import Divided
from pebbleplan_storage.tasks import Ticket
from pebbleplan_worker.instances import build_instance, stated_name
from pebbleplan_worker.logs import working_on
from pebbleplan_worker.tasks.packing import pack
from pebbleplan_worker.tasks.solving import BoundsRelay, conclude, solve_piece

BUNDLE_SECONDS = 1.0

log = logging.getLogger(__name__)


def do_bundle(database: Database, lease: Lease, piece_moves: int) -> list[Ticket]:
    """Work until the jobs or BUNDLE_SECONDS run out. The rest go back, for any worker to take."""
    outcomes = []
    deadline = time.monotonic() + BUNDLE_SECONDS
    for job in bundles.assignments(database, lease):
        relay = BoundsRelay(partial(bundles.report_bounds, database, lease, job.number))
        with working_on(job.id), suppress(RevokedError):
            outcomes.append(_do_job(job, piece_moves, relay))
        if time.monotonic() > deadline:
            break
    return bundles.finish(database, lease, outcomes)


def _do_job(job: Assignment, piece_moves: int, relay: BoundsRelay) -> Outcome:
    try:
        instance = build_instance(job.source)
    except PebbleplanError as error:
        return _failure(job.number, stated_name(job.source) or job.name, str(error))
    job = job._replace(name=instance.name or job.name)
    try:
        parts = split(instance, job.options, piece_moves)
        if isinstance(job.source, Recipe):
            stats = replace(parts.stats, expected_moves=expected_moves(instance))
            parts = parts._replace(stats=stats)
        return _fan_out(job, parts) if len(parts.pieces) > 1 else _solve_here(job, parts, relay)
    except PebbleplanError as error:
        place = f"{job.source.place}: " if isinstance(job.source, Document) else ""
        return _failure(job.number, job.name, f"{place}{error}")


def _failure(job: int, name: str | None, error: str) -> Failed:
    log.info("Failed: %s", error)
    return Failed(job, name, error)


def _solve_here(job: Assignment, parts: Split, relay: BoundsRelay) -> Solved:
    """Finish a job that has one piece, or none."""
    has_plan = job.options.row.has_plan
    names = encode_names(parts.ids, parts.starts) if has_plan else b""
    options = job.options.after(parts.stats.seconds)
    chunks: list[bytes] = []
    reports = [
        solve_piece(RegionSolver(region, options, parts.routed), piece, chunks.append, relay)
        for region, piece in zip(parts.regions, parts.pieces, strict=True)
    ]
    stats, index, proof = conclude(parts.stats, job.options, parts.pieces, reports, len(names))
    plan = SmallPlan(names, index, chunks, proof) if has_plan else None
    return Solved(job.number, job.name, stats, plan)


def _fan_out(job: Assignment, parts: Split) -> Divided:
    log.info("Split into %d pieces.", len(parts.pieces))
    return Divided(
        job.number,
        job.name,
        parts.stats.moves,
        pack(parts.stats),
        encode_names(parts.ids, parts.starts),
        regions=[encode_arrays(region) for region in parts.regions],
        outlines=[pack(piece) for piece in parts.pieces],
    )
