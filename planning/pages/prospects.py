"""Carries stations' stock, or that of one kind of bike, through the visits and riders to come."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from django.core.cache import cache

from planning.engine.model.bike_kinds import BikeKind
from planning.engine.stock.projection import COARSE_STEP, FINE_STEP, Count, Event, Projection, Visit
from planning.models import Stop
from planning.services.loading.forecasts import StoredForecast, load_forecast
from stations.models import StatusReading
from stations.revisions import Part, Revision

from .viewing import ViewedDay

LOOK_AHEAD_SECONDS = 3600
LIKELY = 0.5
CACHE_SECONDS = 60


class Prospect(NamedTuple):
    bikes: int  # the median
    empty_at: int | None  # when it is first more likely than not
    full_at: int | None
    failures: float


class Prospects(NamedTuple):
    """What the forecast says of each station, by its pk."""

    docks: dict[int, int]  # the usable ones
    of_all: dict[int, Prospect]
    by_kind: dict[BikeKind, dict[int, Prospect]]  # empty unless the forecast has kinds


def part_of(bikes: int, electric: int, kind: BikeKind) -> int:
    """How many of these bikes, with so many e-bikes among them, are of a kind."""
    electric = min(electric, bikes)
    return electric if kind is BikeKind.ELECTRIC else bikes - electric


def bikes_read(reading: StatusReading, kind: BikeKind | None) -> int | None:
    """A reading's bikes, or those of one kind. None if it does not tell the kinds apart."""
    if kind is None or not reading.bikes:
        return reading.bikes
    return None if reading.ebikes is None else part_of(reading.bikes, reading.ebikes, kind)


def _bikes_left(stop: Stop, kind: BikeKind | None) -> int:
    """The bikes, or those of one kind, that a stop leaves at its station; negative if taken."""
    bikes = abs(stop.load_change)
    bikes = part_of(bikes, stop.split.electric, kind) if kind else bikes
    return -bikes if stop.picks_up else bikes


def planned_visits(
    viewed: ViewedDay,
    rows: Mapping[int, int],
    until: float = math.inf,
    kind: BikeKind | None = None,
) -> Iterator[Visit]:
    """The visits that are still to come on a day under way, or all of them on any other day."""
    for truck in viewed.trucks:
        as_planned = ((stop, stop.arrival) for stop in truck.stops)
        for stop, arrives in truck.expected_arrivals if viewed.is_under_way else as_planned:
            if (second := viewed.day.elapsed(arrives)) > until:
                break
            if stop.station_id in rows:
                target = None if kind else stop.target  # which counts both kinds
                yield Visit(second, rows[stop.station_id], _bikes_left(stop, kind), target)


def _reported_visits(
    viewed: ViewedDay, rows: Mapping[int, int], kind: BikeKind | None
) -> Iterator[Visit]:
    for truck in viewed.trucks:
        for stop in truck.begun:
            is_over = stop.finished_at or (stop.is_presumed and stop is not truck.next_stop)
            if is_over and stop.station_id in rows:
                second = viewed.day.elapsed(stop.reported_at)
                yield Visit(second, rows[stop.station_id], _bikes_left(stop, kind))


def bring_up_to_date(
    viewed: ViewedDay,
    projection: Projection,
    rows: Mapping[int, int],
    readings: Mapping[int, StatusReading],
    kind: BikeKind | None = None,
) -> None:
    """Carry the planner's last stock to now, through what was read and reported since."""
    since, now = projection.second, viewed.day.elapsed(viewed.now)
    known: list[Event] = [
        Count(min(viewed.day.elapsed(reading.measured_at), now), rows[pk], bikes)
        for pk, reading in readings.items()
        if pk in rows and (bikes := bikes_read(reading, kind)) is not None
    ]
    known += _reported_visits(viewed, rows, kind)
    projection.catch_up((event for event in known if event.second >= since), now)


def load_prospects(
    viewed: ViewedDay, revision: Revision, readings: Mapping[int, StatusReading]
) -> Prospects:
    """The stations' prospects, which everyone who watches the board shares."""

    def work_out() -> Prospects:
        if (forecast := load_forecast(viewed.system, viewed.day)) is None:
            return Prospects({}, {}, {})
        docks = dict(zip(forecast.rows, forecast.docks.tolist(), strict=True))
        by_kind = {
            kind: _look_ahead(viewed, part, readings, kind)
            for kind in BikeKind
            if (part := forecast.of_kind(kind))
        }
        return Prospects(docks, _look_ahead(viewed, forecast, readings), by_kind)

    shown = f"{viewed.system.pk}:{viewed.date}:{viewed.plan and viewed.plan.pk}"
    key = f"prospects:{shown}:{revision.number(without=(Part.NEWS,))}:{viewed.now:%d%H%M}"
    return cache.get_or_set(key, work_out, CACHE_SECONDS) or Prospects({}, {}, {})


def _look_ahead(
    viewed: ViewedDay,
    forecast: StoredForecast,
    readings: Mapping[int, StatusReading],
    kind: BikeKind | None = None,
) -> dict[int, Prospect]:
    day = viewed.day
    if viewed.is_under_way:
        projection = forecast.projection(day.start_epoch)
        bring_up_to_date(viewed, projection, forecast.rows, readings, kind)
        until = min(projection.second + LOOK_AHEAD_SECONDS, day.seconds)
        visits = planned_visits(viewed, forecast.rows, until, kind)
        steps = projection.run(visits, until, FINE_STEP)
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
