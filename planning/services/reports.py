"""Takes in drivers' reports, which may come twice, late or in any order."""

import datetime as dt
from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

from django.contrib.auth.models import User
from django.db import IntegrityError, transaction
from django.db.models import QuerySet

from planning.engine.model.tasks import UPKEEP_REPORTED
from planning.engine.support.errors import PlanningError
from planning.models import Plan, Report, Stop
from stations import clock
from stations.models import Carrier, Station, System, Token
from stations.revisions import Part, revise
from stations.sql import prepared

from .crews.findings import note_broken, note_work, station_at
from .crews.messages import pass_on, second_id
from .crews.report_counts import check_counts
from .crews.report_times import true_time
from .dispatch.orders import close_blocked_road
from .loading.fleet.trucks import current_route
from .versions.stop_states import last_version_of
from .versions.truck_states import follow_trucks, store_positions

ONLY_WITH_DONE = (*UPKEEP_REPORTED, "electric")

_content = attrgetter(
    "kind", "stop_key", "bikes", *ONLY_WITH_DONE, "reason", "lat", "lon", "counts"
)
_sender = attrgetter("user_id", "token_id")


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
    token: Token | None = None,
    electric: int | None = None,
    flat_moved: int | None = None,
    electric_load: int | None = None,
    flat_load: int | None = None,
    **counts: int | None,
) -> tuple[Report, bool]:
    """Store a report, and say whether it is new. `load` is what is on board at `at`.

    `sent_at` is the time on the phone's clock as it sent the report. Without `refresh`, the truck's
    next stops are not fitted, which the caller then sees to after a batch of reports. `counts`
    are those of any further tasks and loads, by their keys in a report.
    """
    said: dict[str, Any] = {"client_id": client_id, "kind": kind, "at": at, "stop_key": stop_key}
    said |= {"bikes": bikes, "swapped": swapped, "collected": collected, "lat": lat, "lon": lon}
    said |= {"load": load, "broken_load": broken_load, "batteries": batteries, "user": user}
    said |= {"electric": electric, "flat_moved": flat_moved}
    said |= {"electric_load": electric_load, "flat_load": flat_load}
    said |= {"reason": reason, "token": token, "rehearsed": rehearsed} | counts
    report, is_new = checked_report(carrier, {}, sent_at, station_code, **said)
    try:
        if is_new:
            take_reports(carrier.system, [report], refresh=refresh)
    except IntegrityError:
        if not _stored(carrier.pk, report.client_id):
            raise
        # Its id came twice at the same time.
        said |= {"sent_at": sent_at, "station_code": station_code, "refresh": refresh}
        return record_report(carrier, **said)
    return report, is_new


def checked_report(
    carrier: Carrier,
    unstored: Mapping[str, Report],
    sent_at: dt.datetime | None = None,
    station_code: str = "",
    **said: Any,
) -> tuple[Report, bool]:
    """The report as it is to be stored, or else the one that it repeats; and whether it is new.

    `unstored` has the truck's earlier reports of the same batch, by id.
    """
    report = _without_spare_fields(Report(carrier=carrier, **said))

    def holder_of_its_id() -> Report | None:
        stored = _stored(carrier.pk, report.client_id)
        return stored[0] if stored else unstored.get(report.client_id)

    if (known := holder_of_its_id()) and not _repeats(report, station_code, known):
        report.client_id = second_id(report.client_id, _content(report), station_code)
        known = holder_of_its_id()
    if known:
        return known, False
    _check_position(report.lat, report.lon)
    stop = None if report.kind in (Report.Kind.POSITION, Report.Kind.BROKEN) else _stop_of(report)
    if report.kind == Report.Kind.BROKEN:
        report.station = _place(report, station_code)
    check_counts(report, stop)
    if report.kind == Report.Kind.POSITION and report.lat is None and not report.tells_of_work:
        raise PlanningError("The report says nothing. Give a position, a load or both.")
    shift_starts = stop.route.starts_at if stop else None
    report.at, report.clock_error = true_time(carrier, report.at, sent_at, shift_starts)
    report.received_at = clock.now()
    route = stop.route if stop else current_route(carrier, report.at)
    report.date = route.plan.date if route else carrier.system.service_date(report.at)
    return report, True


@prepared
def _stored(carrier: int, client_id: str) -> QuerySet[Report]:
    return Report.objects.filter(carrier=carrier, client_id=client_id)


def _without_spare_fields(report: Report) -> Report:
    if report.kind != Report.Kind.DONE:
        for name in ONLY_WITH_DONE:
            setattr(report, name, None)
    if report.kind == Report.Kind.BROKEN:
        report.stop_key, report.bikes = "", report.bikes or 1
    elif report.kind == Report.Kind.POSITION:
        report.stop_key, report.bikes = "", None
    return report


def _repeats(report: Report, station_code: str, known: Report) -> bool:
    """Whether a report is the one that has its id, and not another whose sender chose the same."""
    is_same_step = (report.kind, report.stop_key) == (known.kind, known.stop_key)
    if report.stop_key and is_same_step and _sender(report) == _sender(known):
        return True
    names_another = station_code not in ("", known.station_code)
    is_elsewhere = report.kind == Report.Kind.BROKEN and names_another
    return _content(report) == _content(known) and not is_elsewhere


def take_reports(system: System, reports: Sequence[Report], *, refresh: bool = True) -> None:
    """Store new reports, and bring their trucks' states and routes up to date with them."""
    of_work = sorted((report for report in reports if report.tells_of_work), key=attrgetter("date"))
    with transaction.atomic():
        revise(system.pk, *(report.carrier_id for report in of_work))  # which locks the trucks
        Report.objects.bulk_create(reports)
        for date, on_date in groupby(of_work, attrgetter("date")):
            carriers = {report.carrier_id for report in on_date}
            follow_trucks(system, date, carriers, clock.now(), refresh=refresh)
        store_positions([report for report in reports if report.lat is not None])
        for report in reports:
            if report.station:
                note_broken(report.station, report.bikes or 1, report.at)
            _pass_on_unseen_words(report)
        if len(of_work) < len(reports):
            revise(system.pk, Part.NEWS)
    for report in of_work:
        close_blocked_road(report)
        note_work(report)


def _place(report: Report, code: str) -> Station | None:
    """The station at which a broken bike was found, or None if it was away from any."""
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


def _pass_on_unseen_words(report: Report) -> None:
    """Send dispatchers a note that no stop shows, or a broken bike that no station shows."""
    is_stray = report.kind == Report.Kind.BROKEN and not report.station
    if not (report.reason or is_stray):
        return
    stop = last_version_of(report.carrier_id, report.stop_key) if report.stop_key else None
    is_shown = stop and stop.skip_reason == report.reason
    if not (stop and is_shown and stop.route.plan.state == Plan.State.PUBLISHED):
        pass_on(report, stop.station if stop else report.station)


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


def _check_position(lat: float | None, lon: float | None) -> None:
    if lat is None and lon is None:
        return
    if lat is None or lon is None or not (abs(lat) <= 90 and abs(lon) <= 180):
        raise PlanningError("That is no position. Give both a latitude and a longitude in degrees.")
