"""Carrying on through an outage, and logging its start and end but not every try between."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from pebbleplan.errors import UnavailableError

log = logging.getLogger(__name__)


class Outages:
    def __init__(self) -> None:
        self._down: set[str] = set()

    @contextmanager
    def endured(self, service: str) -> Iterator[None]:
        """Leave the block, without raising, if a service cannot be used."""
        try:
            yield
        except UnavailableError as error:
            if service not in self._down:
                log.warning("%s Trying again.", error)
            self._down.add(service)
        else:
            if service in self._down:
                log.info("The %s is back.", service)
            self._down.discard(service)
