"""Finds what in a system's data would make a plan worse."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from statistics import median
from typing import Literal

from django.db.models import Count, F, QuerySet
from django.utils.translation import gettext as _

from . import clock
from .bike_kinds import has_two_kinds
from .geography import km_apart
from .models import Station, System, Trip
from .readings import has_readings, latest_readings

DAYS_CHECKED = 56
LEAST_DAYS = 14
STALE_AFTER_DAYS = 30
THIN_DAY = 0.1  # of a typical day's trips
MOST_MOVES_OFF_THE_LIST = 0.25
MOST_WITHOUT_KIND = 0.25  # of the trips
FAR_KM = 100
SAME_PLACE_KM = 0.015
MOST_AT_ONE_LATITUDE = 50
# Cities ride least from 01:00 to 05:00: a few percent of the day, against a sixth if it were flat.
NIGHT_HOURS = range(1, 5)
MOST_AT_NIGHT = 0.12
LEAST_TRIPS_FOR_HOURS = 100
HOURS_FROM_TRIPS = 50_000


@dataclass(frozen=True)
class DataFinding:
    level: Literal["error", "warning"]  # an error prevents a plan, or makes it wrong throughout
    code: str
    message: str
    remedy: str
    stations: tuple[Station, ...] = ()
    pairs: tuple[tuple[Station, Station], ...] = ()  # the one to keep, and the one to merge into it


_error, _warning = partial(DataFinding, "error"), partial(DataFinding, "warning")


def check_data(system: System) -> list[DataFinding]:
    """The faults in a system's data, errors first. It reads the last eight weeks of trips."""
    stations = list(system.stations.filter(kind=Station.Kind.PUBLIC, closed=False))
    findings = [
        *_check_stations(stations),
        *_check_positions(stations),
        *_check_twins(system),
        *_check_carriers(system),
        *_check_history(system, stations),
        *_check_moves(system, stations),
    ]
    return sorted(findings, key=lambda finding: finding.level)


def _about(
    stations: Iterable[Station], code: str, message: str, remedy: str
) -> Iterator[DataFinding]:
    if found := tuple(stations):
        yield _warning(code, f"{message}: {len(found):,}.", remedy, found)


def _check_stations(stations: list[Station]) -> Iterator[DataFinding]:
    complete = sum(not station.incomplete for station in stations)
    if complete < 2 <= sum(station.lat is not None for station in stations):
        message = _("The stations have positions, but fewer than two have docks.")
        yield _error("no_stations", message, _docks_remedy())
    elif complete < 2:
        yield _error(
            "no_stations",
            _("Fewer than two open stations have both a position and docks."),
            _("Import a station list, or set a GBFS feed."),
        )
    yield from _about(
        (station for station in stations if station.lat is None),
        "no_position",
        _("Stations without a position, which are not planned"),
        _("Import a list that has them, or merge each with the station that it really is."),
    )
    yield from _about(
        (station for station in stations if not station.docks),
        "no_docks",
        _("Stations without docks, which are not planned"),
        _docks_remedy(),
    )


def _docks_remedy() -> str:
    return _(
        "Import a list with capacities or a status file. Or set their docks all at once, to one "
        "number or to the largest stock seen."
    )


def _check_positions(stations: list[Station]) -> Iterator[DataFinding]:
    places = {s: (s.lat, s.lon) for s in stations if s.lat is not None and s.lon is not None}
    if not places:
        return
    lats, lons = zip(*places.values(), strict=True)
    centre = median(lats), median(lons)
    yield from _about(
        (station for station, place in places.items() if km_apart(place, centre) > FAR_KM),
        "far_away",
        _("Stations more than %d km from the others") % FAR_KM,
        _("Correct their positions: latitude and longitude may be swapped, or a sign lost."),
    )


def _check_twins(system: System) -> Iterator[DataFinding]:
    """Find two stations at one place that are probably one: riders do not use both at present."""
    stations = system.stations.filter(kind=Station.Kind.PUBLIC)
    pairs = [pair for pair in _at_one_place(stations) if not all(s.closed for s in pair)]
    in_use = _in_use(system) if pairs else set()

    def is_current(station: Station) -> tuple[bool, ...]:
        return not station.closed, station.pk in in_use, station.listed, bool(station.docks)

    twins = tuple(
        (a, b) if is_current(a) >= is_current(b) else (b, a)
        for a, b in pairs
        if a.name.casefold() == b.name.casefold() or not {a.pk, b.pk} <= in_use
    )
    if twins:
        yield _warning(
            "twins",
            _("Pairs of stations at one place: %d.") % len(twins),
            _("Merge those that are one station, renamed or under two ids, to join their trips."),
            tuple(dict.fromkeys(station for pair in twins for station in pair)),
            twins,
        )


def _at_one_place(stations: Iterable[Station]) -> Iterator[tuple[Station, Station]]:
    places = {s: (s.lat, s.lon) for s in stations if s.lat is not None and s.lon is not None}
    northwards = sorted(places, key=places.__getitem__)
    for n, station in enumerate(northwards):
        lat, lon = places[station]
        for other in islice(northwards, n + 1, n + 1 + MOST_AT_ONE_LATITUDE):
            if km_apart((lat, lon), (places[other][0], lon)) >= SAME_PLACE_KM:
                break
            if km_apart((lat, lon), places[other]) < SAME_PLACE_KM:
                yield station, other


def _in_use(system: System) -> set[int]:
    """The stations with a rental in the last week of trips."""
    last = system.trips.order_by("started_at").values_list("started_at", flat=True).last()
    if last is None:
        return set()
    week = system.trips.filter(started_at__gt=last - dt.timedelta(days=7))
    return set(week.order_by().values_list("start_station", flat=True).distinct())


def _check_carriers(system: System) -> Iterator[DataFinding]:
    carriers = system.carriers.filter(active=True).select_related("start_station", "end_station")
    if not carriers:
        yield _error("no_carriers", _("The system has no truck."), _("Add or import the trucks."))
    bases = (base for carrier in carriers for base in (carrier.start_station, carrier.end_station))
    if unplaced := tuple(dict.fromkeys(base for base in bases if base and base.lat is None)):
        yield _error(
            "carrier_without_position",
            _("Trucks start or end at a station without a position."),
            _("Give the station a position, or the trucks another station."),
            unplaced,
        )


def _check_history(system: System, stations: list[Station]) -> Iterator[DataFinding]:
    starts = system.trips.order_by("started_at").values_list("started_at", flat=True)
    first, last = starts.first(), starts.last()
    if first is None or last is None:
        yield _without_trips(system)
        return
    last_day = last.astimezone(system.zone).date()
    first_day = max(first.astimezone(system.zone).date(), last_day - dt.timedelta(DAYS_CHECKED - 1))
    days = [first_day + dt.timedelta(n) for n in range((last_day - first_day).days + 1)]
    recent = system.trips.filter(started_at__gte=_midnight(system, first_day))
    yield from _check_age(system, last_day)
    yield from _check_days(system, days)
    yield from _check_hours(system, recent)
    yield from _check_use(stations, recent)
    yield from _check_kinds(system, recent)


def _without_trips(system: System) -> DataFinding:
    if has_readings(system):
        return _warning(
            "readings_only",
            _("The system has no trips, so demand is estimated from its status readings."),
            _("Plans improve as days of readings gather. Trips would make them better."),
        )
    remedy = _("Import four weeks or more, or set a GBFS feed.")
    return _error("no_trips", _("The system has no trips."), remedy)


def _midnight(system: System, day: dt.date) -> dt.datetime:
    return dt.datetime.combine(day, dt.time(), system.zone)


def _check_age(system: System, last_day: dt.date) -> Iterator[DataFinding]:
    age = (system.service_date() - last_day).days
    if age > STALE_AFTER_DAYS and not has_readings(system, clock.now() - dt.timedelta(days=1)):
        yield _warning(
            "old_trips",
            _("The newest trip is from %s.") % last_day,
            _("Import recent trips before planning a present day."),
        )
    elif age < -1:
        yield _warning(
            "future_trips",
            _("Some trips lie in the future, up to %s.") % last_day,
            _("Day and month may be swapped. Undo that import and repeat it with the other order."),
        )


def _check_days(system: System, days: list[dt.date]) -> Iterator[DataFinding]:
    # One count a day reads only the index, where grouping would convert every trip's time.
    trips = {
        day: system.trips.filter(
            started_at__gte=_midnight(system, day),
            started_at__lt=_midnight(system, day + dt.timedelta(1)),
        ).count()
        for day in days
    }
    ridden = [count for count in trips.values() if count]
    if len(ridden) < LEAST_DAYS:
        yield _warning(
            "short_history",
            _("Recent days with trips: only %d.") % len(ridden),
            _("Import four weeks or more, so that each weekday is seen several times."),
        )
    if missing := [day for day in days if not trips[day]]:
        yield _warning(
            "missing_days",
            _("Days are missing from the trips: %s.") % _spans(missing),
            _("Import them, unless the system was closed. Plans leave these days out."),
        )
    if thin := [day for day in days if 0 < trips[day] < THIN_DAY * median(ridden)]:
        yield _warning(
            "thin_days",
            _("Days with under a tenth of the usual trips: %s.") % _spans(thin),
            _("Unless the weather explains it, a file was cut short. Import it again."),
        )


def _spans(days: list[dt.date]) -> str:
    firsts = [day for day in days if day - dt.timedelta(1) not in days]
    lasts = [day for day in days if day + dt.timedelta(1) not in days]
    return ", ".join(str(a) if a == b else f"{a} – {b}" for a, b in zip(firsts, lasts, strict=True))


def _check_hours(system: System, recent: QuerySet[Trip]) -> Iterator[DataFinding]:
    starts = recent.order_by("-started_at").values_list("started_at", flat=True)
    moments = list(starts[:HOURS_FROM_TRIPS])
    if len(moments) == HOURS_FROM_TRIPS:  # a large city: whole days, thinned out
        week = starts.filter(started_at__gt=moments[0] - dt.timedelta(days=7))
        moments = list(week.annotate(every=F("pk") % 20).filter(every=0))
    if len(moments) < LEAST_TRIPS_FOR_HOURS or moments[0] - moments[-1] < dt.timedelta(hours=12):
        return
    zone = system.zone
    hours = Counter(moment.astimezone(zone).hour for moment in moments)
    at_night = sum(hours[hour] for hour in NIGHT_HOURS) / len(moments)
    by_day = sum(hours[hour] for hour in range(7, 11)) / len(moments)
    if at_night > MOST_AT_NIGHT or (at_night > MOST_AT_NIGHT / 2 and by_day < at_night):
        yield _error(
            "rush_at_night",
            _("%(share)d%% of trips start between 01:00 and 05:00 in the time zone %(zone)s.")
            % {"share": round(100 * at_night), "zone": system.timezone},
            _(
                "The time zone is probably wrong, or a file's times are UTC and do not say so. "
                "Undo the import, correct the zone or give the files' own zone, and repeat it."
            ),
        )


def _check_kinds(system: System, recent: QuerySet[Trip]) -> Iterator[DataFinding]:
    """Find whether the trips or the readings of a system with two kinds do not tell them apart."""
    if not has_two_kinds(system):
        return
    trips = recent.aggregate(all=Count("pk"), told=Count("is_electric"))
    if (untold := 1 - trips["told"] / max(trips["all"], 1)) > MOST_WITHOUT_KIND:
        yield _warning(
            "trips_without_kind",
            _("%d%% of trips do not say whether they were on an e-bike.") % round(100 * untold),
            _("Import their files again, with a column for the type of bike."),
        )
    readings = latest_readings(system, clock.now()).values()
    if readings and all(reading.ebikes is None for reading in readings):
        yield _warning(
            "readings_without_kind",
            _("The trips have two kinds of bike, but the stations' status does not count e-bikes."),
            _("Ask the feed's publisher for vehicle_types and vehicle_types_available."),
        )


def _check_use(stations: list[Station], recent: QuerySet[Trip]) -> Iterator[DataFinding]:
    rentals = dict(recent.values_list("start_station").annotate(Count("pk")))
    lost = sum(rentals.get(station.pk, 0) for station in stations if station.incomplete)
    placed = sum(rentals.get(s.pk, 0) for s in stations if s.lat is not None and not s.docks)
    if lost > sum(rentals.values()) / 4:
        share = round(100 * lost / sum(rentals.values()))
        if 2 * placed > lost:
            message = _("%d%% of trips start at stations without docks, which are not planned.")
            remedy = _docks_remedy()
        else:
            message = _("%d%% of trips start at stations that cannot be planned.")
            remedy = _(
                "The trips may use other ids than the list. Import a list with both kinds of id."
            )
        yield _error("trips_off_the_list", message % share, remedy)
    unused = [s for s in stations if not s.incomplete and s.pk not in rentals]
    returns = recent.filter(end_station__in=unused).values_list("end_station", flat=True)
    visited = set(returns.distinct())
    yield from _about(
        (station for station in unused if station.pk not in visited),
        "no_demand",
        _("Stations without any recent trip"),
        _("Mark them closed if they are gone, or merge them if trips use another id."),
    )


def _check_moves(system: System, stations: list[Station]) -> Iterator[DataFinding]:
    """Find whether many of the crews' last moves are at stations that only their files name."""
    last = system.crew_moves.order_by("at").values_list("at", flat=True).last()
    if last is None:
        return
    recent = system.crew_moves.filter(at__gt=last - dt.timedelta(DAYS_CHECKED))
    moves = dict(recent.values_list("station").annotate(Count("pk")))
    unknown = tuple(s for s in stations if s.lat is None and s.pk in moves)
    share = sum(moves[station.pk] for station in unknown) / sum(moves.values())
    if share > MOST_MOVES_OFF_THE_LIST:
        yield _warning(
            "moves_off_the_list",
            _("%d%% of crews' moves are at stations without a position.") % round(100 * share),
            _("Merge each with the station that it really is, or make it a depot."),
            unknown,
        )
