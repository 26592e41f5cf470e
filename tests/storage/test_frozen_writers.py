import os
import signal
import subprocess
import sys

import pytest

from pebbleplan_storage.database.frozen_writers import FrozenWriters

CLIENT = """
import sqlite3, sys
from pathlib import Path
from pebbleplan_storage.database.frozen_writers import FrozenWriters
path, traits = sys.argv[1], sys.argv[2:]
connection = sqlite3.connect(path, isolation_level=None)
connection.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (x)")
connection.execute("BEGIN IMMEDIATE" if "writing" in traits else "BEGIN")
connection.execute("SELECT * FROM t")
if "enlisted" in traits:
    FrozenWriters(Path(path), 0).enlist()
print(flush=True)
sys.stdin.read()
"""
TRAITS = {"writing", "enlisted", "frozen", "overdue"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.parametrize("missing", [None, *sorted(TRAITS)])
@pytest.mark.full
def test_only_an_enlisted_writer_that_stays_frozen_is_killed(tmp_path, missing):
    path, traits = tmp_path / "a.db", TRAITS - {missing}
    (tmp_path / "a.db-workers").touch()
    command = [sys.executable, "-c", CLIENT, path, *traits]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        client.stdout.readline()
        if "frozen" in traits:
            client.send_signal(signal.SIGSTOP)
            os.waitid(os.P_PID, client.pid, os.WSTOPPED | os.WNOWAIT)
        FrozenWriters(path, 0 if "overdue" in traits else 60).cut_off()
        client.send_signal(signal.SIGCONT)
    assert client.returncode == (0 if missing else -signal.SIGKILL)
