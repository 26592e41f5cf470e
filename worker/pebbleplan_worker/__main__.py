"""The workers of an embedded stack. They stop when standard input closes."""

import json
import os
import signal
import sys
import threading

from pebbleplan.errors import PebbleplanError
from pebbleplan_storage.settings import load_settings
from pebbleplan_worker.processes.config import WorkerConfig
from pebbleplan_worker.processes.supervisor import supervise


def _stop_when_abandoned() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_stop_when_abandoned, daemon=True).start()
    try:
        supervise(load_settings(), WorkerConfig(**json.loads(sys.argv[1])))
    except PebbleplanError as error:
        sys.exit(str(error))
    os._exit(0)  # Tearing Numba down would take longer than many a run.
