"""A request and an answer for every endpoint, by the name of its function. The tests run them."""

import json
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Any

from pydantic_core import to_jsonable_python

from pebbleplan import __version__
from pebbleplan.model.stats import Stats
from pebbleplan_api.backends.backend import Status
from pebbleplan_api.http.uploads import JSON, JSON_LINES
from pebbleplan_api.outputs.export import COLUMNS
from pebbleplan_api.problems import ProblemDetails
from pebbleplan_storage.records import STATES, Batch, Deleted, Endings, Job, Page, Progress, State

_DEPOT = {"name": "depot", "edges": [["A", "B"], ["B", "C"]], "starts": ["A"], "targets": ["C"]}
_DRAWN = _DEPOT | {"positions": {"A": [0, 0], "B": [1, 0], "C": [2, 0]}}
_SWEEP = {"family": "uniform", "nodes": [100, 200], "pebbles": [10, "50%"], "repeats": 3}

_ROADS = r"printf 'source,target\nA,B\nB,C\n' > roads.csv" + "\n"
_SHIFTS = r"printf 'placement,start,target,crew\nday,A,C,red\nnight,B,C,blue\n' > shifts.csv" + "\n"


def _curl(path: str, *arguments: str) -> str:
    return " \\\n  ".join([f'curl "$URL{path}"', *arguments])


def _body(media_type: str, *values: object) -> tuple[str, str]:
    lines = "\n".join(map(json.dumps, values))
    return f"-H 'Content-Type: {media_type}'", f"--data-binary '{lines}'"


def _actions(kind: str, path: str) -> dict[str, dict[str, str]]:
    return {
        f"get_{kind}": {"wait for up to a minute": _curl(f"{path}?wait=60")},
        f"cancel_{kind}": {"cancel it": _curl(f"{path}/cancel", "-X POST")},
        f"retry_{kind}": {"queue it again": _curl(f"{path}/retry", "-X POST")},
        f"delete_{kind}": {"delete it": _curl(path, "-X DELETE")},
    }


REQUESTS = {
    "submit_job": {
        "an instance as JSON": _curl("/v1/jobs?mode=timed", *_body(JSON, _DEPOT)),
        "a file, and pebbles to put on it": _ROADS
        + _curl("/v1/jobs", "-F files=@roads.csv -F starts=A -F targets=C -F mode=timed"),
    },
    "list_jobs": {"search by name and state": _curl("/v1/jobs?name=depot&state=succeeded&limit=1")},
    "get_instance": {"with positions": _curl("/v1/jobs/$JOB/instance")},
    "get_plan": {
        "a row per move": _curl("/v1/jobs/$JOB/plan"),
        "a path per pebble": _curl("/v1/jobs/$JOB/plan?format=paths"),
    },
    "preview": {"a bare layout": _ROADS + _curl("/v1/preview", "-F files=@roads.csv")},
    "submit_batch": {
        "an instance a line, safe to send twice": _curl(
            "/v1/batches?mode=timed&name=depots",
            '-H "Idempotency-Key: monday-depots"',
            *_body(JSON_LINES, _DEPOT, _DEPOT | {"starts": ["B"]}),
        ),
        "a layout with placements, in two modes": _ROADS
        + _SHIFTS
        + _curl(
            "/v1/batches",
            "-F files=@roads.csv -F placements=@shifts.csv",
            "-F mode=timed,sequential -F name=shifts -F priority=low",
        ),
    },
    "submit_sweep": {"twelve random trees": _curl("/v1/sweeps", *_body(JSON, _SWEEP))},
    "list_batches": {"search by name": _curl("/v1/batches?name=depots&limit=1")},
    "delete_older": {"after a month": _curl("/v1/batches?older_than=30", "-X DELETE")},
    "get_ended": {"from the first on": _curl("/v1/batches/$BATCH/ended?wait=60")},
    "get_stats": {"as CSV": _curl("/v1/batches/$BATCH/stats")},
    "get_plans": {"as CSV": _curl("/v1/batches/$BATCH/plans")},
    "get_status": {"the queue": _curl("/v1/status")},
    "get_health": {"for a probe": _curl("/healthz")},
    "get_metrics": {"for a scrape": _curl("/metrics")},
    **_actions("job", "/v1/jobs/$JOB"),
    **_actions("batch", "/v1/batches/$BATCH"),
}
"""Shell commands by their captions. `$URL` is the service's, and `$JOB` and `$BATCH` are ids."""

_NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)
_STATS = asdict(
    Stats(
        nodes=3,
        edges=2,
        pebbles=1,
        moves=2,
        makespan=2,
        sum_of_costs=2,
        moves_upper_bound=2,
        makespan_upper_bound=2,
        sum_of_costs_upper_bound=2,
        lower_bound=2,
        optimal=True,
        seconds=0.0002,
    )
) | {"objective_bound": 2, "pieces": 1, "largest_piece": 2, "stored_bytes": 41, "checked": True}
_QUEUED = Job(
    id="j5f0c1e7a92b4",
    batch=None,
    name="depot",
    mode="timed",
    state="queued",
    progress=Progress(),
    stats=None,
    error=None,
    created_at=_NOON,
    finished_at=None,
    recipe=None,
    objective="moves",
)
_SOLVED = replace(
    _QUEUED,
    state="succeeded",
    progress=Progress(2, 2),
    stats=_STATS,
    finished_at=_NOON.replace(second=1),
    version=__version__,
)


def _counts(state: State) -> dict[State, int]:
    return dict.fromkeys(STATES, 0) | {state: 2}


def _batch(state: State) -> Batch:
    return Batch("b81d3a6c04e9f", state, _counts(state), _NOON, "depots")


_JSON_ANSWERS: dict[str, Any] = to_jsonable_python(
    {
        "submit_job": _QUEUED,
        "list_jobs": Page([_SOLVED], next_cursor="17"),
        "get_job": _SOLVED,
        "get_instance": _DRAWN,
        "get_plan": [{"route": ["A", "B", "C"], "times": [0, 1, 2]}],
        "cancel_job": replace(_QUEUED, state="cancelled", finished_at=_SOLVED.finished_at),
        "retry_job": _QUEUED,
        "preview": {key: _DRAWN[key] for key in ("edges", "positions")}
        | {"starts": [], "targets": []},
        "submit_batch": _batch("queued"),
        "submit_sweep": _batch("queued"),
        "list_batches": Page([_batch("succeeded")], next_cursor=None),
        "delete_older": Deleted(batches=1, jobs=2),
        "get_batch": _batch("succeeded"),
        "get_ended": Endings([_SOLVED], ["1"], "1", is_complete=False),
        "cancel_batch": _batch("cancelled"),
        "retry_batch": _batch("queued"),
        "get_status": Status(0, _counts("succeeded"), ["host:4711:9c2e01"], broker=True),
        "get_health": {"database": True, "broker": True, "workers": 1},
    }
)
_ROW = (_JSON_ANSWERS["get_job"] | _STATS).get
_CELLS = ("" if _ROW(name) is None else json.dumps(_ROW(name)).strip('"') for name in COLUMNS)
_TEXT_ANSWERS = {
    "get_plan": {"text/csv": "step,from,to\n0,A,B\n1,B,C\n"},
    "get_stats": {"text/csv": f"{','.join(COLUMNS)}\n{','.join(_CELLS)}\n"},
    "get_plans": {"text/csv": f"job,step,pebble,from,to\n{_QUEUED.id},0,0,A,B\n"},
    "get_metrics": {"text/plain": "# HELP pebbleplan_database_up 1 if it stores jobs.\n…\n"},
}

OBJECTS = {
    "Instance": _DEPOT,
    "Sweep": _SWEEP,
    "Problem": asdict(ProblemDetails.plain(415, f"The Content-Type is 'text/xml'. Use {JSON}.")),
}


def answers_of(endpoint: str) -> dict[str, Any]:
    """By media type."""
    as_json = {JSON: _JSON_ANSWERS[endpoint]} if endpoint in _JSON_ANSWERS else {}
    return as_json | _TEXT_ANSWERS.get(endpoint, {})
