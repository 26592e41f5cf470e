"""A bundle: its small jobs are solved outright, its large ones split, and all end in one commit."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from pebbleplan.errors import (
    DamagedError,
    InputError,
    InternalError,
    PebbleplanError,
    UnavailableError,
)
from pebbleplan.kernels.arrays import Nodes
from pebbleplan.model.ids import Ids
from pebbleplan.model.instance import Instance
from pebbleplan.model.plan import Chunk
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.modes.table import MODES
from pebbleplan.pieces.joining import may_join, solve_joined
from pebbleplan.pieces.splitting import Split
from pebbleplan.pieces.table import split_up
from pebbleplan.studies.recipes import Recipe
from pebbleplan_storage.database import Database
from pebbleplan_storage.leases import Lease, RevokedError
from pebbleplan_storage.records import Document, Placement
from pebbleplan_storage.results import bundles
from pebbleplan_storage.results.bundles import HeldJob, Outcome
from pebbleplan_storage.results.codec import encode_chunk, encode_names
from pebbleplan_storage.results.splits import SplitWriter
from pebbleplan_storage.tasks import Ticket
from pebbleplan_worker.instances import instance_of
from pebbleplan_worker.logs import working_on
from pebbleplan_worker.tasks.packing import pack, pack_outline, pack_region
from pebbleplan_worker.tasks.solving import BoundsRelay, conclude, encoding, job_stats

_MOST_SMALL_WEIGHT = 16 << 10

Publish = Callable[[list[Ticket]], object]

log = logging.getLogger(__name__)


def do_bundle(
    database: Database, lease: Lease, piece_moves: int, publish: Publish, seconds: float = 1
) -> list[Ticket]:
    """Work until the jobs or the seconds run out. The rest go back, for any worker to take."""
    jobs = bundles.take_jobs(database, lease)
    small = _read_small(database, jobs)
    deadline = time.monotonic() + seconds
    outcomes = list(_solve_joined(jobs, small, piece_moves))
    done = {outcome.job for outcome in outcomes}
    for job in (job for job in jobs if job.number not in done):
        with working_on(job.id), suppress(RevokedError):
            instance = small.get(job.number)
            outcomes.append(_do_job(database, lease, job, instance, piece_moves, publish))
        if time.monotonic() > deadline:
            break
    return bundles.finish(database, lease, outcomes)


def _read_small(database: Database, jobs: list[HeldJob]) -> dict[int, Instance]:
    """By number. A job that cannot be read is left to fail in its turn."""
    small = {}
    for job in jobs:
        if job.weight <= _MOST_SMALL_WEIGHT:
            with working_on(job.id), suppress(InputError, DamagedError):
                small[job.number] = instance_of(database, job.source)
    return small


def _solve_joined(
    jobs: list[HeldJob], small: dict[int, Instance], piece_moves: int
) -> Iterator[Outcome]:
    """Finish the small trees of each mode at once. If anything is amiss, they go on one by one."""
    trees = defaultdict(list)
    for job in jobs:
        if (instance := small.get(job.number)) and may_join(instance.problem, job.options):
            trees[job.options.mode].append((job, instance))
    for mode, own in trees.items():
        try:
            solved = solve_joined([each.problem for _, each in own], MODES[mode], piece_moves)
        except InternalError as error:
            log.warning("Small trees failed their check together, and go on one by one. %s", error)
            solved = None
        if solved is None:
            continue
        for (job, instance), (stats, plan) in zip(own, solved, strict=True):
            with working_on(job.id):
                outcome = _whole_plan(job, instance, stats, plan)
            yield outcome


def _whole_plan(job: HeldJob, instance: Instance, stats: Stats, plan: Chunk | None) -> Outcome:
    problem = instance.problem
    names = plan and _names(job, problem, (problem.ids, problem.starts))
    chunks = [encode_chunk(plan)] if plan and stats.moves else []
    size = len(names or b"") + sum(map(len, chunks))
    final = job_stats(_with_expectation(job, instance, stats), [stats.moves] * len(chunks), size)
    name = instance.name or job.name
    return Outcome(job.number, name, None, final, names, chunks, notices=instance.notices)


def _do_job(
    database: Database,
    lease: Lease,
    job: HeldJob,
    instance: Instance | None,
    piece_moves: int,
    publish: Publish,
) -> Outcome:
    try:
        instance = instance or instance_of(database, job.source)
        job = job._replace(name=instance.name or job.name)
        split = split_up(instance.problem, job.options, 2**60 if job.has_result else piece_moves)
        if split.is_whole:
            relay = BoundsRelay(partial(bundles.report_bounds, database, lease, job.number))
            outcome = _solve_here(job, instance, split, relay)
        else:
            outcome = _fan_out(database, lease, job, instance, split, publish)
        return outcome._replace(notices=instance.notices) if instance.notices else outcome
    except UnavailableError:
        raise
    except PebbleplanError as error:
        message = str(error)
        if instance and isinstance(job.source, Document | Placement):  # A reader names the place.
            place = f"{job.source.place}:"  # A bad length's fault has it from the reader.
            message = message if message.startswith(place) else f"{place} {message}"
    log.info("Failed: %s", message)
    return Outcome(job.number, job.name, message, notices=instance.notices if instance else ())


def _solve_here(job: HeldJob, instance: Instance, split: Split, relay: BoundsRelay) -> Outcome:
    """Finish a job that has one piece, or none."""
    problem, stats = instance.problem, _with_expectation(job, instance, split.confirm())
    chunks: list[bytes] = []
    region, pieces = next(split.pieces(), (None, []))
    keep = encoding(chunks.append)
    solved = [(piece, split.solver(region).solve(piece, keep, relay)) for piece in pieces]
    names = _names(job, problem, split.names())
    final, proof = conclude(stats, job.options, solved, len(names or b""), lambda: problem)
    return Outcome(job.number, job.name, None, final, names, chunks, proof)


def _fan_out(
    database: Database,
    lease: Lease,
    job: HeldJob,
    instance: Instance,
    split: Split,
    publish: Publish,
) -> Outcome:
    """Other processes solve the first pieces while this one cuts the rest, and checks the split."""
    writer, count = SplitWriter(database, lease, job.number, split.route.moves), 0
    for region, pieces in split.pieces():
        outlines = [pack_outline(lease, piece) for piece in pieces]
        publish(writer.add(pieces[0].strand, pack_region(region) if region else None, outlines))
        count += len(pieces)
    stats = _with_expectation(job, instance, split.confirm())
    writer.finish(pack(stats), _names(job, instance.problem, split.names()) or b"")
    log.info("Split into %d pieces.", count)
    return Outcome(job.number, job.name)


def _names(job: HeldJob, problem: Problem, names: tuple[Ids, Nodes] | None) -> bytes | None:
    """Moves that are in a stored layout's own numbers need no ids of their own."""
    if names is None:
        return None
    ids, starts = names
    is_stored = isinstance(job.source, Placement) and ids is problem.ids
    return encode_names(None if is_stored else ids, starts)


def _with_expectation(job: HeldJob, instance: Instance, stats: Stats) -> Stats:
    if not isinstance(job.source, Recipe):
        return stats
    from pebbleplan.studies.expectation import expected_moves  # Only sweeps should wait for it.

    return stats.with_costs(expected_moves=expected_moves(instance))
