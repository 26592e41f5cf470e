"""A bundle: its small jobs are solved outright, its large ones split, and all end in one commit."""

import logging
import time
from collections.abc import Callable, Generator, Iterator
from functools import partial
from itertools import takewhile

from pebbleplan.errors import PebbleplanError, UnavailableError
from pebbleplan.model.instance import Instance
from pebbleplan.model.stats import Stats
from pebbleplan.pieces.splitting import Split
from pebbleplan.pieces.table import split_up
from pebbleplan.studies.recipes import Recipe
from pebbleplan_storage.database import Database
from pebbleplan_storage.leases import Lease, RevokedError
from pebbleplan_storage.records import Document, Placement
from pebbleplan_storage.results import bundles
from pebbleplan_storage.results.bundles import HeldJob, Outcome
from pebbleplan_storage.results.codec import encode_names
from pebbleplan_storage.results.splits import SplitWriter
from pebbleplan_storage.tasks import Ticket
from pebbleplan_worker.instances import instance_of
from pebbleplan_worker.logs import working_on
from pebbleplan_worker.tasks.packing import pack, pack_outline, pack_region
from pebbleplan_worker.tasks.solving import BoundsRelay, conclude, encoding

_MOST_QUICK_WEIGHT = 12 << 10
_MOST_IN_TURNS = 64

Publish = Callable[[list[Ticket]], object]
Stages = Generator[None, None, Outcome]
"""A job's work, which pauses between its stages."""

log = logging.getLogger(__name__)


def do_bundle(
    database: Database, lease: Lease, piece_moves: int, publish: Publish, seconds: float = 1
) -> list[Ticket]:
    """Work until the jobs or the seconds run out. The rest go back, for any worker to take."""
    deadline = time.monotonic() + seconds
    outcomes: list[Outcome] = []
    for jobs in _groups(bundles.take_jobs(database, lease)):
        outcomes += _in_turns(
            {job.id: _do_job(database, lease, job, piece_moves, publish) for job in jobs}
        )
        if time.monotonic() > deadline:
            break
    return bundles.finish(database, lease, outcomes)


def _groups(jobs: list[HeldJob]) -> Iterator[list[HeldJob]]:
    """Quick jobs in groups that double in size, so that none overruns the time by much."""
    done = 0
    while done < len(jobs):
        ahead = jobs[done : done + min(done + 1, _MOST_IN_TURNS)]
        yield (group := list(takewhile(_is_quick, ahead)) or ahead[:1])
        done += len(group)


def _is_quick(job: HeldJob) -> bool:
    return job.weight <= _MOST_QUICK_WEIGHT and job.options.method.effort == 1


def _in_turns(under_way: dict[str, Stages]) -> Iterator[Outcome]:
    """Every job does a stage before any does the next, which keeps its code in the CPU's cache."""
    while under_way:
        for job, stages in list(under_way.items()):
            try:
                with working_on(job):
                    next(stages)
            except StopIteration as end:
                del under_way[job]
                yield end.value
            except RevokedError:
                del under_way[job]


def _do_job(
    database: Database, lease: Lease, job: HeldJob, piece_moves: int, publish: Publish
) -> Stages:
    instance = None
    try:
        instance = instance_of(database, job.source)
        job = job._replace(name=instance.name or job.name)
        yield
        split = split_up(instance.problem, job.options, 2**60 if job.has_result else piece_moves)
        if split.is_whole:
            relay = BoundsRelay(partial(bundles.report_bounds, database, lease, job.number))
            outcome = yield from _solve_here(job, instance, split, relay)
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


def _solve_here(job: HeldJob, instance: Instance, split: Split, relay: BoundsRelay) -> Stages:
    """Finish a job that has one piece, or none."""
    problem, stats = instance.problem, _confirm(job, instance, split)
    yield
    chunks: list[bytes] = []
    region, pieces = next(split.pieces(), (None, []))
    keep = encoding(chunks.append)
    solved = [(piece, split.solver(region).solve(piece, keep, relay)) for piece in pieces]
    yield
    names = _names(job, split)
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
    writer.finish(pack(_confirm(job, instance, split)), _names(job, split) or b"")
    log.info("Split into %d pieces.", count)
    return Outcome(job.number, job.name)


def _names(job: HeldJob, split: Split) -> bytes | None:
    """Moves that are in a stored layout's own numbers need no ids of their own."""
    if (names := split.names()) is None:
        return None
    ids, starts = names
    is_stored = isinstance(job.source, Placement) and ids is split.route.problem.ids
    return encode_names(None if is_stored else ids, starts)


def _confirm(job: HeldJob, instance: Instance, split: Split) -> Stats:
    stats = split.confirm()
    if not isinstance(job.source, Recipe):
        return stats
    from pebbleplan.studies.expectation import expected_moves  # Only sweeps should wait for it.

    return stats.with_costs(expected_moves=expected_moves(instance))
