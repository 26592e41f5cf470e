"""The app that `celery -A pebbleplan_worker inspect ping` and Flower look for."""

import sys

from pebbleplan.errors import PebbleplanError
from pebbleplan_storage.settings import load_settings
from pebbleplan_worker.job_queue import JobQueue

try:
    app = JobQueue(load_settings()).broker.app
except PebbleplanError as error:
    sys.exit(f"error: {error}")
