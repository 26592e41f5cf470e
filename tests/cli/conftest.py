import json
import signal
from pathlib import Path

import pytest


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
def write():
    """`write(name, *instances)` makes a file with an instance, or any text, on each line."""

    def write(name, *lines):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        texts = (line if isinstance(line, str) else json.dumps(line) for line in lines)
        path.write_text("\n".join(texts) + "\n")
        return path

    return write
