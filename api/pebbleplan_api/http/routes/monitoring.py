"""The routes that say how the service is doing."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from fastapi import APIRouter, Response
from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.utils import floatToGoString

from pebbleplan.errors import UnavailableError
from pebbleplan_api.backends.backend import Status
from pebbleplan_api.http import schema
from pebbleplan_api.http.service import CurrentService
from pebbleplan_storage.faults import Condition
from pebbleplan_worker.job_queue import JobQueue

router = APIRouter(tags=["monitoring"])


@dataclass(frozen=True)
class Health:
    """Whether the database and the broker take work, and how many solving processes are live.

    `detail` is there only if one does not, and says which and why.
    """

    database: bool
    broker: bool
    workers: int
    detail: str | None = None


@router.get("/v1/status")
def get_status(service: CurrentService) -> Status:
    """The queue's depth, the jobs by state, and the live workers."""
    return service.backend.status()


@router.head("/healthz", include_in_schema=False)
@router.get(
    "/healthz",
    responses={503: {"model": Health, "description": "A server cannot take work."}},
    response_model_exclude_none=True,
)
def get_health(service: CurrentService, response: Response) -> Health:
    """200 while a job could be stored and sent on, even with no workers. It needs no token."""
    health = service.backend.queue.health()
    if health.faults:
        response.status_code = 503
    detail = " ".join(fault.summary for fault in health.faults.values()) or None
    return Health(health.database, health.broker, len(health.workers), detail)


@router.get("/metrics", **schema.METRICS)
def get_metrics(service: CurrentService) -> Response:
    """For Prometheus. The figures cover every worker, since they come from the database."""
    metrics = _Metrics(service.backend.queue)
    return Response(generate_latest(metrics), media_type="text/plain; version=0.0.4")


@dataclass(frozen=True)
class _Metrics:
    queue: JobQueue

    def collect(self) -> Iterator[Metric]:
        health = self.queue.health()
        yield GaugeMetricFamily("pebbleplan_database_up", "1 if it stores jobs.", health.database)
        yield GaugeMetricFamily("pebbleplan_broker_up", "1 if it takes messages.", health.broker)
        yield GaugeMetricFamily("pebbleplan_workers", "Live processes.", len(health.workers))
        fault = health.faults.get("database")
        if fault and fault.condition is Condition.BUSY and self.queue.database.has_server:
            return  # Waiting for it would time the scrape out, and lose the figures above too.
        with suppress(UnavailableError):  # What the database cannot tell is left out.
            yield from self._stored()

    def _stored(self) -> Iterator[Metric]:
        totals = self.queue.catalog.totals()
        yield GaugeMetricFamily("pebbleplan_queue_depth", "Tasks waiting.", self.queue.depth())
        jobs = GaugeMetricFamily("pebbleplan_jobs", "Stored jobs.", labels=["state"])
        for state, count in totals.jobs.items():
            jobs.add_metric([state], count)
        yield jobs
        yield CounterMetricFamily("pebbleplan_moves", "Moves of succeeded jobs.", totals.moves)
        yield HistogramMetricFamily(
            "pebbleplan_job_duration_seconds",
            "Time spent solving each succeeded job.",
            [(floatToGoString(bound), count) for bound, count in totals.durations],  # type: ignore[no-untyped-call]
            totals.seconds,
        )
