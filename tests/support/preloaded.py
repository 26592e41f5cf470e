"""Importing this loads all that a worker or a command needs."""

import alembic.command  # noqa: F401
import psycopg  # noqa: F401
import sqlalchemy.dialects.postgresql
import sqlalchemy.dialects.sqlite  # noqa: F401

import pebbleplan_api.cli
import pebbleplan_api.http.server  # noqa: F401
import pebbleplan_worker.processes.consumer  # noqa: F401
from pebbleplan.modes.table import MODES
from pebbleplan_worker.tasks.solving import load_kernels

load_kernels(MODES)
