"""The command that fills the kernel cache."""

import pebbleplan
from pebbleplan import formats


def compile() -> None:
    """Compile the kernels now, so that no later command or job waits for that.

    The code suits this processor. With NUMBA_CPU_NAME=generic, now and later, it suits any.
    """
    # These load Numba, which other commands should not wait for.
    from pebbleplan.kernels.cache import cache_folder
    from pebbleplan.model.limits import default_limits
    from pebbleplan.modes.table import MODES
    from pebbleplan_worker.tasks.solving import load_kernels

    load_kernels(MODES)
    with default_limits():
        _do_what_workers_do_not()
    print(f"The kernels are compiled, in {cache_folder()}")


def _do_what_workers_do_not() -> None:
    """Read tables, lay graphs out and give plans out, each in small."""
    from pebbleplan.plots.positions import with_positions  # As above, like the next.
    from pebbleplan_api.outputs.plan_files import PlanFile
    from pebbleplan_storage.results.codec import decode_chunk, encode_chunk

    floor = b"type octile\nheight 2\nwidth 3\nmap\n...\n...\n"
    grid = formats.load({"floor.map": floor}, needs_pebbles=False)
    grid = grid.with_pebbles(grid.nodes[:2], grid.nodes[-2:])
    for format in formats.PLAN_FORMATS:
        blocks = list(formats.write_plan(pebbleplan.stream(grid, "timed"), format))
        list(formats.read_plan(blocks, grid))

    forest = b"from,to,length\na,b,1\nb,c,2\nd,e,1\n"
    for edges in (forest, forest + b"c,a,4.5\n"):
        instance = with_positions(formats.load({"edges.csv": edges}, starts="a", targets="c"))
        pebbleplan.check(instance, pebbleplan.solve(instance, "timed", by_length=True))
    list(PlanFile("schedule", 1).blocks(pebbleplan.stream(instance, "timed"), lambda: instance))
    for chunk in pebbleplan.stream(instance).chunks:
        decode_chunk(encode_chunk(chunk))
