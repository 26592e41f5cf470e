"""What the three routes that make jobs take, and how they answer."""

import json
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Annotated, Any, TypeVar

from fastapi import Header, Response
from pydantic import BaseModel, BeforeValidator, Field, StrictFloat, StrictInt, create_model

from pebbleplan.formats.options import READ_OPTION_NAMES, ReadOptions
from pebbleplan.model.messages import collected
from pebbleplan.modes.options import OPTION_NAMES, Options
from pebbleplan.modes.table import ModeName
from pebbleplan_api.http.refusals import log
from pebbleplan_api.http.service import BLANK_IS_ABSENT, RETRY_AFTER, Found
from pebbleplan_api.inputs.lists import AGENTS_HELP, MODES_HELP, options_for, words
from pebbleplan_storage.records import NEW, PRIORITY_HELP, Batch, Filing, Priority

Model = TypeVar("Model", bound=BaseModel)

_Amount = StrictInt | StrictFloat | str
_LISTED = BeforeValidator(lambda given: None if given in (None, "", [""]) else words(given))
_Modes = Annotated[
    list[ModeName], BeforeValidator(words, json_schema_input_type=list[ModeName] | ModeName)
]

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

    def reading(self) -> dict[str, Any]:
        """The keywords for the reader that were given."""
        return dict(self.model_dump(include=set(READ_OPTION_NAMES), exclude_none=True))


class JobOptions(FileOptions, SolverOptions):
    """How to read an upload, and what to ask of the solver."""

    name: Annotated[str | None, BLANK_IS_ABSENT] = Field(
        None, description="The job's name, in place of the instance's own."
    )
    priority: Priority = Field("normal", description=PRIORITY_HELP)

    def filing(self) -> Filing:
        return NEW if self.priority == "normal" else Filing(priority=self.priority)


class _ManyOptions(parameters_of(Options, but=("mode",)), parameters_of(Filing)):  # type: ignore[misc]
    mode: _Modes = Field(["sequential"], description=MODES_HELP)

    def options(self) -> list[Options]:
        others = {name: getattr(self, name) for name in OPTION_NAMES if name != "mode"}
        return options_for(self.mode, **others)

    def filing(self) -> Filing:
        return Filing(self.name, self.priority, self.into)


class BatchOptions(FileOptions, _ManyOptions):
    """The options of reading, and `placements`, are for the files of a form."""

    agents: Annotated[list[str] | None, _LISTED] = Field(None, description=AGENTS_HELP)
    placements: Annotated[str | None, BLANK_IS_ABSENT] = Field(
        None, description="A table of placements: a form's file in this field, or `@NAME` of one."
    )


class SweepOptions(_ManyOptions):
    mode: _Modes = Field(["count"], description=MODES_HELP)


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
        headers[NOTICES] = json.dumps([text[:300] for text in [*dict.fromkeys(notices)][:6]])


def with_fields(given: Model, fields: dict[str, str]) -> Model:
    """A form's fields override the query."""
    return given.model_validate(given.model_dump() | fields)


def accepted(found: Found, response: Response) -> Found:
    if isinstance(found, Batch):
        log.info("batch %s: Accepted with %d jobs.", found.id, found.total)
    else:
        log.info("job %s: Accepted.", found.id)
    collection = "batches" if isinstance(found, Batch) else "jobs"
    response.headers.update({"Location": f"/v1/{collection}/{found.id}", **RETRY_AFTER})
    return found
