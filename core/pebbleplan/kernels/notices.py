"""What the cache has to say, once for a process and all the workers that it starts."""

import logging
import mmap
import os
from enum import IntEnum
from functools import cache

log = logging.getLogger("pebbleplan")


class Topic(IntEnum):
    COMPILE = 0
    CACHE = 1


@cache
def share_notices() -> mmap.mmap:
    """A flag for each topic. Call this before a fork, and both sides see each other's flags."""
    return mmap.mmap(-1, len(Topic))


def tell_once(topic: Topic, level: int, message: str) -> None:
    variable, told = f"_PEBBLEPLAN_{topic.name}_NOTICE", share_notices()
    if log.isEnabledFor(level) and variable not in os.environ and not told[topic]:
        os.environ[variable], told[topic] = "given", 1
        log.log(level, message)
