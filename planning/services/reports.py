"""Takes in drivers' reports, which may come twice, late or in any order."""

import datetime as dt
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction

from planning.engine.errors import PlanningError
from planning.models import Message, Plan, Report
from planning.models.messages import LONGEST_MESSAGE
from stations import clock
from stations.models import Carrier, Station

from .findings import note_broken, note_work, station_at
from .loading.trucks import working_date
from .messages import send_message
from .orders import close_blocked_road
from .versions.locks import reports_locked
from .versions.next_stops import refresh_next_stops
from .versions.stop_states import apply_reports, date_of_stop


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
) -> tuple[Report, bool]:
    """Store a report, and say whether it is new. `load` is what is on board at `at`.

    Without `refresh`, the caller sees to the truck's next stops, after a batch of reports.
    """
    if known := carrier.reports.filter(client_id=client_id).first():
        return known, False
    moved = None if kind == Report.Kind.BROKEN else bikes
    _check_counts(carrier, bikes=moved, load=load, collected=collected, broken_load=broken_load)
    _check_position(lat, lon)
    details = {"kind": kind, "at": at, "user": user, "lat": lat, "lon": lon, "load": load}
    details |= {"broken_load": broken_load, "batteries": batteries, "rehearsed": rehearsed}

    if kind == Report.Kind.BROKEN:
        details |= {"date": working_date(carrier, at), "bikes": bikes or 1, "reason": reason}
        return _record_broken(carrier, client_id, details, _place(carrier, station_code, details))

    if kind == Report.Kind.POSITION:
        if (lat, load, broken_load, batteries) == (None,) * 4:
            raise PlanningError("The report says nothing. Give a position, a load or both.")
        date = working_date(carrier, at)
        stored = carrier.reports.get_or_create(
            client_id=client_id, defaults=details | {"date": date}
        )
        if refresh and load is not None:
            refresh_next_stops(carrier.system, clock.now(), carrier.routes.all())
        return stored

    date = _date_reported_on(carrier, kind, stop_key, at)
    details |= {"date": date, "stop_key": stop_key, "bikes": bikes, "reason": reason}
    if kind == Report.Kind.DONE:
        details |= {"swapped": swapped, "collected": collected}
    with reports_locked(carrier.system_id):
        report, created = carrier.reports.get_or_create(client_id=client_id, defaults=details)
        published = Plan.objects.filter(system=carrier.system_id).in_force(date).first()
        if created and published:
            apply_reports(published, stop_key)
    if created:
        close_blocked_road(report)
        note_work(report)
    if refresh and (kind != Report.Kind.ARRIVED or load is not None):  # an arrival moves no bikes
        refresh_next_stops(carrier.system, clock.now(), carrier.routes.all())
    return report, created


def _place(carrier: Carrier, code: str, details: dict[str, Any]) -> Station | None:
    """Where a broken bike was found. Away from a station, it is for a dispatcher to see to."""
    if code:
        if station := carrier.system.stations.filter(code=code).first():
            return station
        raise PlanningError(f"The system has no station {code!r}. Give the operator's id of one.")
    if details["lat"] is not None:
        return station_at(carrier.system, details["lat"], details["lon"])
    if not details["reason"]:
        raise PlanningError("Say where the bike is: give a station, a position or a reason.")
    return None


@transaction.atomic
def _record_broken(
    carrier: Carrier, client_id: str, details: dict[str, Any], station: Station | None
) -> tuple[Report, bool]:
    details = details | {"station": station}
    report, created = carrier.reports.get_or_create(client_id=client_id, defaults=details)
    if created and station:
        note_broken(station, details["bikes"], min(report.at, clock.now()))
    elif created:
        send_message(carrier, _stray(report), sender=Message.Sender.CREW, user=report.user)
    return report, created


def _stray(report: Report) -> str:
    bikes = "a broken bike" if report.bikes == 1 else f"{report.bikes} broken bikes"
    place = "" if report.lat is None else f", at {report.lat:.5f}, {report.lon:.5f}"
    return f"Found {bikes} away from a station{place}. {report.reason}".strip()[:LONGEST_MESSAGE]


def _date_reported_on(carrier: Carrier, kind: str, key: str, at: dt.datetime) -> dt.date:
    if kind not in Report.Kind.values:
        kinds = ", ".join(Report.Kind.values)
        raise PlanningError(f"There is no kind of report {kind!r}. Choose from {kinds}.")
    if not key:
        raise PlanningError("The report names no stop. Give the id of a stop on the route.")
    date = date_of_stop(carrier.pk, key, at.date())
    if date is None:
        raise PlanningError(
            f"{carrier} was never sent to a stop {key!r}. Give the id of a stop on its route."
        )
    return date


def _check_counts(carrier: Carrier, **counts: int | None) -> None:
    for name, count in counts.items():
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
