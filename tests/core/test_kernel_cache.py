"""Each run is a new process, on a small package whose kernel calls one in another file."""

import os
import subprocess
import sys

import pytest

FILES = {
    "constants.py": "STEP = 1\n",
    "callee.py": """
from constants import STEP
from pebbleplan.kernels.jit import subkernel

@subkernel
def advance(x):
    return x + STEP
""",
    "caller.py": """
import logging
from callee import advance
from pebbleplan.kernels.jit import kernel

@kernel
def twice(x):
    return advance(advance(x))

logging.basicConfig(level="INFO")
print(int(max(twice(0), twice(0.0), twice(False), twice(0j).real)))
""",
}


@pytest.fixture
def run(tmp_path):
    """`run()` gives what the kernel returns, and the notices."""
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def run(*prelude, **variables):
        inherited = {name: value for name, value in os.environ.items() if "_NOTICE" not in name}
        environment = inherited | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        command = [sys.executable, "-B", "-c", "\n".join([*prelude, "import caller"])]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return int(done.stdout), done.stderr

    return run


def edit(path, old, new):
    """In place and under the old date, as an upgrade may."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_an_edit_to_a_callee_or_a_constant_reaches_the_caller(run, tmp_path):
    assert run()[0] == 2
    edit(tmp_path / "caller.py", "import logging", "# A comment.\nimport logging")
    assert run() == (2, "")
    edit(tmp_path / "callee.py", "x + STEP", "x - STEP")
    assert run()[0] == -2
    edit(tmp_path / "constants.py", "1", "5")
    assert run()[0] == -10


def test_a_forked_worker_and_its_parent_give_one_notice_between_them(run):
    _, notices = run(
        "import logging, os",
        "from pebbleplan.kernels.notices import share_notices",
        "logging.basicConfig(level='INFO'), share_notices()",
        "if not os.fork(): from pebbleplan.kernels.jit import kernel; kernel(lambda: 1)(); exit()",
        "assert not os.wait()[1]",
    )
    assert notices.count("Compiling") == 1


def test_a_damaged_file_costs_one_compilation_and_a_blocked_one_stops_nothing(run, tmp_path):
    run()
    empty, cut_short, garbled, blocked = (tmp_path / "cache").iterdir()
    empty.write_bytes(b"")
    cut_short.write_bytes(cut_short.read_bytes()[:2000])
    sound = garbled.read_bytes()
    garbled.write_bytes(sound[:2000] + b"junk" + sound[2004:])
    kept = blocked.rename(tmp_path / "kept")
    blocked.mkdir()
    result, notices = run()
    assert result == 2 and "Compiling" in notices and "cannot be cached" in notices
    blocked.rmdir()
    kept.rename(blocked)
    assert run() == (2, "")


def test_without_a_writable_folder_it_works_and_says_so(run, tmp_path):
    """Root may write anywhere but below a file, so all three folders are put there."""
    nowhere = str(tmp_path / "caller.py" / "below")
    move_the_package = f"import pebbleplan.kernels.cache as c; c.__file__ = {nowhere!r}"
    result, notices = run(
        move_the_package, NUMBA_CACHE_DIR=nowhere, XDG_CACHE_HOME=nowhere, HOME=nowhere
    )
    assert result == 2 and notices.count("NUMBA_CACHE_DIR") == 1


@pytest.mark.parametrize("method", ["_reduce", "_rebuild"])
def test_a_numba_without_the_private_methods_compiles_and_says_so(run, method):
    if method == "_rebuild":
        run()
    result, notices = run(f"import numba.core.compiler as c; del c.CompileResult.{method}")
    assert result == 2 and notices.count("cannot be cached with Numba") == 1


def test_code_for_another_processor_is_never_loaded(run):
    run(NUMBA_CPU_NAME="generic")
    assert run(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == (2, "")
    assert "Compiling" in run()[1]


@pytest.mark.full
def test_the_command_leaves_no_kernel_to_compile():
    """A kernel that others call may be compiled only within them. No command dispatches."""
    script = """
import importlib, pkgutil, pebbleplan, pebbleplan_storage
from numba.core.dispatcher import Dispatcher
from pebbleplan.kernels.cache import KernelCache
from pebbleplan_api.cli.commands.kernels import compile
compile()
kernels = {
    value
    for top in (pebbleplan, pebbleplan_storage)
    for module in pkgutil.walk_packages(top.__path__, f"{top.__name__}.")
    for value in vars(importlib.import_module(module.name)).values()
    if isinstance(value, Dispatcher)
}
called = {name for kernel in kernels for name in kernel.py_func.__code__.co_names}
cached = [kernel for kernel in kernels if isinstance(kernel._cache, KernelCache)]
cached = [k for k in cached if ".fleet." not in k.__module__ or k.__module__.endswith("schedule")]
cold = [k.py_func for k in cached if not k.signatures and k.__name__ not in called]
assert cached and not cold, [f"{each.__module__}.{each.__name__}" for each in cold]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_every_mode_gives_the_same_plan_without_the_compiler(pytestconfig):
    script = """
import pebbleplan
from pebbleplan.modes.table import MODES
for name, agents in ("paper-figure-1.json", None), ("warehouse.scen", 12):
    instance = pebbleplan.read(f"examples/{name}", agents=agents)
    for mode in MODES:
        plan = pebbleplan.solve(instance, mode)
        print(plan.moves.tolist(), plan.steps.tolist(), plan.stats.lower_bound)
"""
    compiled, interpreted = (
        subprocess.check_output(
            [sys.executable, "-W", "error", "-c", script],
            cwd=pytestconfig.rootpath,
            env=os.environ | {"NUMBA_DISABLE_JIT": setting},
        )
        for setting in "01"
    )
    assert compiled == interpreted
