"""The figures that an operator sets alarms on, in Prometheus's text format.

Every figure is read from the database, so any web process gives the same.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

from django.db.models import Count, Max
from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.registry import Collector
from rest_framework.request import Request

from planning.engine.model.bike_kinds import BikeKind
from planning.jobs.health import check_health
from planning.jobs.queues import PLANS
from planning.models import Plan, Route, Run
from stations import clock
from stations.directory import directory_of
from stations.models import Station, System
from stations.readings import latest_readings

from .base import SystemView

RECENT = dt.timedelta(hours=1)


class Metrics(SystemView):
    @extend_schema(responses={(200, CONTENT_TYPE_PLAIN_0_0_4): OpenApiTypes.STR})
    def get(self, request: Request, slug: str) -> HttpResponse:
        """The feed's age, the queues, solves and drivers' silence, as Prometheus reads them."""
        text = generate_latest(_Figures(self.system, clock.now()))
        return HttpResponse(text, CONTENT_TYPE_PLAIN_0_0_4)


class _Figures(Collector):
    def __init__(self, system: System, now: dt.datetime) -> None:
        self._system, self._now = system, now

    def collect(self) -> Iterator[Gauge]:
        for part in (self._installation, self._feed, self._solves, self._service, self._kinds):
            yield from part()

    def _installation(self) -> Iterator[Gauge]:
        health = check_health()
        yield self._gauge("health_problems", "Problems that /healthz names", len(health.problems))
        yield self._gauge("schedulers", "Schedulers that are alive", health.schedulers)
        yield self._gauge("disk_free_bytes", "Room in DRRP_HOME", health.disk_free_bytes)
        for figure, meaning in {
            "workers": "Workers that serve the queue",
            "running": "Runs under way",
            "queued": "Runs that wait",
            "oldest_seconds": "How long the oldest has waited",
        }.items():
            values = {name: getattr(queue, figure) for name, queue in health.queues.items()}
            yield self._gauges(f"queue_{figure}", meaning, "queue", values)

    def _feed(self) -> Iterator[Gauge]:
        feed = getattr(self._system, "feed", None)
        if feed and feed.enabled:
            yield self._gauge("feed_failing", "1 if the last poll failed", bool(feed.error))
            age = self._age(feed.status_at) if feed.status_at else float("inf")
            yield self._gauge("feed_age_seconds", "Age of the feed's newest status", age)

    def _solves(self) -> Iterator[Gauge]:
        solves = self._system.runs.filter(kind__in=PLANS.kinds)
        for state in (Run.State.SUCCEEDED, Run.State.FAILED):
            ended = solves.filter(state=state, finished_at__gte=self._now - RECENT)
            counts = dict.fromkeys(map(str, PLANS.kinds), 0)
            counts |= dict(ended.order_by().values_list("kind").annotate(Count("pk")))
            yield self._gauges(f"solves_{state}", "Of the last hour", "kind", counts)
        succeeded = solves.filter(state=Run.State.SUCCEEDED).defer("log", "result")
        ages, durations = {}, {}
        for kind in PLANS.kinds:
            if (run := succeeded.filter(kind=kind).first()) and run.finished_at:
                ages[str(kind)] = self._age(run.finished_at)
                durations[str(kind)] = (run.finished_at - run.created_at).total_seconds()
        yield self._gauges("solve_age_seconds", "Since the last that succeeded", "kind", ages)
        yield self._gauges("solve_seconds", "From its request to its end", "kind", durations)

    def _service(self) -> Iterator[Gauge]:
        published = self._system.plans.filter(state=Plan.State.PUBLISHED)
        date = self._system.service_date(self._now)
        has_plan = published.filter(date=date).exists()
        yield self._gauge("plan_published", "1 if the service day has a published plan", has_plan)
        on_shift = Route.objects.filter(
            plan__in=published.filter(date__gte=date - dt.timedelta(days=1)),
            starts_at__lte=self._now,
            ends_at__gt=self._now,
            is_out=False,
        ).select_related("carrier", "plan")
        silences = {
            route.carrier.name: self._age(_last_heard(route))
            for route in on_shift
            if route.stops.filter(finished_at=None).exists()
        }
        meaning = "Since a truck on shift, with stops left, last reported or began its shift"
        yield self._gauges("driver_silence_seconds", meaning, "truck", silences)

    def _kinds(self) -> Iterator[Gauge]:
        directory = directory_of(self._system)
        if not directory.has_kinds:
            return
        stations = directory.stations.values()
        public = {s.pk for s in stations if s.kind == Station.Kind.PUBLIC and not s.closed}
        latest = latest_readings(self._system, self._now, self._now - RECENT).values()
        counts = [
            (reading.ebikes, reading.bikes - reading.ebikes)
            for reading in latest
            if reading.station_id in public and reading.is_open and not reading.is_outdated
            if reading.ebikes is not None
        ]
        meaning = "Open stations whose reading of the last hour tells the kinds of bike apart"
        yield self._gauge("stations_with_kinds", meaning, len(counts))
        without = {
            kind.value: sum(each[n] <= 0 for each in counts) for n, kind in enumerate(BikeKind)
        }
        meaning = "Those of them that have no bike of the kind"
        yield self._gauges("stations_without_kind", meaning, "bike_kind", without)

    def _age(self, moment: dt.datetime) -> float:
        return max((self._now - moment).total_seconds(), 0)

    def _gauge(self, name: str, meaning: str, value: float) -> Gauge:
        gauge = Gauge(f"drrp_{name}", meaning, labels=["system"])
        gauge.add_metric([self._system.slug], value)
        return gauge

    def _gauges(self, name: str, meaning: str, label: str, values: Mapping[str, Any]) -> Gauge:
        gauge = Gauge(f"drrp_{name}", meaning, labels=["system", label])
        for key, value in values.items():
            gauge.add_metric([self._system.slug, key], value)
        return gauge


def _last_heard(route: Route) -> dt.datetime:
    """When the route's truck last reported anything, or else when its shift began."""
    reports = route.carrier.reports.filter(date__gte=route.plan.date)
    parts = (  # one query for each of the reports' partial indexes
        reports.filter(lat__isnull=False),
        reports.filter(load__isnull=False),
        reports.exclude(kind="position"),
    )
    times = [part.aggregate(last=Max("received_at"))["last"] for part in parts]
    return max([route.starts_at, *filter(None, times)])
