"""The page that shows how ready each station will be when service next opens."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render

from planning.engine.model.clock import SLOT_SECONDS
from planning.engine.stock.projection import COARSE_STEP, Visit
from planning.services.loading.demand.learning import Freshness, load_learned
from planning.services.loading.forecasts import StoredForecast, load_forecast
from stations.access import VIEWERS, SystemRequest, for_roles
from stations.models import Station, System
from stations.readings import latest_readings

from .prospects import bring_up_to_date, planned_visits
from .viewing import ViewedDay, viewed_day

FIRST_HOURS = 4
# A station that is neither empty nor full is ready if it should fail fewer riders than this.
MOST_FAILURES = 1
STATIONS_A_PAGE = 50


@dataclass(frozen=True)
class Readiness:
    station: Station
    docks: int
    fewest: int  # bikes at opening: on one morning in ten there are fewer
    bikes: int
    most: int
    rentals: float  # in the first hours
    returns: float
    failures: float
    runs_empty: bool  # rather than full

    @property
    def is_ready(self) -> bool:
        return self.failures < MOST_FAILURES and 0 < self.bikes < self.docks


@for_roles(VIEWERS)
def readiness(request: SystemRequest, system: System) -> HttpResponse:
    viewed = viewed_day(system, request.GET)
    opening = _next_opening(viewed)
    context = {"system": system, "viewed": viewed, "plan": viewed.plan, "opening": opening}
    forecast = load_forecast(system, viewed.day) if viewed.plan and viewed.now < opening else None
    if forecast:
        second = viewed.day.elapsed(opening)
        stations = list(system.stations.filter(lat__isnull=False).order_by("pk"))
        forecast = _with_rates_until(viewed, forecast, stations, second + FIRST_HOURS * 3600)
        planned = [] if viewed.is_over else planned_visits(viewed, forecast.rows)
        visits = [visit for visit in planned if visit.second < second]
        rows = _readiness(viewed, forecast, stations, second, visits)
        alone = _readiness(viewed, forecast, stations, second, []) if visits else None
        context |= {
            "page": Paginator(rows, STATIONS_A_PAGE).get_page(request.GET.get("page")),
            "hours": FIRST_HOURS,
            "total": _totals(rows),
            "alone": alone and _totals(alone),
        }
    return render(request, "board/readiness.html", context)


def _next_opening(viewed: ViewedDay) -> dt.datetime:
    """When service opens on the viewed date, or on the next once that time has passed."""
    day = viewed.day
    own = day.moment(day.at(day.opens))
    return own if viewed.now < own else day.moment(day.at(day.opens, days_later=1))


def _with_rates_until(
    viewed: ViewedDay, forecast: StoredForecast, stations: Sequence[Station], second: int
) -> StoredForecast:
    day = viewed.day
    later = np.arange(day.slots, second // SLOT_SECONDS + 1)
    if not len(later):
        return forecast
    learned = load_learned(viewed.system, stations, day.service, Freshness.AS_PLANNED)
    rates = np.zeros((2, len(forecast.rows), len(later)))
    known = [n for n, station in enumerate(stations) if station.pk in forecast.rows]
    rates[:, [forecast.rows[stations[n].pk] for n in known]] = learned.rates(day, later)[:, known]
    rentals, returns = np.concatenate([[forecast.rentals, forecast.returns], rates], axis=2)
    return replace(forecast, rentals=rentals, returns=returns)


def _readiness(
    viewed: ViewedDay,
    forecast: StoredForecast,
    stations: Sequence[Station],
    opening: int,
    visits: list[Visit],
) -> list[Readiness]:
    """Each station's outlook for the first hours of service, the least ready first."""
    projection = forecast.projection(viewed.day.start_epoch)
    if viewed.day.start <= viewed.now:
        readings = latest_readings(viewed.system, viewed.now)
        bring_up_to_date(viewed, projection, forecast.rows, readings)
    for _second in projection.run(visits, opening, COARSE_STEP):
        pass
    stock, earlier = [projection.quantile(q) for q in (0.1, 0.5, 0.9)], projection.failures.copy()
    emptiness = np.zeros(len(forecast.docks))
    for _second in projection.run([], opening + FIRST_HOURS * 3600, SLOT_SECONDS):
        emptiness += projection.chance_empty - projection.chance_full

    first = opening // SLOT_SECONDS
    riders = (
        r[:, first : first + 2 * FIRST_HOURS].sum(1) for r in (forecast.rentals, forecast.returns)
    )
    table = [forecast.docks, *stock, *riders, projection.failures - earlier, emptiness > 0]
    figures = dict(zip(forecast.rows, zip(*(c.tolist() for c in table), strict=True), strict=True))
    rows = (
        Readiness(station, *figures[station.pk])
        for station in stations
        if station.pk in figures and station.kind == Station.Kind.PUBLIC and not station.closed
    )
    return sorted((row for row in rows if row.docks), key=lambda row: (row.is_ready, -row.failures))


def _totals(rows: Sequence[Readiness]) -> dict[str, float]:
    return {
        "stations": len(rows),
        "ready": sum(row.is_ready for row in rows),
        "failures": sum(row.failures for row in rows),
    }
