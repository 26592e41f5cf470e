"""The command line. Commands import what is slow to load only once they need it."""

import atexit
import gc
import os
import signal
import sys
from typing import Annotated

import typer

from pebbleplan import __version__
from pebbleplan_api.cli.commands import batches, jobs, kernels, offline, plot, services
from pebbleplan_api.cli.display.terminal import prepare_streams
from pebbleplan_api.cli.exits import INTERRUPTED, exit_status_for_errors
from pebbleplan_api.cli.options import OnceEach, spread_groups

COMMANDS = (
    offline.solve,
    offline.check,
    offline.generate,
    batches.run,
    batches.sweep,
    batches.submit,
    jobs.status,
    jobs.plan,
    jobs.export,
    jobs.cancel,
    jobs.retry,
    jobs.delete,
    services.serve,
    services.worker,
    kernels.compile,
    plot.plot,
)


def main() -> None:
    prepare_streams()
    # Unwinding, instead of dying on the spot, removes a half-written file and stops the workers.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Collecting Numba's objects on the way out would take a third of a short command's time.
    atexit.register(gc.freeze)
    # And looking for cycles among them while they load would take a fifth.
    gc.set_threshold(200_000)
    # NumPy would start a thread for each core, and no solver does linear algebra.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        _build_app()(prog_name="pebbleplan")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_pebbleplan)
    for command in COMMANDS:
        app.command(cls=OnceEach)(exit_status_for_errors()(spread_groups(command)))
    return app


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        print("pebbleplan", __version__)
        raise typer.Exit


def _pebbleplan(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Collision-free plans for interchangeable robots, in the fewest moves or steps.

    Exit status: 0 done, 1 an illegal plan or a failed job, 2 bad usage or input, 3 a service is
    unreachable.
    """
