"""Folds drivers' reports onto a plan's stops. The order in which they came makes no difference."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

from django.db.models import F, QuerySet

from planning.models import Plan, Report, Route, Stop
from stations.models.packing import columns_of

REPORTED_FIELDS = (
    "state",
    "arrived_at",
    "finished_at",
    "moved",
    "skip_reason",
    "swapped",
    "collected",
)
# A stop that is no row any more is sought in the plans of so many days around its report.
SOUGHT = dt.timedelta(days=2)


def stop_reports(system_id: int, date: dt.date) -> QuerySet[Report]:
    """They are stored under `reports_locked`, so they appear in the order of their ids."""
    reports = Report.objects.filter(carrier__system=system_id, date=date)
    return reports.exclude(kind=Report.Kind.POSITION).exclude(stop_key="")


def apply_reports(plan: Plan, key: str | None = None) -> None:
    """Bring a plan's stops, or one, up to date. Once published, it needs `reports_locked`."""
    reports = stop_reports(plan.system_id, plan.date)
    stops = Stop.objects.filter(route__plan=plan).select_related("route")
    if key is not None:
        reports, stops = reports.filter(stop_key=key), stops.filter(key=key)
    said: dict[tuple[int, str], list[Report]] = defaultdict(list)
    for report in reports.order_by("at", "pk"):
        said[report.carrier_id, report.stop_key].append(report)
    if not said:
        return

    in_plan = {(stop.route.carrier_id, stop.key): stop for stop in stops}
    changed = [stop for which, stop in in_plan.items() if _fold(stop, said.get(which, []))]
    for stop in changed:  # seldom more than one, for which `bulk_update` is slow
        stop.save(update_fields=REPORTED_FIELDS)
    for (carrier_id, stop_key), its_reports in said.items():
        if (carrier_id, stop_key) not in in_plan:
            _restore(plan, carrier_id, stop_key, its_reports)


def last_version_of(carrier_id: int, key: str, about: dt.date) -> Stop | None:
    """The stop as this truck was last told it, even if it has since been replanned away."""
    stop = _versions_of(carrier_id, key).select_related("route__plan").first()
    return stop or _among_packed(carrier_id, key, about)


def date_of_stop(carrier_id: int, key: str, about: dt.date) -> dt.date | None:
    if date := _versions_of(carrier_id, key).values_list("route__plan__date", flat=True).first():
        return date
    stop = _among_packed(carrier_id, key, about)
    return stop.route.plan.date if stop else None


def _versions_of(carrier_id: int, key: str) -> QuerySet[Stop]:
    newest_first = (F("route__plan__published_at").desc(nulls_last=True), "-pk")
    return Stop.objects.filter(key=key, route__carrier=carrier_id).order_by(*newest_first)


def _among_packed(carrier_id: int, key: str, about: dt.date) -> Stop | None:
    plans = Plan.objects.filter(
        system__carriers=carrier_id, date__range=(about - SOUGHT, about + SOUGHT)
    )
    routes = Route.objects.filter(plan__in=plans.values("pk"), carrier=carrier_id)
    for pk, *packs in routes.order_by("-pk").values_list("pk", "dropped_stops", "packed_stops"):
        for packed in packs:
            if key in columns_of(packed).get("key", ()):
                stops = Route.objects.get(pk=pk).unpacked(packed)
                return next((stop for stop in stops if stop.key == key), None)
    return None


def reported_at(stop: Stop) -> dt.datetime:
    return stop.finished_at or stop.arrived_at or stop.arrival


def _fold(stop: Stop, reports: Sequence[Report]) -> bool:
    """The first arrival and the last word count, so a driver can correct a count or a skip."""
    if not reports:
        return False
    before = [getattr(stop, field) for field in REPORTED_FIELDS]
    arrivals = [report.at for report in reports if report.kind == Report.Kind.ARRIVED]
    endings = [report for report in reports if report.kind != Report.Kind.ARRIVED]
    # What the stop already knows counts too, since retention may have taken those reports.
    stop.arrived_at = min(filter(None, [stop.arrived_at, *arrivals]), default=None)
    if stop.finished_at is None:
        stop.state = Stop.State.ARRIVED
    if endings and endings[-1].at >= (stop.finished_at or endings[-1].at):
        last = endings[-1]
        stop.finished_at, stop.swapped, stop.collected = last.at, last.swapped, last.collected
        if last.kind == Report.Kind.SKIPPED:
            stop.state, stop.moved, stop.skip_reason = Stop.State.SKIPPED, 0, last.reason
        else:
            moved = stop.bikes if last.bikes is None else last.bikes
            stop.state, stop.moved, stop.skip_reason = Stop.State.DONE, moved, ""
    return before != [getattr(stop, field) for field in REPORTED_FIELDS]


def _restore(plan: Plan, carrier_id: int, key: str, reports: Sequence[Report]) -> None:
    """Put back, among the finished stops, one that was driven although the plan had dropped it."""
    stop = last_version_of(carrier_id, key, plan.date)
    if stop is None:
        return
    _fold(stop, reports)
    if stop.state == Stop.State.SKIPPED:
        return
    route = plan.routes.filter(carrier=carrier_id).first() or _route_like(stop.route, plan)
    others = list(route.stops.all())
    earlier = [s for s in others if s.is_reported and reported_at(s) <= reported_at(stop)]
    position = earlier[-1].position + 1 if earlier else 0
    # In two steps, because positions must be unique after every row's update.
    beyond = others[-1].position + 1 if others else 0
    route.stops.filter(position__gte=position).update(position=F("position") + beyond + 1)
    route.stops.filter(position__gt=beyond).update(position=F("position") - beyond)
    stop.pk, stop.route, stop.position = None, route, position
    stop.save(force_insert=True)


def _route_like(route: Route, plan: Plan) -> Route:
    route = Route.objects.defer("packed_stops").get(pk=route.pk)
    route.pk, route.plan, route.distance_km, route.packed_stops = None, plan, 0, None
    route.save(force_insert=True)
    return route
