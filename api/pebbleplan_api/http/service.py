"""What every route works with."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Depends, Query, Request, Response
from pydantic import AfterValidator, BeforeValidator

from pebbleplan.errors import InputError
from pebbleplan_api.backends.backend import LARGEST_PAGE
from pebbleplan_api.backends.local import LocalBackend
from pebbleplan_api.http.polling import LongPolls
from pebbleplan_api.http.uploads import LISTS
from pebbleplan_storage.records import Batch, Endings, Job, State

Result = TypeVar("Result")
Found = TypeVar("Found", Job, Batch)

BLANK_IS_ABSENT = BeforeValidator(lambda value: None if value == "" else value)
"""HTML forms and some HTTP libraries send a parameter that has no value as `name=`."""

Wait = Annotated[
    float,
    Query(ge=0, le=86_400, description="Seconds to hold the answer back until there is an end."),
    BeforeValidator(lambda seconds: seconds or 0),
]
Limit = Annotated[
    int,
    Query(ge=1, description=f"The most items on a page, which never has over {LARGEST_PAGE:,}."),
    AfterValidator(lambda limit: min(limit, LARGEST_PAGE)),
]
Cursor = Annotated[
    str | None, Query(description="The `next_cursor` of the page before."), BLANK_IS_ABSENT
]
Named = Annotated[
    str | None,
    Query(description="Only those whose name holds this, in any letter case."),
    BLANK_IS_ABSENT,
]
InState = Annotated[State | None, Query(description="Only those in this state."), BLANK_IS_ABSENT]

RETRY_AFTER = {"Retry-After": "1"}

_HEAVY_AT_ONCE = 2
_TAKE_LISTS = ("/v1/batches", "/v1/sweeps", "/v1/layouts")


class Service:
    def __init__(self, backend: LocalBackend) -> None:
        self.backend = backend
        self.catalog = backend.queue.catalog
        self._ends = LongPolls[str](self.catalog.ended)
        self._feeds = LongPolls(self._moved_on)
        self._heavy = CapacityLimiter(_HEAVY_AT_ONCE)

    async def in_thread(self, work: Callable[[], Result], *, heavy: bool = False) -> Result:
        """Heavy work takes turns, which bounds its memory and leaves threads for the rest."""
        return await to_thread.run_sync(work, limiter=self._heavy if heavy else None)

    async def poll(
        self, look_up: Callable[[], Found], seconds: float, request: Request, response: Response
    ) -> Found:
        """The object, as soon as it has ended or the time is up."""
        found = await self.in_thread(look_up)
        if seconds and not found.ended:
            await self._ends.wait(found.id, seconds, request.receive)
            found = await self.in_thread(look_up)
        if not found.ended:
            response.headers.update(RETRY_AFTER)
        return found

    async def poll_feed(
        self, batch: str, cursor: str | None, limit: int, seconds: float, request: Request
    ) -> Endings:
        """What follows the `cursor`, as soon as anything does or the time is up."""
        read = partial(self.backend.queue.endings, batch, cursor, limit)
        found = await self.in_thread(read)
        if seconds and not (found.items or found.is_complete):
            await self._feeds.wait((batch, int(found.next_cursor)), seconds, request.receive)
            found = await self.in_thread(read)
        return found

    def end_polls(self) -> None:
        self._ends.close()
        self._feeds.close()

    def _moved_on(self, cursors: set[tuple[str, int]]) -> set[tuple[str, int]]:
        lengths = self.backend.queue.feed_lengths({batch for batch, _ in cursors})
        return {(batch, seen) for batch, seen in cursors if lengths.get(batch) != seen}


async def _service_of(request: Request) -> Service:
    """Every route asks for this, so here a parameter is kept from silently replacing its twin."""
    lists = (*LISTS, "digest") if request.scope["path"].endswith(_TAKE_LISTS) else ()
    for name in request.query_params:
        if name not in lists and len(set(request.query_params.getlist(name))) > 1:
            raise InputError(f"{name!r} is given twice, but takes one value. Keep one.")
    service: Service = request.app.state.service
    return service


CurrentService = Annotated[Service, Depends(_service_of)]
