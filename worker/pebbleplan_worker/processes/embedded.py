"""The workers of an embedded stack. They stop when standard input closes."""

import json
import os
import signal
import sys
import threading
from dataclasses import replace
from queue import SimpleQueue

from pebbleplan.errors import PebbleplanError
from pebbleplan_storage.settings import load_settings
from pebbleplan_worker.processes.config import WorkerConfig
from pebbleplan_worker.processes.supervisor import prepare, supervise


def work_for_parent(config: WorkerConfig) -> None:
    """Get ready, while the parent may still be reading its input. It then sends the `scope`."""
    messages: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        while message := os.read(0, 1024):
            messages.put(message)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=listen, daemon=True).start()
    try:
        prepare(config)
        supervise(load_settings(), replace(config, scope=json.loads(messages.get())))
    except PebbleplanError as error:
        sys.exit(str(error))
    os._exit(0)  # Tearing Numba down would take longer than many a run.
