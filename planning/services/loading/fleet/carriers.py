"""Carriers as the engine's trucks, as their shifts begin."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace

from planning.engine.model.clock import ServiceDay
from planning.engine.model.plan import Stop
from planning.engine.model.problem import Problem, Truck
from planning.engine.model.timetable import retimed
from planning.engine.support.errors import PlanningError
from stations.models import Carrier, Station

from ..day import PlanningDay
from .shifts import working_hours


def truck_of(carrier: Carrier, day: ServiceDay, index: Mapping[int, int]) -> Truck | None:
    """A carrier as the engine's truck, or None if it does not work in the day's hours."""
    hours = working_hours(carrier, day)
    spans = [(starts, ends) for starts, ends in hours.spans if ends > 0 and starts < day.seconds]
    if not spans:
        return None
    end = carrier.end_station_id
    return Truck(
        carrier.name,
        carrier.capacity,
        _place(carrier, "starts", carrier.start_station_id, index),
        ready=max(spans[0][0], 0),
        until=spans[-1][1],
        load=carrier.start_load,
        end=None if end is None else _place(carrier, "ends", end, index),
        breaks=tuple(hours.pauses),
        batteries=carrier.batteries,
        charged=carrier.batteries,
    )


def with_mixed_loads(day: PlanningDay) -> PlanningDay:
    """Take the bikes with which trucks are set to start to be mixed like those at the stations."""
    problem = day.problem
    if problem.kinds is None:
        return day
    share = problem.kinds.electric.sum() / max(problem.stock.sum(), 1)
    trucks = (replace(truck, electric_load=round(truck.load * share)) for truck in problem.trucks)
    return day.changed(trucks=tuple(trucks))


def with_hand_overs(day: PlanningDay) -> PlanningDay:
    """Give each truck that has an end station a fixed stop there at each change of crew."""
    problem = day.problem
    trucks = []
    for carrier, truck in zip(day.carriers, problem.trucks, strict=True):
        reliefs = working_hours(carrier, problem.day).reliefs
        stops = [
            _hand_over(problem, carrier, truck.end, at)
            for at in reliefs
            if truck.end is not None and truck.ready < at < min(truck.until, problem.day.seconds)
        ]
        trucks.append(replace(truck, fixed=retimed(problem, truck, stops)))
    return day.changed(trucks=tuple(trucks))


def _hand_over(problem: Problem, carrier: Carrier, station: int, at: int) -> Stop:
    """The stop that has a truck parked by `at`. Its key follows from the shifts, and so lasts."""
    facts = f"{carrier.system.slug}|{carrier.name}|{problem.day.start_epoch + at}|{station}"
    key = hashlib.blake2s(facts.encode(), digest_size=6).hexdigest()
    arrival = at - problem.work_seconds(Stop(station, at))
    while problem.departure(Stop(station, arrival)) > at:  # parking takes longer at some hours
        arrival -= 1
    return Stop(station, arrival, key=key, hands_over=True)


def _place(carrier: Carrier, role: str, station_id: int, index: Mapping[int, int]) -> int:
    if station_id not in index:
        raise PlanningError(
            f"{carrier} {role} at {Station.objects.get(pk=station_id)}, which has no position. "
            "Give the station a position, or the carrier another station."
        )
    return index[station_id]
