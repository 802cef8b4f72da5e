"""Works out how each station stands, and what is likely to happen to it next."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from django.core.cache import cache
from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.engine.stock.projection import COARSE_STEP, FINE_STEP, Count, Event, Projection, Visit
from planning.services.loading.forecasts import StoredForecast, load_forecast
from planning.services.loading.stations.depots import depot_stock, depots_among
from stations.directory import directory_of
from stations.models import Station, StatusReading
from stations.readings import latest_readings
from stations.revisions import Part, Revision
from stations.upkeep import UpkeepBacklog, standing_backlogs

from .viewing import ViewedDay

LOOK_AHEAD_SECONDS = 3600
FRESH_FOR = dt.timedelta(minutes=15)
LIKELY = 0.5
CACHE_SECONDS = 60


class State(models.TextChoices):
    EMPTY = "empty", _("Empty")
    EMPTYING = "emptying", _("Emptying")
    FULL = "full", _("Full")
    FILLING = "filling", _("Filling")
    FINE = "fine", _("Stocked")
    CLOSED = "closed", _("Closed")


class Prospect(NamedTuple):
    bikes: int  # the median
    empty_at: int | None  # when it is first more likely than not
    full_at: int | None
    failures: float


@dataclass(frozen=True)
class Condition:
    station: Station
    state: State
    bikes: int | None
    docks: int | None
    is_measured: bool
    trouble_at: dt.datetime | None = None
    failures: float = 0  # expected in the time looked ahead


@dataclass(frozen=True)
class Conditions:
    stations: list[Condition]
    read_at: dt.datetime | None  # the newest reading
    # Both by station pk, and empty where crews neither swap nor collect.
    needs: Mapping[int, UpkeepBacklog] = field(default_factory=dict)
    spare: Mapping[int, int] = field(default_factory=dict)  # at depots

    @property
    def empty(self) -> int:
        return sum(condition.state == State.EMPTY for condition in self.stations)

    @property
    def full(self) -> int:
        return sum(condition.state == State.FULL for condition in self.stations)

    @property
    def are_measured(self) -> bool:
        return any(condition.is_measured for condition in self.stations)


def station_conditions(viewed: ViewedDay, revision: Revision) -> Conditions:
    """Each station's state now and in the next hour; on another day, from its morning on."""
    readings = latest_readings(viewed.system, viewed.now) if viewed.is_under_way else {}
    prospects, docks = _prospects(viewed, revision, readings)
    every = directory_of(viewed.system).stations.values()
    stations = [s for s in every if s.lat is not None and s.kind != Station.Kind.TEST]
    public = (station for station in stations if station.kind == Station.Kind.PUBLIC)
    return Conditions(
        [
            _condition(viewed, s, docks.get(s.pk, s.docks), readings.get(s.pk), prospects.get(s.pk))
            for s in stations
        ],
        max((readings[s.pk].seen_at for s in public if s.pk in readings), default=None),
        *_upkeep(viewed, stations, readings),
    )


def _upkeep(
    viewed: ViewedDay, stations: Sequence[Station], readings: Mapping[int, StatusReading]
) -> tuple[dict[int, UpkeepBacklog], dict[int, int]]:
    system = viewed.system
    can_swap = any(truck.carrier.batteries for truck in viewed.trucks)
    if viewed.is_over or not (can_swap or depots_among(stations)):
        return {}, {}
    needs = standing_backlogs(system, viewed.now, readings or None)
    spare = depot_stock(system, stations, viewed.now)
    return (
        {pk: need for pk, need in needs.items() if need.has_work},
        {stations[n].pk: bikes for n, bikes in spare.items()},
    )


def planned_visits(
    viewed: ViewedDay, rows: Mapping[int, int], until: float = math.inf
) -> Iterator[Visit]:
    """The visits that are still to come on a day under way, or all of them on any other day."""
    for truck in viewed.trucks:
        as_planned = ((stop, stop.arrival) for stop in truck.stops)
        for stop, arrives in truck.expected_arrivals if viewed.is_under_way else as_planned:
            if (second := viewed.day.elapsed(arrives)) > until:
                break
            if stop.station_id in rows:
                yield Visit(second, rows[stop.station_id], -stop.load_change, stop.target)


def _reported_visits(viewed: ViewedDay, rows: Mapping[int, int]) -> Iterator[Visit]:
    for truck in viewed.trucks:
        for stop in truck.begun:
            is_over = stop.finished_at or (stop.is_presumed and stop is not truck.next_stop)
            if is_over and stop.station_id in rows:
                second = viewed.day.elapsed(stop.reported_at)
                yield Visit(second, rows[stop.station_id], -stop.load_change)


def bring_up_to_date(
    viewed: ViewedDay,
    projection: Projection,
    rows: Mapping[int, int],
    readings: Mapping[int, StatusReading],
) -> None:
    """Carry the planner's last stock to now, through what was read and reported since."""
    since, now = projection.second, viewed.day.elapsed(viewed.now)
    known: list[Event] = [
        Count(min(viewed.day.elapsed(reading.measured_at), now), rows[pk], reading.bikes)
        for pk, reading in readings.items()
        if pk in rows
    ]
    known += _reported_visits(viewed, rows)
    projection.catch_up((event for event in known if event.second >= since), now)


def _prospects(
    viewed: ViewedDay, revision: Revision, readings: Mapping[int, StatusReading]
) -> tuple[dict[int, Prospect], dict[int, int]]:
    """Each station's prospect and its usable docks, shared by everyone who watches the board."""

    def work_out() -> tuple[dict[int, Prospect], dict[int, int]]:
        if (forecast := load_forecast(viewed.system, viewed.day)) is None:
            return {}, {}
        docks = dict(zip(forecast.rows, forecast.docks.tolist(), strict=True))
        return _look_ahead(viewed, forecast, readings), docks

    shown = f"{viewed.system.pk}:{viewed.date}:{viewed.plan and viewed.plan.pk}"
    key = f"prospects:{shown}:{revision.number(without=(Part.NEWS,))}:{viewed.now:%d%H%M}"
    return cache.get_or_set(key, work_out, CACHE_SECONDS) or ({}, {})


def _look_ahead(
    viewed: ViewedDay, forecast: StoredForecast, readings: Mapping[int, StatusReading]
) -> dict[int, Prospect]:
    day = viewed.day
    if viewed.is_under_way:
        projection = forecast.projection(day.start_epoch)
        bring_up_to_date(viewed, projection, forecast.rows, readings)
        until = min(projection.second + LOOK_AHEAD_SECONDS, day.seconds)
        steps = projection.run(planned_visits(viewed, forecast.rows, until), until, FINE_STEP)
    else:
        projection = forecast.at_first().projection(day.start_epoch)
        steps = projection.run([], day.seconds, COARSE_STEP)

    bikes, earlier_failures = projection.quantile(0.5), projection.failures.copy()
    first = np.full((2, len(bikes)), -1)
    for second in steps:
        likely = np.array([projection.chance_empty, projection.chance_full]) > LIKELY
        first[likely & (first < 0)] = second
    empty_at, full_at = ([None if at < 0 else at for at in row] for row in first.tolist())
    failures = (projection.failures - earlier_failures).tolist()
    prospects = map(Prospect, bikes.tolist(), empty_at, full_at, failures)
    return dict(zip(forecast.rows, prospects, strict=True))


def _condition(
    viewed: ViewedDay,
    station: Station,
    docks: int | None,
    reading: StatusReading | None,
    prospect: Prospect | None,
) -> Condition:
    if reading and viewed.now - reading.seen_at > FRESH_FOR:
        reading = None
    measured = reading is not None and not reading.is_outdated
    bikes = prospect.bikes if prospect else station.bikes
    if reading and (measured or not prospect):
        bikes = reading.bikes
    shut = station.closed or station.kind != Station.Kind.PUBLIC or not docks
    shut_by_feed = station.left_feed_at or (reading and not (reading.is_open or reading.is_renting))
    if shut or shut_by_feed or viewed.is_closed_to_riders(station):
        return Condition(station, State.CLOSED, bikes, docks, measured)

    state, at = State.FINE, None
    if bikes == 0:
        state = State.EMPTY
    elif (reading and measured and reading.free_docks == 0) or (bikes or 0) >= (docks or 0):
        state = State.FULL
    elif prospect:
        troubles = [(prospect.empty_at, State.EMPTYING), (prospect.full_at, State.FILLING)]
        if ahead := [(second, kind) for second, kind in troubles if second is not None]:
            second, state = min(ahead)
            at = viewed.day.moment(second)
    return Condition(
        station, state, bikes, docks, measured, at, prospect.failures if prospect else 0
    )
