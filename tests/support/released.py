"""The real code of the earlier releases, taken from git and run in processes of their own."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from inspect import getsource
from pathlib import Path

from pebbleplan.kernels import interpreted

_PACKAGES = ("core", "storage", "worker", "api")
_PROJECT = Path(__file__).parents[2]
_MAIN = "from pebbleplan_api.cli import main; raise SystemExit(main())"

# The first release cannot run its kernels as plain Python by itself, so it is lent the means.
_SITE_CUSTOMIZE = """
import numba.extending
numba.njit = lambda **_: interpreted
numba.extending.intrinsic = lambda _: lambda *_: None
import pebbleplan.warmup
pebbleplan.warmup.warm_up = lambda *_: None
"""


@dataclass(frozen=True)
class Release:
    """Its kernels run as plain Python, so give it small jobs only."""

    commit: str

    def __str__(self):
        return self.commit

    def command(self, *arguments):
        """Its `pebbleplan` command, to be run in its `environment`."""
        return [sys.executable, "-c", _MAIN, *map(str, arguments)]

    def environment(self, **variables):
        """Variables under which Python imports its packages instead of the present ones."""
        path = os.pathsep.join(str(self._folder() / package) for package in _PACKAGES)
        own = {"PYTHONPATH": path, "NUMBA_DISABLE_JIT": "1", "PYTHONWARNINGS": "ignore"}
        return os.environ | own | {name: str(value) for name, value in variables.items()}

    def run(self, *arguments, **variables):
        """The finished process of a command, with its output as text."""
        return self._finish(self.command(*arguments), variables)

    def run_python(self, source, **variables):
        """The same for a program that imports its packages."""
        return self._finish([sys.executable, "-c", source], variables)

    def _finish(self, command, variables):
        environment = self.environment(**variables)
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)

    def _folder(self):
        unpacked = _PROJECT / "build" / f"release-{self.commit}"
        if unpacked.is_dir():
            return unpacked
        command = ["git", "archive", self.commit, *_PACKAGES]
        git = subprocess.run(command, cwd=_PROJECT, capture_output=True, check=False)
        assert git.returncode == 0, (
            f"This test needs commit {self.commit}, so run it in a clone with its history. "
            f"{git.stderr.decode()}"
        )
        unpacked.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=unpacked.parent) as scratch:
            with tarfile.open(fileobj=io.BytesIO(git.stdout)) as archive:
                archive.extractall(draft := Path(scratch, "draft"), filter="data")
            if self == FIRST:
                (draft / "core/sitecustomize.py").write_text(
                    getsource(interpreted) + _SITE_CUSTOMIZE
                )
            with suppress(OSError):  # Another test's process was quicker.
                draft.rename(unpacked)
        return unpacked


RELEASES = FIRST, SECOND = Release("69a2133"), Release("770ed91")
