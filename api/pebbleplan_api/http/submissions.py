"""What the three routes that make jobs take, and how they answer."""

import json
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Annotated, Any

from fastapi import Header, Response
from pydantic import Field, StrictFloat, StrictInt, create_model

from pebbleplan.formats.options import ReadOptions
from pebbleplan.model.messages import collected
from pebbleplan.modes.options import OPTION_NAMES, Options
from pebbleplan.modes.table import ModeName
from pebbleplan_api.http.refusals import log
from pebbleplan_api.http.service import BLANK_IS_ABSENT, RETRY_AFTER, Found
from pebbleplan_storage.records import Batch

_Amount = StrictInt | StrictFloat | str

NOTICES = "Pebbleplan-Notices"
"""The header in which the answer to an upload carries the reader's notices."""

IdempotencyKey = Annotated[
    str | None,
    Header(
        min_length=1,
        max_length=255,
        description="The same key and body give the same answer again. Another body gets 409.",
    ),
]


def parameters_of(declared: Any, but: tuple[str, ...] = ()) -> Any:
    """A model with the fields of a dataclass that is declared with `modes.options.option`."""
    members: dict[str, Any] = {}
    for each in (each for each in fields(declared) if each.name not in but):
        kind = Annotated[each.type, BLANK_IS_ABSENT] if each.default is None else each.type
        members[each.name] = kind, Field(each.default, description=each.metadata["help"])
    return create_model(declared.__name__, __config__={"extra": "forbid"}, **members)


class SolverOptions(parameters_of(Options)):  # type: ignore[misc]
    def options(self) -> Options:
        return Options(**{name: getattr(self, name) for name in OPTION_NAMES})


class FileOptions(parameters_of(ReadOptions, but=("map",))):  # type: ignore[misc]
    """A map is uploaded with its scenario, and `@FILE` is an uploaded file too."""

    def reading(self) -> dict[str, object]:
        """The keywords for the reader that were given."""
        return dict(self.model_dump(exclude=set(OPTION_NAMES), exclude_none=True))


class JobOptions(FileOptions, SolverOptions):
    """How to read an upload, and what to ask of the solver."""


class SweepOptions(SolverOptions):
    mode: ModeName = "count"


class Sweep(SweepOptions):
    """The options of `pebbleplan sweep`. A list may also be one value, or text with commas."""

    family: list[str] | str = Field(examples=[["uniform", "path"]])
    nodes: list[_Amount] | _Amount = Field(examples=[[100, 1000]])
    pebbles: list[_Amount] | _Amount = Field(
        description="Counts, or shares of the nodes.", examples=[[10, 0.25, "50%"]]
    )
    repeats: StrictInt = Field(1, ge=1)
    seed: StrictInt = Field(0, ge=0)


@contextmanager
def notices_in(headers: MutableMapping[str, str]) -> Iterator[None]:
    """Put a reader's notices in a header, cut to a size that proxies pass on."""
    with collected() as notices:
        yield
    if notices:
        headers[NOTICES] = json.dumps([text[:300] for text in notices[:6]])


def accepted(found: Found, response: Response) -> Found:
    if isinstance(found, Batch):
        log.info("batch %s: Accepted with %d jobs.", found.id, found.total)
    else:
        log.info("job %s: Accepted.", found.id)
    collection = "batches" if isinstance(found, Batch) else "jobs"
    response.headers.update({"Location": f"/v1/{collection}/{found.id}", **RETRY_AFTER})
    return found
