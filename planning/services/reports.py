"""Takes in drivers' reports, which may come twice, late or in any order."""

import datetime as dt
from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

from django.contrib.auth.models import User
from django.db import IntegrityError, transaction
from django.db.models import QuerySet

from planning.engine.errors import PlanningError
from planning.models import Message, Report, Stop
from planning.models.messages import LONGEST_MESSAGE
from stations import clock
from stations.models import Carrier, Station, System
from stations.revisions import Part, revise
from stations.sql import prepared

from .findings import note_broken, note_work, station_at
from .loading.trucks import current_route
from .messages import send_message
from .orders import close_blocked_road
from .report_times import true_time
from .versions.next_stops import fit_trucks
from .versions.stop_states import last_version_of
from .versions.truck_states import apply_reports, carry_over, store_cargoes, store_positions


def record_report(
    carrier: Carrier,
    *,
    client_id: str,
    kind: str,
    at: dt.datetime,
    stop_key: str = "",
    bikes: int | None = None,
    reason: str = "",
    lat: float | None = None,
    lon: float | None = None,
    load: int | None = None,
    swapped: int | None = None,
    collected: int | None = None,
    broken_load: int | None = None,
    batteries: int | None = None,
    station_code: str = "",
    user: User | None = None,
    rehearsed: bool = False,
    refresh: bool = True,
    sent_at: dt.datetime | None = None,
) -> tuple[Report, bool]:
    """Store a report, and say whether it is new. `load` is what is on board at `at`.

    `sent_at` is the time on the phone's clock as it sent the report. Without `refresh`, the truck's
    next stops are not fitted, which the caller then sees to after a batch of reports.
    """
    if known := stored_reports(carrier.pk, client_id):
        return known[0], False
    said: dict[str, Any] = {
        "client_id": client_id,
        "kind": kind,
        "at": at,
        "stop_key": stop_key,
        "reason": reason,
    }
    said |= {"bikes": bikes, "swapped": swapped, "collected": collected, "lat": lat, "lon": lon}
    said |= {"load": load, "broken_load": broken_load, "batteries": batteries, "user": user}
    report = checked_report(carrier, sent_at, station_code, rehearsed=rehearsed, **said)
    try:
        take_reports(carrier.system, [report], refresh=refresh)
    except IntegrityError:
        if known := stored_reports(carrier.pk, client_id):  # it came twice at the same time
            return known[0], False
        raise
    return report, True


@prepared
def stored_reports(carrier: int, client_id: str) -> QuerySet[Report]:
    return Report.objects.filter(carrier=carrier, client_id=client_id)


def checked_report(
    carrier: Carrier, sent_at: dt.datetime | None = None, station_code: str = "", **said: Any
) -> Report:
    """The report as it is to be stored, from the arguments of `record_report`."""
    report = Report(carrier=carrier, **said)
    _check_counts(carrier, report)
    _check_position(report.lat, report.lon)
    is_on_stop = report.kind not in (Report.Kind.POSITION, Report.Kind.BROKEN)
    route = _stop_of(report).route if is_on_stop else None
    shift_starts = route.starts_at if route else None
    report.at, report.clock_error = true_time(carrier, report.at, sent_at, shift_starts)
    report.received_at = clock.now()
    route = route or current_route(carrier, report.at)
    report.date = route.plan.date if route else carrier.system.service_date(report.at)
    if report.kind != Report.Kind.DONE:
        report.swapped = report.collected = None
    if report.kind == Report.Kind.BROKEN:
        report.stop_key, report.bikes = "", report.bikes or 1
        report.station = _place(report, station_code)
    elif report.kind == Report.Kind.POSITION:
        report.stop_key, report.bikes, report.reason = "", None, ""
        if report.lat is None and not report.tells_of_work:
            raise PlanningError("The report says nothing. Give a position, a load or both.")
    return report


def take_reports(system: System, reports: Sequence[Report], *, refresh: bool = True) -> None:
    """Store new reports, and bring their trucks' states and routes up to date with them."""
    of_work = sorted((report for report in reports if report.tells_of_work), key=attrgetter("date"))
    with transaction.atomic():
        revise(system.pk, *(report.carrier_id for report in of_work))  # which locks the trucks
        Report.objects.bulk_create(reports)
        for date, on_date in groupby(of_work, attrgetter("date")):
            carriers, now = {report.carrier_id for report in on_date}, clock.now()
            trucks, states = apply_reports(system, date, carriers, now)
            store_cargoes(states)
            if refresh:
                fit_trucks(trucks)
            carry_over(system, states, trucks, now)
        store_positions([report for report in reports if report.lat is not None])
        for report in reports:
            if report.kind == Report.Kind.BROKEN:
                _note_find(report)
        if len(of_work) < len(reports):
            revise(system.pk, Part.NEWS)
    for report in of_work:
        close_blocked_road(report)
        note_work(report)


def _place(report: Report, code: str) -> Station | None:
    """Where a broken bike was found. Away from a station, it is for a dispatcher to see to."""
    system = report.carrier.system
    if code:
        if station := system.stations.filter(code=code).first():
            return station
        raise PlanningError(f"The system has no station {code!r}. Give the operator's id of one.")
    if report.lat is not None and report.lon is not None:
        return station_at(system, report.lat, report.lon)
    if not report.reason:
        raise PlanningError("Say where the bike is: give a station, a position or a reason.")
    return None


def _note_find(report: Report) -> None:
    if report.station:
        note_broken(report.station, report.bikes or 1, report.at)
    else:
        send_message(report.carrier, _stray(report), sender=Message.Sender.CREW, user=report.user)


def _stray(report: Report) -> str:
    bikes = "a broken bike" if report.bikes == 1 else f"{report.bikes} broken bikes"
    place = "" if report.lat is None else f", at {report.lat:.5f}, {report.lon:.5f}"
    return f"Found {bikes} away from a station{place}. {report.reason}".strip()[:LONGEST_MESSAGE]


def _stop_of(report: Report) -> Stop:
    if report.kind not in Report.Kind.values:
        kinds = ", ".join(Report.Kind.values)
        raise PlanningError(f"There is no kind of report {report.kind!r}. Choose from {kinds}.")
    if not report.stop_key:
        raise PlanningError("The report names no stop. Give the id of a stop on the route.")
    if stop := last_version_of(report.carrier_id, report.stop_key):
        return stop
    raise PlanningError(
        f"{report.carrier} was never sent to a stop {report.stop_key!r}. "
        "Give the id of a stop on its route."
    )


def _check_counts(carrier: Carrier, report: Report) -> None:
    moved = () if report.kind == Report.Kind.BROKEN else ("bikes",)
    for name in (*moved, "load", "collected", "broken_load"):
        count = getattr(report, name)
        if count is not None and not 0 <= count <= carrier.capacity:
            raise PlanningError(
                f"{carrier} holds {carrier.capacity} bikes, so “{name}” cannot be {count}. "
                "Correct the count, or the truck's capacity."
            )


def _check_position(lat: float | None, lon: float | None) -> None:
    if lat is None and lon is None:
        return
    if lat is None or lon is None or not (abs(lat) <= 90 and abs(lon) <= 180):
        raise PlanningError("That is no position. Give both a latitude and a longitude in degrees.")
