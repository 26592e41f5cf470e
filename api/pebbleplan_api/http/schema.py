"""The parts of the OpenAPI schema that FastAPI cannot infer: bodies, errors, token, examples."""

from dataclasses import dataclass
from typing import Any

from fastapi import Response
from pydantic import ConfigDict, TypeAdapter

from pebbleplan.formats import MEDIA_TYPES
from pebbleplan.model.stats import Stats
from pebbleplan.modes.table import MODES
from pebbleplan_api.backends.backend import Status
from pebbleplan_api.backends.wire import CHUNKS_TYPE
from pebbleplan_api.http import examples
from pebbleplan_api.http.guards import is_public
from pebbleplan_api.http.submissions import NOTICES, BatchOptions, FileOptions, JobOptions, Sweep
from pebbleplan_api.http.uploads import BYTES, JSON, JSON_LINES, MSGPACK, MULTIPART
from pebbleplan_api.outputs.parquet import PARQUET_TYPE
from pebbleplan_api.problems import PROBLEM_TYPE, ProblemDetails
from pebbleplan_storage.records import Batch, Job

Schema = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class JobStats(Stats):
    """A plan's size and quality, the paper's bounds, and how the job was cut and stored."""

    objective_bound: float | None
    """The same as `lower_bound`, or null if none is known."""
    pieces: int
    """Into how many tasks the job was cut."""
    largest_piece: int
    """The moves in the largest."""
    stored_bytes: int
    checked: bool
    """Whether the plan was replayed, or in a mode without one, its proof checked."""


def _named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _text(description: str) -> Schema:
    return {"type": "string", "description": description}


def _array(items: Schema, **more: Any) -> Schema:
    return {"type": "array", "items": items, **more}


def _content(schemas: dict[str, Schema]) -> Schema:
    return {"content": {media_type: {"schema": each} for media_type, each in schemas.items()}}


def _problem(description: str) -> Schema:
    return {"description": description, **_content({PROBLEM_TYPE: _named("Problem")})}


def _submission(bodies: dict[str, Schema]) -> Schema:
    headers = {
        "Location": {"description": "Where to poll.", "schema": {"type": "string"}},
        "Retry-After": {"description": "Seconds until a poll.", "schema": {"type": "integer"}},
        **_NOTICES,
    }
    return {
        "openapi_extra": {"requestBody": {"required": True, **_content(bodies)}},
        "responses": {
            202: {"description": "Stored. It will end exactly once.", "headers": headers},
            409: _problem("The Idempotency-Key was used for another body."),
            **_BAD_UPLOAD,
        },
    }


def _form(options: type[FileOptions]) -> Schema:
    return {
        "type": "object",
        "description": "A file in any format, with its map or image. The fields' names are free.",
        "properties": {"files": _array(_BINARY), **options.model_json_schema()["properties"]},
    }


def _download(bodies: dict[str, Schema], more: dict[int, Schema] | None = None) -> Schema:
    return {"response_class": Response, "responses": {200: _content(bodies), **(more or {})}}


_TEXT = {"type": "string"}
_BINARY = {"type": "string", "format": "binary"}
_ID = {"type": ["integer", "string"]}
_PAIRS = _array(_array(_ID, minItems=2, maxItems=2))
_INSTANCE = {
    "type": "object",
    "description": "A graph, the nodes where pebbles stand, and the nodes where they should end.",
    "properties": {
        "edges": _PAIRS | {"description": "Pairs of neighbouring nodes, usable both ways."},
        "starts": _array(_ID),
        "targets": _array(_ID),
        "name": _TEXT,
        "labels": {"type": "object", "additionalProperties": {"type": ["string", "number"]}},
        "root": _ID | {"description": "The root, which shapes timed plans."},
        "details": {"type": "object", "description": "What a fleet's layout says for its orders."},
        "nodes": _array(_ID, description="Nodes without edges."),
        "one_way": _PAIRS | {"description": "Edges usable from first to second only."},
        "lengths": _array(
            {"type": ["number", "null"]}, description="For each of `edges`, then of `one_way`."
        ),
        "positions": {
            "type": "object",
            "description": "Each node's x and y, by its id.",
            "additionalProperties": _array({"type": "number"}, minItems=2, maxItems=2),
        },
    },
    "required": ["edges", "starts", "targets"],
    "additionalProperties": False,
}
_PATH = {
    "type": "object",
    "properties": {
        "route": _array(_ID, description="The nodes that one pebble visits, from its start on."),
        "times": _array({"type": "integer"}, description="The step at which it reaches each."),
    },
}
_PLANS = {
    MEDIA_TYPES["csv"]: _text(
        "For `csv`, a row per move: `step,from,to`. "
        "For `schedule`: `pebble,from,to,depart,arrive`, in seconds."
    ),
    MEDIA_TYPES["paths"]: _array(_PATH, description="For `paths`."),
    MEDIA_TYPES["visualizer"]: _text("For `visualizer`, a line per step with each pebble's cell."),
    CHUNKS_TYPE: _BINARY,
}
_CONFLICT = {409: _problem("Its state does not allow this.")}
_BAD_UPLOAD = {
    413: _problem("The body is past PEBBLEPLAN_MAX_UPLOAD_BYTES, or the memory left."),
    415: _problem("The Content-Type or Content-Encoding is not one that is taken."),
    429: _problem("The queue would hold more than PEBBLEPLAN_MAX_QUEUED_JOBS."),
}
_NOTICES = {
    NOTICES: {
        "description": "What an uploaded file says that is not honoured: a JSON list of texts.",
        "schema": _TEXT,
    }
}

MOST_DRAWN = {"nodes": 400_000, "edges": 800_000}
"""What the page can draw, and so what a preview may hold."""

PREVIEW: Schema = {
    "openapi_extra": {
        "requestBody": {
            "required": True,
            **_content({MULTIPART: _form(FileOptions), BYTES: _BINARY}),
        }
    },
    "response_class": Response,
    "responses": {200: _content({JSON: _named("Instance")}) | {"headers": _NOTICES}, **_BAD_UPLOAD},
}
SUBMIT_JOB = _submission(
    {JSON: _named("Instance"), MSGPACK: _BINARY, MULTIPART: _form(JobOptions), BYTES: _BINARY}
)
SUBMIT_BATCH = _submission(
    {
        JSON_LINES: _text("An `Instance` a line."),
        MSGPACK: _BINARY | {"description": "One instance after another."},
        BYTES: _BINARY | {"description": "Either, told from the content."},
        MULTIPART: _form(BatchOptions),
    }
)
SUBMIT_SWEEP = _submission({JSON: _named("Sweep")})
INSTANCE = _download({JSON: _named("Instance")})
PLAN = _download(_PLANS, _CONFLICT | {500: _problem("The stored plan is damaged.")})
TABLE_TYPES = {
    "csv": "text/csv",
    "jsonl": JSON_LINES,
    "parquet": PARQUET_TYPE,
    "chunks": CHUNKS_TYPE,
}
STATS = _download({"text/csv": _TEXT, JSON_LINES: _TEXT, PARQUET_TYPE: _BINARY})
PLANS = _download(
    {"text/csv": _TEXT, PARQUET_TYPE: _BINARY, CHUNKS_TYPE: _BINARY},
    {500: _problem("A stored plan is damaged.")},
)
METRICS = _download({"text/plain": _TEXT})
MAY_CONFLICT: Schema = {"responses": _CONFLICT}


def complete_schema(document: Schema, needs_token: bool) -> None:
    """Add what all routes share, in place."""
    models = document["components"]["schemas"]
    del models["HTTPValidationError"], models["ValidationError"]
    models["Instance"] = _INSTANCE
    models |= _with_docstrings(tuple[Job, JobStats, Batch, Status, ProblemDetails])
    models["Problem"] = models.pop("ProblemDetails") | {"title": "Problem"}
    models["Sweep"] = Sweep.model_json_schema(mode="serialization")
    for name, example in examples.OBJECTS.items():
        models[name] = models[name] | {"examples": [example]}
    models["Job"]["properties"]["stats"] = {"anyOf": [_named("JobStats"), {"type": "null"}]}
    document["x-modes"] = [
        {name: getattr(mode, name) for name in ("name", "summary", "has_time", "has_plan")}
        | {"objective": mode.objective.name, "is_search": mode.takes == "time_limit"}
        for mode in MODES.values()
    ]
    document["x-most-drawn"] = MOST_DRAWN
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}

    for path, operations in document["paths"].items():
        for operation in operations.values():
            _add_examples(operation)
            responses = operation["responses"]
            responses["403"] = _problem("The request comes from another origin.")
            if is_public(path):
                continue
            operation["security"] = [{"token": []}] if needs_token else [{}, {"token": []}]
            responses["401"] = _problem("The token is missing or wrong.")
            responses["503"] = _problem("The database cannot be used.")
            if any(
                each["name"] in ("id", "batch", "into") for each in operation.get("parameters", [])
            ):
                responses["404"] = _problem("There is no such job or batch.")
            if "422" in responses:
                responses["422"] = _problem("A parameter or the body is malformed or too large.")


def _with_docstrings(records: Any) -> dict[str, Schema]:
    """The schemas of the dataclasses in a type, with what their fields' docstrings say."""
    adapter = TypeAdapter(records, config=ConfigDict(use_attribute_docstrings=True))
    whole = adapter.json_schema(mode="serialization", ref_template=_named("{model}")["$ref"])
    return dict(whole["$defs"])


def _add_examples(operation: Schema) -> None:
    name = operation["operationId"]
    operation["x-codeSamples"] = [
        {"lang": "Shell", "label": label, "source": source}
        for label, source in examples.REQUESTS.get(name, {}).items()
    ]
    success = operation["responses"][min(operation["responses"])]
    for media_type, answer in examples.answers_of(name).items():
        success["content"][media_type]["example"] = answer
