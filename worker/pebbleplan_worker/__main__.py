"""The workers of an embedded stack, as a program."""

import json
import sys

from pebbleplan_worker.processes.config import WorkerConfig
from pebbleplan_worker.processes.embedded import work_for_parent

if __name__ == "__main__":
    work_for_parent(WorkerConfig(**json.loads(sys.argv[1])))
