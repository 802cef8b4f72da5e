"""Folds drivers' reports onto a plan's stops. The order in which they came makes no difference."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Sequence

from django.db.models import F, QuerySet

from planning.engine.model.tasks import UPKEEP_REPORTED
from planning.models import DroppedStop, Plan, Report, Route, Stop
from planning.models.reports import TELLS_OF_WORK
from stations import clock
from stations.sql import prepared, update

from ..loading.fleet.routes import routes_of, with_stops

# Beside the bikes moved: a stop's field for each count of work, and the report's.
WORK_DONE = {name: name for name in UPKEEP_REPORTED} | {"electric_moved": "electric"}
REPORTED_FIELDS = ("state", "arrived_at", "finished_at", "moved", "skip_reason", *WORK_DONE)
ESTIMATES = ("electric_estimated", "flat_estimated")


def work_reports(carriers: Collection[int], date: dt.date) -> dict[int, list[Report]]:
    """The reports of stops and of counts, by truck and in the order of their times."""
    found = defaultdict(list)
    for report in _work_reports(carriers, date):
        report.at = min(report.at, report.received_at)  # as earlier releases did not see to
        found[report.carrier_id].append(report)
    for reports in found.values():
        reports.sort(key=lambda report: (report.at, report.pk))
    return found


def fold_reports(
    plan: Plan, carrier_id: int, route: Route | None, reports: Sequence[Report]
) -> bool:
    """Bring a truck's stops up to date. True if one was put back, so that the route is outdated."""
    by_key: dict[str, list[Report]] = defaultdict(list)
    for report in reports:
        if report.stop_key:
            by_key[report.stop_key].append(report)
    stops = route.stop_list if route else ()
    changed = [stop for stop in stops if stop.key in by_key and _fold(stop, by_key.pop(stop.key))]
    update(changed, (*REPORTED_FIELDS, *ESTIMATES))
    return any([_restore(plan, carrier_id, key, said) for key, said in by_key.items()])  # noqa: C419


def apply_to_waiting(plan: Plan) -> None:
    """Show a version that waits for approval what drivers have reported of its stops."""
    routes = {route.carrier_id: route for route in with_stops(routes_of(plan))}
    fleet = plan.system.carriers.values_list("pk", flat=True)
    for pk, reports in work_reports(list(fleet), plan.date).items():
        fold_reports(plan, pk, routes.get(pk), reports)


def last_version_of(carrier_id: int, key: str) -> Stop | None:
    """The stop as this truck was last told it, even if it has since been taken away."""
    found = _last_version(carrier_id, key)
    if found and found[0].route.plan.state == Plan.State.PUBLISHED:
        return found[0]
    dropped = DroppedStop.objects.filter(key=key, route__carrier=carrier_id).select_related("route")
    found += [row.as_stop() for row in dropped.order_by("-route_id")[:1]]
    return max(found, key=lambda stop: stop.route_id, default=None)


def standing_endings(reports: Sequence[Report]) -> list[Report]:
    """The reports of `done` and `skipped` that no later `reopened` of their stop has taken back."""
    endings: list[Report] = []
    for report in reports:
        if report.kind == Report.Kind.REOPENED:
            endings = [ending for ending in endings if ending.stop_key != report.stop_key]
        elif report.kind in (Report.Kind.DONE, Report.Kind.SKIPPED):
            endings.append(report)
    return endings


@prepared
def _work_reports(carriers: Collection[int], date: dt.date) -> QuerySet[Report]:
    reports = Report.objects.filter(TELLS_OF_WORK, carrier__in=carriers, date=date)
    return reports.defer("client_id", "date", "user", "token", "rehearsed", "station", "lat", "lon")


@prepared
def _last_version(carrier: int, key: str) -> QuerySet[Stop]:
    stops = Stop.objects.filter(key=key, route__carrier=carrier).select_related("route__plan")
    newest_first = (F("route__plan__published_at").desc(nulls_last=True), "-pk")
    wanted = [*(field.name for field in Stop._meta.fields), "route__starts_at", "route__plan__date"]
    return stops.only(*wanted, "route__plan__state").order_by(*newest_first)[:1]


def _fold(stop: Stop, reports: Sequence[Report]) -> bool:
    """Apply a stop's reports to it, and say whether that changed it.

    The first arrival and the last word count, so a driver can correct a count or a skip. A
    correction leaves the stop's time as it was, since the truck has not gone back there.
    """
    before = [getattr(stop, field) for field in REPORTED_FIELDS]
    arrivals = [report.at for report in reports if report.kind == Report.Kind.ARRIVED]
    endings = standing_endings(reports)
    # What the stop already knows counts too, since retention may have taken those reports.
    stop.arrived_at = min(filter(None, [stop.arrived_at, *arrivals]), default=None)
    reopenings = [report.at for report in reports if report.kind == Report.Kind.REOPENED]
    if reopenings and stop.finished_at and stop.finished_at <= reopenings[-1]:
        stop.finished_at, stop.moved, stop.skip_reason = None, None, ""
        _take_work(stop, None)
    if stop.finished_at is None:
        stop.state = Stop.State.ARRIVED if stop.arrived_at else Stop.State.PLANNED
    if endings and not (stop.finished_at and endings[-1].at < stop.finished_at <= clock.now()):
        last = endings[-1]
        first = next((report for report in endings if report.kind == Report.Kind.DONE), endings[0])
        stop.finished_at = first.at
        _take_work(stop, last)
        if last.kind == Report.Kind.SKIPPED:
            stop.state, stop.moved, stop.skip_reason = Stop.State.SKIPPED, 0, last.reason
        else:
            moved = max(stop.bikes, last.electric or 0) if last.bikes is None else last.bikes
            stop.state, stop.moved, stop.skip_reason = Stop.State.DONE, moved, ""
    if has_changed := before != [getattr(stop, field) for field in REPORTED_FIELDS]:
        stop.electric_estimated = stop.flat_estimated = None
    return has_changed


def _take_work(stop: Stop, report: Report | None) -> None:
    for field, name in WORK_DONE.items():
        setattr(stop, field, report and getattr(report, name))


def _restore(plan: Plan, carrier_id: int, key: str, reports: Sequence[Report]) -> bool:
    """Put back, among the finished stops, one that was driven although the plan had dropped it."""
    endings = [report.kind for report in reports if report.kind != Report.Kind.ARRIVED]
    was_driven = endings[-1:] in ([], [Report.Kind.DONE])
    stop = last_version_of(carrier_id, key) if was_driven else None
    if stop is None:
        return False
    _fold(stop, reports)
    route = plan.routes.filter(carrier=carrier_id).first() or _route_like(stop.route_id, plan)
    others = list(route.stops.all())
    earlier = [s for s in others if s.is_reported and s.reported_at <= stop.reported_at]
    position = earlier[-1].position + 1 if earlier else 0
    # In two steps, because positions must be unique after every row's update.
    beyond = others[-1].position + 1 if others else 0
    route.stops.filter(position__gte=position).update(position=F("position") + beyond + 1)
    route.stops.filter(position__gt=beyond).update(position=F("position") - beyond)
    stop.pk, stop.route, stop.position = None, route, position
    stop.save(force_insert=True)
    route.droppedstops.filter(key=key).delete()
    return True


def _route_like(route_id: int, plan: Plan) -> Route:
    route = Route.objects.get(pk=route_id)
    route.pk, route.plan, route.distance_km = None, plan, 0
    route.save(force_insert=True)
    return route
