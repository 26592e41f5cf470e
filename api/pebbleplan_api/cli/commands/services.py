"""The commands that run until they are stopped: serve and worker."""

from typing import Annotated

from typer import Option

from pebbleplan.errors import UnavailableError
from pebbleplan_api.cli.options import CORES, Workers


def serve(
    *,
    host: Annotated[
        str, Option(metavar="H", help="Any address but loopback needs PEBBLEPLAN_TOKEN.")
    ] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, metavar="P", help="0 picks a free one.")] = 8000,
    workers: Workers = CORES,
) -> None:
    """Run the HTTP service and its workers.

    They use an embedded broker, unless PEBBLEPLAN_BROKER_URL is set.
    """
    # These load FastAPI, SQLAlchemy and Numba, which other commands should not wait for.
    from pebbleplan_api.http.server import run_service
    from pebbleplan_storage.settings import load_settings

    run_service(load_settings(), host, port, workers)


def worker(
    *,
    concurrency: Annotated[
        int, Option(min=1, metavar="N", help="How many solving processes to start.")
    ] = CORES,
    check: Annotated[
        bool, Option("--check", help="Only check that this machine or container has one at work.")
    ] = False,
) -> None:
    """Run one more worker, on any machine.

    It needs PEBBLEPLAN_DATABASE_URL and PEBBLEPLAN_BROKER_URL, or a `serve` on this machine.
    """
    # These load Pydantic and SQLAlchemy, which other commands should not wait for.
    from pebbleplan_storage.settings import load_settings
    from pebbleplan_worker.processes.supervisor import local_processes, run_worker

    if not check:
        run_worker(load_settings(), concurrency)
    elif names := local_processes(load_settings()):
        print(*names, sep="\n")
    else:
        raise UnavailableError("No solving process is live here. See the worker's log.")
