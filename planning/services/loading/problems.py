"""From stored rows to the engine's `Problem`."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from django.db.models import QuerySet

from planning.engine.arrays import Floats
from planning.engine.clock import ServiceDay
from planning.engine.errors import PlanningError
from planning.engine.network import Network
from planning.engine.problem import Prices, Problem, Rules, Truck
from stations.models import Carrier, Station, System
from stations.roads import road_matrix

from .demand import load_learned
from .docks import listed_docks
from .shifts import working_hours
from .stock import morning_stock, with_stock
from .tomorrow import load_tomorrow

YEARS = range(1990, 2200)


@dataclass(frozen=True)
class PlanningDay:
    """A problem, and the rows that its stations and trucks stand for, in the same order."""

    system: System
    stations: Sequence[Station]
    carriers: Sequence[Carrier]
    problem: Problem
    notes: tuple[str, ...] = ()  # what staff should know about the data behind it

    @property
    def date(self) -> dt.date:
        return self.problem.day.date


def service_day(system: System, date: dt.date) -> ServiceDay:
    return ServiceDay(date, system.zone, system.opens, system.closes)


def require_plannable(date: dt.date) -> None:
    if date.year not in YEARS:
        raise PlanningError(f"{date} is not from {YEARS[0]} to {YEARS[-1]}. Check the year.")


def has_shift(system: System, date: dt.date) -> bool:
    day = service_day(system, date)
    return any(working_hours(carrier, day)[0] for carrier in _fleet(system))


def load_day(system: System, date: dt.date, *, needs_trucks: bool = True) -> PlanningDay:
    """The day as it stands before service starts."""
    require_plannable(date)
    day = service_day(system, date)
    stations, network = load_network(system, date)
    index = {station.pk: position for position, station in enumerate(stations)}
    fleet = list(_fleet(system))
    trucks = {carrier: truck for carrier in fleet if (truck := _truck(carrier, day, index))}
    if needs_trucks and not trucks:
        raise PlanningError(
            f"No carrier is on shift on {date}. Add one, or give one a shift in service hours."
        )
    learned = load_learned(system, stations, day)
    stock = morning_stock(system, stations, network.docks, day, learned)
    problem = Problem(
        day,
        replace(network, docks=stock.docks),
        stock.bikes,
        tuple(trucks.values()),
        learned.demand,
        _rules(system),
        tomorrow=load_tomorrow(day, learned, fleet),
    )
    problem = with_stock(system, stations, problem, stock)
    return PlanningDay(system, stations, list(trucks), problem, stock.notes)


def load_network(system: System, date: dt.date) -> tuple[list[Station], Network]:
    """Every station with a position. Those without docks serve only to start or end at."""
    stations = list(system.stations.filter(lat__isnull=False).order_by("pk"))
    docks = listed_docks(system, stations, date).tolist()
    if not any(docks):
        raise PlanningError(
            f"No station of {system} has a position and docks. Import a station list."
        )
    network = Network.from_positions(
        [station.code for station in stations],
        [station.name for station in stations],
        np.array([station.lat for station in stations], dtype=float),
        np.array([station.lon for station in stations], dtype=float),
        docks,
        speed_kmh=system.speed_kmh,
        detour_factor=system.detour_factor,
    )
    if measured := road_matrix(system, stations):
        network = _on_roads(network, *measured, system.speed_kmh)
    return stations, replace(network, groups=tuple(station.group for station in stations))


def _on_roads(network: Network, km: Floats, seconds: Floats, speed_kmh: float) -> Network:
    """Measured drives where there are any; a length without a time is driven at the usual speed."""
    km = np.where(np.isnan(km), network.km, km)
    seconds = np.where(np.isnan(seconds), km / speed_kmh * 3600, seconds)
    np.fill_diagonal(km, 0)
    np.fill_diagonal(seconds, 0)
    return replace(network, km=km, drive_seconds=seconds)


def _fleet(system: System) -> QuerySet[Carrier]:
    return system.carriers.filter(active=True).prefetch_related("shifts__breaks")


def _rules(system: System) -> Rules:
    prices = Prices(
        system.subscription_fee / system.rides_per_subscription,
        system.price_per_half_hour,
        system.peak_surcharge,
    )
    return Rules(
        system.parking_seconds,
        system.seconds_per_bike,
        system.value_per_failure,
        system.cost_per_km,
        system.cost_per_stop,
        prices,
        seconds_per_swap=system.seconds_per_swap,
    )


def _truck(carrier: Carrier, day: ServiceDay, index: dict[int, int]) -> Truck | None:
    working, pauses = working_hours(carrier, day)
    if not working:
        return None
    for role, station_id in (
        ("starts", carrier.start_station_id),
        ("ends", carrier.end_station_id),
    ):
        if station_id is not None and station_id not in index:
            raise PlanningError(
                f"{carrier} {role} at {Station.objects.get(pk=station_id)}, which has no position. "
                "Give the station a position, or the carrier another station."
            )
    return Truck(
        carrier.name,
        carrier.capacity,
        index[carrier.start_station_id],
        ready=max(working[0][0], 0),
        until=working[-1][1],
        load=carrier.start_load,
        end=index[carrier.end_station_id] if carrier.end_station_id else None,
        breaks=tuple(pauses),
        batteries=carrier.batteries,
        charged=carrier.batteries,
    )
