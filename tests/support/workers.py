"""Real workers, forked from a process that has the kernels loaded, so that each starts at once."""

import multiprocessing
import os
import signal
import threading
from contextlib import suppress

import psutil

from pebbleplan_worker.processes.supervisor import run_worker

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.support.preloaded"])


class Worker:
    """What `pebbleplan worker` runs. `prepare` is called first, in the new process."""

    def __init__(self, settings, concurrency, log_path, prepare=None):
        self._log_path = log_path
        arguments = (settings, concurrency, log_path, prepare, dict(os.environ))
        self._process = _CONTEXT.Process(target=_work, args=arguments)
        self._process.start()
        self.pid = self._process.pid

    @property
    def log(self):
        return self._log_path.read_text()

    def is_alive(self):
        return self._process.is_alive()

    def solvers(self):
        """The ids of the solving processes."""
        return [child.pid for child in psutil.Process(self.pid).children()]

    def signal_all(self, number):
        """Signal the supervisor and its solving processes together."""
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def terminate(self):
        """Send SIGTERM to the supervisor, and return its exit status."""
        self._process.terminate()
        self._process.join()
        return self._process.exitcode

    def kill(self):
        if self._process.is_alive():
            self.signal_all(signal.SIGKILL)
            self._process.kill()
        self._process.join()


def _work(settings, concurrency, log_path, prepare, environment):
    os.setsid()
    import tests.support.preloaded  # noqa: F401  The fork server hides an error in importing it.

    os.environ.clear()
    os.environ.update(environment)
    os.dup2(os.open(log_path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), 2)
    threading.Thread(target=_end_with_the_tests, daemon=True).start()
    if prepare:
        prepare()
    run_worker(settings, concurrency)


def _end_with_the_tests():
    multiprocessing.parent_process().join()
    os.killpg(0, signal.SIGKILL)
