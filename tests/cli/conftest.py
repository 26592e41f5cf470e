import json
import logging
import signal
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from pebbleplan_api.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def objects(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PEBBLEPLAN_HOME", str(tmp_path / "home"))


@pytest.fixture(autouse=True)
def _heed_ctrl_c():
    """A shell's background job ignores SIGINT, and would hand that on to the commands."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


@pytest.fixture
def cli(capfd, monkeypatch):
    """Runs a command in this process, which saves loading Numba each time."""
    logger = logging.getLogger("pebbleplan")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pebbleplan", *map(str, arguments)])
        monkeypatch.setattr(logger, "handlers", [])
        handler, level = signal.getsignal(signal.SIGTERM), logger.level
        with pytest.raises(SystemExit) as ending:
            main()
        signal.signal(signal.SIGTERM, handler)
        logger.setLevel(level)
        return Outcome(ending.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def write():
    """`write(name, *instances)` makes a file with an instance, or any text, on each line."""

    def write(name, *lines):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        texts = (line if isinstance(line, str) else json.dumps(line) for line in lines)
        path.write_text("\n".join(texts) + "\n")
        return path

    return write
