"""From stored rows to the engine's `Problem`."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from planning.engine.arrays import Ints
from planning.engine.clock import ServiceDay
from planning.engine.errors import PlanningError
from planning.engine.network import Network
from planning.engine.problem import Prices, Problem, Rules, Truck
from stations.models import Carrier, DockCount, Shift, Station, System

from .demand import load_demand


@dataclass(frozen=True)
class PlanningDay:
    """A problem, and the rows that its stations and trucks stand for, in the same order."""

    system: System
    stations: Sequence[Station]
    carriers: Sequence[Carrier]
    problem: Problem

    @property
    def date(self) -> dt.date:
        return self.problem.day.date


def service_day(system: System, date: dt.date) -> ServiceDay:
    return ServiceDay(date, system.zone, system.opens, system.closes)


def load_day(system: System, date: dt.date) -> PlanningDay:
    """The day as it stands before service starts."""
    day = service_day(system, date)
    stations, network = load_network(system, date)
    index = {station.pk: position for position, station in enumerate(stations)}
    fleet = system.carriers.filter(active=True).prefetch_related("shifts__breaks")
    trucks = {carrier: truck for carrier in fleet if (truck := _truck(carrier, day, index))}
    if not trucks:
        raise PlanningError(
            f"No carrier is on shift on {date}. Add a carrier, or give one a shift in service hours."
        )
    closed = frozenset(
        position
        for position, station in enumerate(stations)
        if station.closed or station.kind != Station.Kind.PUBLIC or not network.docks[position]
    )
    problem = Problem(
        day,
        network,
        _morning_stock(stations, network),
        tuple(trucks.values()),
        load_demand(system, stations, day),
        _rules(system),
        closed=closed,
    )
    return PlanningDay(system, stations, list(trucks), problem)


def load_network(system: System, date: dt.date) -> tuple[list[Station], Network]:
    """Every station with a position. Those without docks serve only to start or end at."""
    stations = list(system.stations.filter(lat__isnull=False).order_by("pk"))
    counts = DockCount.objects.filter(station__system=system, since__lte=date).order_by("since")
    counted = dict(counts.values_list("station_id", "docks"))
    docks = [counted.get(station.pk, station.docks or 0) for station in stations]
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
    return stations, replace(network, groups=tuple(station.group for station in stations))


def _morning_stock(stations: Sequence[Station], network: Network) -> Ints:
    return np.array(
        [
            docks // 2 if station.bikes is None else min(station.bikes, docks)
            for station, docks in zip(stations, network.docks, strict=True)
        ]
    )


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
    )


def _truck(carrier: Carrier, day: ServiceDay, index: dict[int, int]) -> Truck | None:
    working, pauses = _hours(list(carrier.shifts.all()), day)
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
    )


Span = tuple[int, int]


def _hours(shifts: list[Shift], day: ServiceDay) -> tuple[list[Span], list[Span]]:
    """The shifts that meet the service hours, and the pauses within and between them."""
    if not shifts:
        return [(0, day.seconds)], []
    dated = [shift for shift in shifts if shift.date == day.date]
    working, pauses = [], []
    for shift in dated or [shift for shift in shifts if shift.repeats_on(day.date)]:
        starts, ends = day.span(shift.starts, shift.ends)
        if ends <= 0 or starts >= day.seconds:
            continue
        working.append((starts, ends))
        for pause in shift.breaks.all():
            later = int(pause.starts < shift.starts)
            pause_ends = day.at(pause.ends, later + int(pause.ends < pause.starts))
            pauses.append((day.at(pause.starts, later), min(pause_ends, ends)))
    working = _merged(working)
    between = [(before[1], after[0]) for before, after in zip(working, working[1:], strict=False)]
    return working, _merged(pauses + between)


def _merged(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for starts, ends in sorted(span for span in spans if span[0] < span[1]):
        if merged and starts <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], ends))
        else:
            merged.append((starts, ends))
    return merged
