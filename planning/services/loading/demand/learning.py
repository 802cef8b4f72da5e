"""A day's demand from the history in the database."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
from django.db.models import Count, Q, Sum

from planning.engine.clock import ServiceDay
from planning.engine.columns import concatenated
from planning.engine.demand import Demand, Learned, forecast_demand
from planning.engine.demand.history import DAYS_LEARNED
from planning.engine.trips import Trips
from planning.models import ForecastTrial
from stations.models import Station, System, Trip

from .cache import cached
from .rows import Epoch, has_riders, load_outages, load_trips, readings_between, trips_between

ONE_DAY = dt.timedelta(days=1)
# One day in every four weeks of the two years before tells a retired station from a new one.
OLDER_DAYS = [dt.timedelta(weeks=weeks) for weeks in range(4, 105, 4)]

Period = tuple[dt.datetime, dt.datetime]


def load_demand(system: System, stations: Sequence[Station], day: ServiceDay) -> Demand:
    return load_learned(system, stations, day).demand


def load_learned(system: System, stations: Sequence[Station], day: ServiceDay) -> Learned:
    """Learn from the trips before the day's date, or recall what was learned from the same."""
    days = _latest_days_with_trips(system, day)
    recent = (days[0][0], days[-1][1])
    older = _older_days(system, recent[0])
    inputs = (
        (day.date, day.zone.key, day.opens, day.closes, system.holiday_region),
        [(s.pk, s.lat, s.lon, s.docks, s.kind, s.closed) for s in stations],
        [_trips_checksum(system, period) for period in (*older, recent)],
        _readings_checksum(system, recent),
    )

    def learn() -> Learned:
        # A week at a time, since rows take more room as they arrive than once they are trips.
        weeks = [(days[n][0], days[n : n + 7][-1][1]) for n in range(0, len(days), 7)]
        trips = concatenated([load_trips(system, stations, *period) for period in older + weeks])
        return _learn(system, stations, day, trips, recent)

    return cached(system, inputs, learn)


def _learn(
    system: System, stations: Sequence[Station], day: ServiceDay, trips: Trips, recent: Period
) -> Learned:
    outages = load_outages(system, stations, *recent)
    last_day = readings_between(system, recent[1] - ONE_DAY, recent[1]).filter(is_open=True)
    in_service = set(last_day.values_list("station", flat=True).distinct())
    learned = forecast_demand(
        trips,
        day,
        np.array([station.lat or 0 for station in stations]),
        np.array([station.lon or 0 for station in stations]),
        holiday_region=system.holiday_region,
        outages=outages,
        in_service=[n for n, station in enumerate(stations) if station.pk in in_service],
        closed=[
            n for n, station in enumerate(stations) if station.closed or not has_riders(station)
        ],
    )
    if learned.trial:
        figures = asdict(learned.trial) | {"outages": len(outages)}
        ForecastTrial.objects.update_or_create(system=system, date=day.date, defaults=figures)
    return learned


def _latest_days_with_trips(system: System, day: ServiceDay) -> list[Period]:
    """From one opening of service to the next, oldest first, skipping gaps of any length."""
    days: list[Period] = []
    until = dt.datetime.combine(day.date, dt.time(), day.zone)
    starts = Trip.objects.filter(system=system).order_by("-started_at").values_list("started_at")
    while len(days) < DAYS_LEARNED and (latest := starts.filter(started_at__lt=until).first()):
        local = latest[0].astimezone(day.zone)
        date = local.date() - ONE_DAY * (local.time() < day.opens)
        opening = min(dt.datetime.combine(date, day.opens, day.zone), latest[0])
        days.append((opening, until))
        until = opening
    return days[::-1] or [(until, until)]


def _older_days(system: System, before: dt.datetime) -> list[Period]:
    earliest = system.trips.order_by("started_at").values_list("started_at", flat=True).first()
    starts = [before - age for age in reversed(OLDER_DAYS)]
    return [(start, start + ONE_DAY) for start in starts if earliest and start + ONE_DAY > earliest]


def _trips_checksum(system: System, period: Period) -> object:
    """Adding, removing, moving or retiming a trip changes it."""
    return trips_between(system, *period).aggregate(
        Count("pk"),
        Sum("pk"),
        Sum("start_station"),
        Sum("end_station"),
        times=Sum(Epoch("started_at") + Epoch("ended_at")),
    )


def _readings_checksum(system: System, period: Period) -> object:
    return readings_between(system, *period).aggregate(
        Count("pk"),
        Sum("pk"),
        Sum("station"),
        Sum("bikes"),
        Sum("free_docks"),
        open=Count("pk", filter=Q(is_open=True)),
    )
