"""One station's day: its stock so far, what is expected of it, and its usual riders."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from planning.engine.model.bike_kinds import BikeKind
from planning.engine.model.clock import SLOT_SECONDS, ServiceDay
from planning.engine.stock.projection import FINE_STEP, Visit
from planning.engine.support.errors import PlanningError
from planning.models import Report, Stop
from planning.services.live.worth import Changes, load_worth, worth_revision
from planning.services.loading.forecasts import StoredForecast, load_forecast
from planning.services.loading.stations.depots import depot_stock
from planning.stop_tasks import by_kind
from stations.access import VIEWERS, SystemRequest, for_roles
from stations.directory import directory_of
from stations.models import Station, StatusReading, System
from stations.readings import readings_of
from stations.upkeep import UpkeepBacklog, standing_backlogs

from .charts import Chart, Point, number_axis, time_axis
from .forms import station_label
from .prospects import bikes_read, bring_up_to_date, part_of, planned_visits
from .viewing import ViewedDay, viewed_day
from .wording import spare_bikes, upkeep

BAND = (0.1, 0.5, 0.9)
LABEL_EVERY_HOURS = 3
NOTES_SHOWN_FOR = dt.timedelta(days=3)


@dataclass(frozen=True)
class Band:
    seconds: list[int]
    low: list[int]
    median: list[int]
    high: list[int]
    failures: float


@for_roles(VIEWERS)
def station_page(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    station = get_object_or_404(system.stations, pk=pk)
    viewed = viewed_day(system, request.GET)
    day = viewed.day
    readings = readings_of(station, day.start, min(day.end, viewed.now))
    stops = [s for truck in viewed.trucks for s in truck.route.stop_list if s.station_id == pk]
    reading = readings[-1] if readings and viewed.is_under_way else None
    context = {
        "system": system,
        "viewed": viewed,
        "plan": viewed.plan,
        "station": station,
        "label": station_label(station),
        "reading": reading,
        "stops": sorted(stops, key=lambda stop: stop.arrival),
        "crew_notes": _crew_notes(station, viewed.date),
    }
    if not viewed.is_over and (system.has_upkeep() or system.has_charging()):
        context["upkeep"] = _upkeep(station, viewed.now)
    if viewed.is_today:
        context["worth"] = _worth(station, viewed)
    docks, alone, served, electric = station.docks or 0, None, None, None
    forecast = load_forecast(system, viewed.day)
    if forecast and pk in forecast.rows and forecast.docks[forecast.rows[pk]]:
        row = forecast.rows[pk]
        docks = int(forecast.docks[row])
        alone, served = _bands(viewed, forecast, station, readings)
        if of_ebikes := forecast.of_kind(BikeKind.ELECTRIC):
            unvisited, visited = _bands(viewed, of_ebikes, station, readings, BikeKind.ELECTRIC)
            electric = visited or unvisited
        rentals, returns = forecast.rentals[row].tolist(), forecast.returns[row].tolist()
        context |= {
            "rentals": round(sum(rentals)),
            "returns": round(sum(returns)),
            "riders_chart": _riders_chart(day, rentals, returns),
        }
    has_kinds = electric is not None or directory_of(system).has_kinds
    if has_kinds:
        context["kinds"] = _kinds_now(reading, alone, electric)
    if readings or alone:
        arrivals = [day.elapsed(stop.arrived_at or stop.arrival) for stop in stops]
        context["stock_chart"] = chart = _stock_chart(
            viewed, docks, readings, alone, served, arrivals
        )
        if has_kinds:
            _draw_ebikes(chart, day, readings, electric)
    context |= {"docks": docks, "alone": alone, "served": served}
    return render(request, "board/station.html", context)


def _crew_notes(station: Station, date: dt.date) -> QuerySet[Report]:
    """The notes that crews wrote of the station on this date and just before, newest first."""
    dates = date - NOTES_SHOWN_FOR, date
    stops = Stop.objects.filter(station=station, route__plan__date__range=dates)
    reports = Report.objects.filter(carrier__system=station.system_id, date__range=dates)
    of_station = Q(station=station) | Q(stop_key__in=stops.values("key"))
    return reports.filter(of_station, reason__gt="").select_related("carrier").order_by("-at")


def _worth(station: Station, viewed: ViewedDay) -> Changes | None:
    try:
        worth = load_worth(viewed.system, viewed.now, worth_revision(viewed.system, viewed.now))
    except PlanningError:  # no day has been planned
        return None
    return worth.stations[station.pk].changes[None] if station.pk in worth.stations else None


def _upkeep(station: Station, now: dt.datetime) -> str:
    if spare := depot_stock(station.system, [station], now):
        return spare_bikes(spare[0])
    backlogs = standing_backlogs(station.system, now, stations=[station.pk])
    return upkeep(backlogs.get(station.pk, UpkeepBacklog()), station.is_charging_station)


def _bands(
    viewed: ViewedDay,
    forecast: StoredForecast,
    station: Station,
    readings: Sequence[StatusReading],
    kind: BikeKind | None = None,
) -> tuple[Band, Band | None]:
    """The station's expected stock without visits, and with them if any are to come."""
    row, rows = forecast.rows[station.pk], {station.pk: 0}
    latest = {station.pk: readings[-1]} if readings else {}

    def band(planned: Iterable[Visit]) -> Band:
        start = forecast if viewed.is_under_way else forecast.at_first()
        projection = start.projection(viewed.day.start_epoch, slice(row, row + 1))
        if viewed.is_under_way:
            bring_up_to_date(viewed, projection, rows, latest, kind)
        earlier_failures = projection.failures[0]
        steps = [
            [second, *(int(projection.quantile(share)[0]) for share in BAND)]
            for second in projection.run(planned, viewed.day.seconds, FINE_STEP)
        ]
        seconds, low, median, high = np.transpose(steps).tolist()
        return Band(seconds, low, median, high, projection.failures[0] - earlier_failures)

    to_come = list(planned_visits(viewed, rows, kind=kind))
    return band([]), band(to_come) if to_come else None


def _stock_chart(
    viewed: ViewedDay,
    docks: int,
    readings: Sequence[StatusReading],
    alone: Band | None,
    served: Band | None,
    arrivals: Sequence[int],
) -> Chart:
    day = viewed.day
    top = max(docks, *(reading.bikes for reading in readings), 1)
    chart = Chart(
        _("Bikes at the station through the day"),
        time_axis(day, day.seconds, LABEL_EVERY_HOURS),
        number_axis(0, top, whole=True, snug=True),
    )
    for style, band, label in (
        ("second", alone, _("Expected without visits")),
        ("first", served, _("Expected with visits")),
    ):
        if band:
            chart.band(f"{style} band", band.seconds, band.low, band.high)
            chart.line(style, zip(band.seconds, band.median, strict=True), label)
    chart.lines("visit", ([(second, 0), (second, top)] for second in arrivals), _("Visit"))
    if viewed.is_under_way:
        now = day.elapsed(viewed.now)
        chart.line("now", [(now, 0), (now, top)], _("Now"))
    chart.lines("measured", _measured(day, readings), _("Measured"))
    return chart


def _draw_ebikes(
    chart: Chart, day: ServiceDay, readings: Sequence[StatusReading], expected: Band | None
) -> None:
    if expected:
        points = zip(expected.seconds, expected.median, strict=True)
        chart.line("electric expected", points, _("E-bikes expected"))
    chart.lines("electric", _measured(day, readings, BikeKind.ELECTRIC), _("E-bikes measured"))


def _kinds_now(reading: StatusReading | None, whole: Band | None, electric: Band | None) -> str:
    """The kinds of the bikes that the page's first figure counts, in words."""
    if reading and reading.ebikes is not None:
        return by_kind(reading.bikes, part_of(reading.bikes, reading.ebikes, BikeKind.ELECTRIC))
    if whole is None or electric is None:
        return ""
    bikes = reading.bikes if reading else whole.median[0]
    words = by_kind(bikes, min(electric.median[0], bikes))
    return words and _("about %(kinds)s") % {"kinds": words}


def _measured(
    day: ServiceDay, readings: Sequence[StatusReading], kind: BikeKind | None = None
) -> Iterator[list[Point]]:
    """A step line on which each reading holds until the next. It breaks where a kind is untold."""
    if not readings:
        return
    times = [day.elapsed(reading.at) for reading in readings]
    times.append(min(day.elapsed(readings[-1].seen_at), day.seconds))
    counts = (bikes_read(reading, kind) for reading in readings)
    steps = zip(pairwise(times), counts, strict=True)
    for is_told, run in groupby(steps, lambda step: step[1] is not None):
        if is_told:
            yield [(second, bikes or 0) for span, bikes in run for second in span]


def _riders_chart(day: ServiceDay, rentals: list[float], returns: list[float]) -> Chart:
    chart = Chart(
        _("Rentals and returns expected in each half hour"),
        time_axis(day, day.seconds, LABEL_EVERY_HOURS),
        number_axis(0, max(rentals + returns)),
    )
    middles = [(slot + 0.5) * SLOT_SECONDS for slot in range(len(rentals))]
    chart.line("second", zip(middles, returns, strict=True), _("Returns"))
    chart.line("first", zip(middles, rentals, strict=True), _("Rentals"))
    return chart
