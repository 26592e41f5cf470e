"""Waiting for something to happen, however loaded the machine is."""

import os
import time

import psutil

PATIENCE_SECONDS = float(os.environ.get("PEBBLEPLAN_TEST_PATIENCE", 300))
"""Long enough for a first run to compile the kernels. Only a failing test waits it out."""


def wait_until(condition, what="the condition"):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.02)
    return value


def wait_for_end(queue, id):
    """Return the job or batch once it has ended."""
    wait_until(lambda: queue.catalog.ended([id]), f"{id} to end")
    return queue.catalog.find(id)


def is_gone(pid):
    """Whether a process has ended, even if nobody has collected its status."""
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
