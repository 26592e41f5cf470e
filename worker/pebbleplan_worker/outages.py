"""Carrying on through an outage, and logging it once a minute instead of at every try."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from pebbleplan.errors import UnavailableError

_REMINDER_SECONDS = 60

log = logging.getLogger(__name__)


class Outages:
    def __init__(self) -> None:
        self._down: dict[str, tuple[object, float]] = {}

    @contextmanager
    def endured(self, service: str) -> Iterator[None]:
        """Leave the block, without raising, if a service cannot be used."""
        try:
            yield
        except UnavailableError as error:
            condition, now = getattr(error, "condition", None), time.monotonic()
            earlier, logged_at = self._down.get(service, (None, -math.inf))
            if condition != earlier or now - logged_at > _REMINDER_SECONDS:
                log.warning("%s Trying again.", error)
                self._down[service] = condition, now
        else:
            if self._down.pop(service, None):
                log.info("The %s is back.", service)
