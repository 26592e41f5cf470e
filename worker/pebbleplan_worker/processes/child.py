"""A helper process that is restarted when it dies, and cannot outlive the one that started it."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from multiprocessing.context import ForkProcess
from typing import cast

from pebbleplan.errors import UnavailableError

STOP_SECONDS = 10

_MOST_FALSE_STARTS = 5
_SETTLED_SECONDS = 60


class ChildProcess:
    """The command must end when its standard input closes, which even a SIGKILL here brings about.

    It gets a session of its own, so that Ctrl-C reaches this process alone, which stops it in turn.
    `function` does what the command does. Where it is safe, the first process is a fork that calls
    that, which saves importing everything again.
    """

    def __init__(
        self,
        what: str,
        command: Sequence[str],
        environment: Mapping[str, str],
        function: Callable[[], None] | None = None,
    ) -> None:
        self._what, self._command, self._environment = what, command, environment
        self._false_starts = 0
        self._stopping = threading.Event()
        self._turn = threading.Lock()
        self._message = b""
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        self._process = _Fork(function, environment) if function and can_fork else self._start()
        self._watcher = threading.Thread(target=self._keep_running, daemon=True)
        self._watcher.start()

    def tell(self, message: bytes) -> None:
        """Write a short message to its standard input, now and after each restart."""
        with self._turn, suppress(BrokenPipeError):
            self._message = message
            self._send()

    def check(self) -> None:
        if self._false_starts >= _MOST_FALSE_STARTS:
            raise UnavailableError(f"The {self._what} cannot start. See the messages above.")

    def close(self) -> None:
        with self._turn:
            self._stopping.set()
            self._cut_lifeline()
        self._watcher.join(STOP_SECONDS)
        if self._watcher.is_alive():
            self._kill_session()
            self._watcher.join()

    def _start(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )

    def _keep_running(self) -> None:
        while True:
            started = time.monotonic()
            status = self._process.wait()
            self._kill_session()
            failed_early = status > 0 and time.monotonic() - started < _SETTLED_SECONDS
            self._false_starts = self._false_starts + 1 if failed_early else 0
            self._stopping.wait(min(0.1 * (1 + self._false_starts), 5))
            with self._turn:
                if self._stopping.is_set():
                    return
                self._cut_lifeline()
                self._process = self._start()
                with suppress(BrokenPipeError):
                    self._send()

    def _send(self) -> None:
        if self._process.stdin:
            os.write(self._process.stdin.fileno(), self._message)

    def _cut_lifeline(self) -> None:
        if self._process.stdin:
            self._process.stdin.close()

    def _kill_session(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)


class _Fork:
    """A copy of this process, set up as `ChildProcess` sets a command up, and used like `Popen`."""

    def __init__(self, function: Callable[[], None], environment: Mapping[str, str]) -> None:
        reading, writing = os.pipe()

        def run() -> None:
            os.setsid()
            os.close(writing)
            os.dup2(reading, 0)
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            os.environ.update(environment)
            function()

        self._process = ForkProcess(target=run)
        self._process.start()
        os.close(reading)
        self.pid = cast(int, self._process.pid)
        self.stdin = os.fdopen(writing, "wb")

    def wait(self) -> int:
        self._process.join()
        return self._process.exitcode or 0
