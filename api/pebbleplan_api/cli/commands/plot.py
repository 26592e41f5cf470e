"""`plot`: a picture of an instance, a plan or a batch."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pebbleplan
from pebbleplan.errors import InputError
from pebbleplan.plots import require_matplotlib
from pebbleplan_api.backends.backend import Backend
from pebbleplan_api.cli.connection import connect
from pebbleplan_api.cli.options import Reading, Solving, Url
from pebbleplan_api.cli.output import whole_file
from pebbleplan_storage.records import Batch, Job

_ID = re.compile(r"[bj][0-9a-f-]{12,}")


def plot(
    source: Annotated[
        str, Argument(metavar="ID-or-INPUT", help="An instance file, a job, or a batch.")
    ],
    *,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="A .png, .svg or .gif file.")
    ],
    solving: Solving,
    reading: Reading,
    url: Url = None,
) -> None:
    """Draw an instance or a batch as .png or .svg, or animate a plan as .gif.

    To animate a file, it is solved first, in mode timed unless another is given.
    """
    format = output.suffix.lower().removeprefix(".")
    if format not in ("png", "svg", "gif"):
        raise InputError(
            f"{output} does not name a picture format. "
            "End it in .png or .svg for an instance or a batch, or in .gif for a plan."
        )
    is_stored = _ID.fullmatch(source) and not Path(source).exists()
    if is_stored and (solving != Solving() or reading != Reading()):
        raise InputError(f"{source} is drawn as it was stored. Leave out the input options.")
    require_matplotlib()
    with whole_file(output) as file:
        if not is_stored:
            file.write(_draw_file(source, reading, solving, format))
            return
        with connect(url) as backend:
            if isinstance(found := backend.find(source), Job):
                file.write(_draw_job(backend, found, format))
            else:
                file.write(_draw_batch(backend, found, format))


def _draw_file(path: str, reading: Reading, solving: Solving, format: str) -> bytes:
    # These load Matplotlib and Numba, which other commands should not wait for.
    from pebbleplan.plots import animation, board, demands

    options = solving.options(default="timed")
    instance = reading.read(path, needs_pebbles=format == "gif")
    instance.name = instance.name or Path(path).name
    if format != "gif":
        return demands.draw_instance(instance, format)
    board.check_size(instance.problem.size)
    return animation.animate_plan(instance, pebbleplan.stream(instance, **vars(options)))


def _draw_job(backend: Backend, job: Job, format: str) -> bytes:
    from pebbleplan.plots import animation, board, demands  # As above.

    # Refuse a huge instance before it is fetched or generated.
    if job.stats:
        board.check_size(job.stats["nodes"], job.stats["edges"])
    elif job.recipe:
        board.check_size(job.recipe.nodes)
    instance = backend.instance(job.id)
    instance.name = job.name
    if format == "gif":
        return animation.animate_plan(instance, backend.plan(job.id))
    return demands.draw_instance(instance, format)


def _draw_batch(backend: Backend, batch: Batch, format: str) -> bytes:
    from pebbleplan.plots.study import Case, draw_study  # As above.
    from pebbleplan.plots.sweep import Trial, draw_sweep

    if format == "gif":
        raise InputError("A batch has no one plan to animate. Name a job, or a .png or .svg file.")
    jobs = list(backend.each_job(batch.id))
    if all(job.recipe for job in jobs):
        return draw_sweep((Trial(job.recipe, job.stats) for job in jobs if job.recipe), format)
    return draw_study(
        [Case(job.name, job.layout, job.mode, job.stats or {}) for job in jobs], format
    )
