"""The routes that say how the service is doing."""

from collections.abc import Iterator
from dataclasses import dataclass

from fastapi import APIRouter, Response
from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.utils import floatToGoString

from pebbleplan_api.backend import Status
from pebbleplan_api.http import schema
from pebbleplan_api.http.service import CurrentService
from pebbleplan_storage.records import Totals

router = APIRouter(tags=["monitoring"])


@dataclass(frozen=True)
class Health:
    """Whether the database and the broker answer, and how many solving processes are live."""

    database: bool
    broker: bool
    workers: int


@router.get("/v1/status")
def get_status(service: CurrentService) -> Status:
    """The queue's depth, the jobs by state, and the live workers."""
    return service.backend.status()


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", responses={503: {"model": Health, "description": "A service is down."}})
def get_health(service: CurrentService, response: Response) -> Health:
    """200 while the database and the broker answer, even with no workers. It needs no token."""
    health = service.backend.queue.health()
    if not (health.database and health.broker):
        response.status_code = 503
    return Health(health.database, health.broker, len(health.workers))


@router.get("/metrics", **schema.METRICS)
def get_metrics(service: CurrentService) -> Response:
    """For Prometheus. The figures cover every worker, since they come from the database."""
    metrics = _Metrics(service.backend.status(), service.catalog.totals())
    return Response(generate_latest(metrics), media_type="text/plain; version=0.0.4")


@dataclass(frozen=True)
class _Metrics:
    status: Status
    totals: Totals

    def collect(self) -> Iterator[Metric]:
        status, totals = self.status, self.totals
        yield GaugeMetricFamily("pebbleplan_broker_up", "1 if the broker answers.", status.broker)
        yield GaugeMetricFamily("pebbleplan_queue_depth", "Messages waiting.", status.queue_depth)
        yield GaugeMetricFamily("pebbleplan_workers", "Live processes.", len(status.workers))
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
