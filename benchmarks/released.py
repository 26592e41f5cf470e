"""The released code as a baseline: taken from git, and run in a process of its own."""

import inspect
import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import textwrap
from functools import cache
from pathlib import Path

COMMIT = "69a2133"
PACKAGES = ["core", "storage", "worker", "api"]
PROJECT = Path(__file__).parents[1]

COMMAND = [sys.executable, "-c", "from pebbleplan_api.cli import main; raise SystemExit(main())"]
"""The `pebbleplan` command. It is the released one when run with `environment()`."""

_CALL = """
import pickle, sys
import numpy as np
import pebbleplan
source, name, arguments = pickle.load(sys.stdin.buffer)
results, sys.stdout = sys.stdout.buffer, sys.stderr
exec(source)
pickle.dump(globals()[name](*arguments), results)
"""


@cache
def folder():
    """The release's packages. They stay unpacked, so that their kernels are compiled once."""
    unpacked = PROJECT / "build" / f"released-{COMMIT}"
    if not unpacked.is_dir():
        git = subprocess.run(
            ["git", "archive", COMMIT, *PACKAGES], cwd=PROJECT, capture_output=True, check=False
        )
        if git.returncode:
            raise SystemExit(
                f"The baseline is commit {COMMIT}, which git cannot find: "
                f"{git.stderr.decode().strip()} Run the benchmarks in a clone with its history."
            )
        unpacked.parent.mkdir(exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=unpacked.parent))
        with tarfile.open(fileobj=io.BytesIO(git.stdout)) as archive:
            archive.extractall(draft, filter="data")
        draft.rename(unpacked)
    return unpacked


def environment():
    """Variables under which Python imports the released packages instead of the present ones."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(str(folder() / p) for p in PACKAGES)}


def in_release(function, *arguments):
    """`function(*arguments)`, in a new process that has the released code.

    Only the function's source travels. It finds `pebbleplan` and `np`, and imports the rest itself.
    Its arguments and result are pickled, so keep them to plain values and arrays.
    """
    return _call(environment(), function, arguments)


def in_present(function, *arguments):
    """The same with the present code, so that both sides start from a new process."""
    return _call(os.environ, function, arguments)


def _call(variables, function, arguments):
    request = textwrap.dedent(inspect.getsource(function)), function.__name__, arguments
    process = subprocess.run(
        [sys.executable, "-c", _CALL],
        input=pickle.dumps(request),
        stdout=subprocess.PIPE,
        env=variables,
        check=True,
    )
    return pickle.loads(process.stdout)
