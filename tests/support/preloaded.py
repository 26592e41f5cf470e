"""Importing this loads all that a worker needs."""

import pebbleplan_worker.consumer  # noqa: F401
import psycopg  # noqa: F401
import sqlalchemy.dialects.postgresql
import sqlalchemy.dialects.sqlite  # noqa: F401

from pebbleplan.modes.table import MODES
from pebbleplan_worker.tasks.solving import load_kernels

load_kernels(MODES)
