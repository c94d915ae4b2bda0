"""Prometheus metrics: of requests, for this gateway; of jobs, for the whole service, from the database."""

import itertools
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from wearwise.services.jobs import tallies
from wearwise.services.jobs.kinds import KINDS
from wearwise.services.service import Service

_OF_THIS_PROCESS = CollectorRegistry()
_REQUESTS = Histogram(
    "wearwise_request_duration_seconds",
    "Time to answer a request.",
    ["operation", "status"],
    buckets=(0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60),
    registry=_OF_THIS_PROCESS,
)


def observe(operation: str, status: int, seconds: float) -> None:
    _REQUESTS.labels(operation, status).observe(seconds)


def exposition(service: Service) -> bytes:
    return generate_latest(_Jobs(service)) + generate_latest(_OF_THIS_PROCESS)


class _Jobs(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        queued, oldest, running = tallies.queue_now(self._service)
        yield GaugeMetricFamily("wearwise_queue_depth", "Jobs and sweep points that wait for a worker.", queued)
        yield GaugeMetricFamily("wearwise_queue_age_seconds", "How long the oldest of them has waited.", oldest)
        yield GaugeMetricFamily("wearwise_running", "Jobs and sweep points that are being worked on.", running)

        ended = CounterMetricFamily("wearwise_jobs", "Jobs that have ended.", labels=["kind", "status"])
        took = HistogramMetricFamily("wearwise_job_duration_seconds", "From a job's start to its end.", labels=["kind"])
        rows = tallies.totals(self._service)
        for kind in KINDS:
            mine = [row for row in rows if row.kind == kind]
            for status in ("succeeded", "failed", "cancelled"):
                ended.add_metric([kind, status], sum(row.jobs for row in mine if row.status == status))
            edges = [*map(str, tallies.BUCKET_SECONDS), "+Inf"]
            counts = [sum(row.jobs for row in mine if row.bucket == bucket) for bucket in range(len(edges))]
            buckets = list(zip(edges, itertools.accumulate(counts), strict=True))
            took.add_metric([kind], buckets, sum(row.seconds for row in mine))
        yield ended
        yield took
        disagreements = sum(row.disagreements for row in rows)
        yield CounterMetricFamily("wearwise_audit_disagreements", "Costs that their simulation denied.", disagreements)
