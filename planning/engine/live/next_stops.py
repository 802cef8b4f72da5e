"""Fits the counts of each truck's next stops to its cargo and the stock, between replans.

Live service and backtests share this rule. It needs no planner, so a report can wait for it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.cargo import Cargo
from ..model.plan import Route, Stop
from ..model.problem import Problem, Truck
from ..model.tasks import PICKUP
from ..stock.projection import after_riders
from .replanning import TruckProgress

NEXT_STOPS = 3
# Beyond so many seconds, the stock of now says less about a stop than the plan knew.
FORESEEABLE = 1800
# A stop is given up on only when its crew is about to leave for it, since riders may yet come.
LAST_CALL = 420
PULLING_OUT = 60  # for so long after a report, the driver is still looking at the phone


class Crew(NamedTuple):
    truck: Truck
    where: TruckProgress  # whose stops ahead have the planner's counts
    may_drop: bool = True


class Reading(NamedTuple):
    """A station's bikes and usable docks, as they were read a moment ago."""

    second: int
    bikes: int
    docks: int
    electric: int | None = None  # of its bikes
    disabled: int | None = None  # broken or flat bikes, which are not among them


class Call(NamedTuple):
    """A stop of any truck, which is planned for `second` or was finished then."""

    key: str
    station: int
    second: int
    is_finished: bool = False


class _Leg(NamedTuple):
    stop: Stop
    leaves_at: int
    arrives_at: int


class _Offer(NamedTuple):
    """The bikes that a station will have to spare, or room for, when the truck gets there."""

    likely: int
    at_best: int
    unforeseen: int  # of these, by how many the stock has strayed from what the plan expected


def fit_next_stops(
    planned: Problem,
    now: int,
    crews: Sequence[Crew],
    readings: Mapping[int, Reading],
    calls: Sequence[Call],
) -> list[Route]:
    """Each crew's stops ahead, with counts that fit and without those that have nothing to do.

    `planned` has the stock and rates that the routes were made for. `readings` are by station.
    """
    legs = [{leg.stop.key: leg for leg in _legs(planned, crew, now)} for crew in crews]
    foreseeable = [
        leg
        for its_legs in legs
        for leg in its_legs.values()
        # Once the truck is due, its own crew may be what changes the stock.
        if now < leg.arrives_at <= now + FORESEEABLE and leg.stop.station in readings
        if not _is_overtaken(leg.stop, readings[leg.stop.station], calls)
    ]
    offers = _offers(planned, foreseeable, readings) if foreseeable else {}
    pairs = zip(crews, legs, strict=True)
    return [_fitted(planned, now, crew, its_legs, offers) for crew, its_legs in pairs]


def _legs(problem: Problem, crew: Crew, now: int) -> Iterator[_Leg]:
    here, free_at = crew.where.station, max(crew.where.free_at, crew.truck.ready)
    for stop in crew.where.ahead[:NEXT_STOPS]:
        leaves_at = max(free_at, problem.latest_departure(here, stop.station, stop.arrival))
        arrives_at = leaves_at + problem.drive(here, stop.station, leaves_at)
        yield _Leg(stop, leaves_at, arrives_at)
        here, free_at = stop.station, max(arrives_at, now) + problem.work_seconds(stop)


def _is_overtaken(stop: Stop, reading: Reading, calls: Sequence[Call]) -> bool:
    """Whether another stop changes the station's stock between the reading and this one."""
    return any(
        call.second > reading.second if call.is_finished else call.second <= stop.arrival
        for call in calls
        if call.station == stop.station and call.key != stop.key
    )


def _offers(
    planned: Problem, legs: Sequence[_Leg], readings: Mapping[int, Reading]
) -> dict[str, _Offer]:
    stations = np.array([leg.stop.station for leg in legs])
    read_at, bikes, docks = np.array([readings[leg.stop.station][:3] for leg in legs]).T
    # Two periods for each stop: from its reading to the arrival, and from the plan to its reading.
    starts = np.append(read_at, np.minimum(planned.now, read_at))
    ends = np.append([leg.arrives_at for leg in legs], read_at)
    rentals, returns = planned.demand.riders(np.tile(stations, 2), starts, ends)
    sizes = np.append(np.maximum(docks, bikes), planned.network.docks[stations])
    stock = after_riders(sizes, np.append(bikes, planned.stock[stations]), rentals, returns)
    (on_arrival, as_planned), luck = stock.mean.reshape(2, -1), np.sqrt(rentals + returns)
    offers = {}
    for n, (stop, *_) in enumerate(legs):
        if stop.pickup:
            likely, strayed = on_arrival[n] - (stop.target or 0), bikes[n] - as_planned[n]
        else:
            ceiling = docks[n] if stop.target is None else min(stop.target, docks[n])
            likely, strayed = ceiling - on_arrival[n], as_planned[n] - bikes[n]
        offers[stop.key] = _Offer(round(likely), round(likely + luck[n]), round(strayed))
    return offers


def _fitted(
    problem: Problem, now: int, crew: Crew, legs: Mapping[str, _Leg], offers: Mapping[str, _Offer]
) -> Route:
    truck, ahead, cargo = crew.truck, crew.where.ahead, crew.where.cargo(crew.truck)
    kept: list[Stop] = []
    for n, stop in enumerate(ahead):
        if len(kept) == NEXT_STOPS:
            return (*kept, *ahead[n:])
        if stop.bikes:
            found = cargo.on_arrival(problem, truck, stop.station)
            fits = _room_for_bikes(found, truck, stop) if stop.pickup else found.bikes
            is_pinned = stop.key in crew.where.pinned
            offer = None if is_pinned else offers.get(stop.key)
            only_moves = not (stop.has_upkeep or problem.places[stop.station].restocks)
            if crew.may_drop and only_moves and not is_pinned:
                is_last_call = stop.key in legs and (
                    now - PULLING_OUT <= legs[stop.key].leaves_at <= now + LAST_CALL
                )
                if _is_pointless(stop, kept, fits, offer, is_last_call):
                    continue
            count = min(_wanted(problem, truck, cargo, ahead[n:], offer), fits)
            if count != stop.bikes:
                stop = replace(stop, pickup=count) if stop.pickup else replace(stop, dropoff=count)
        cargo = cargo.after(problem, truck, stop)
        kept.append(stop)
    return tuple(kept)


def _room_for_bikes(cargo: Cargo, truck: Truck, stop: Stop) -> int:
    """The places on a truck that the stop's other tasks leave for a pick-up."""
    return cargo.worked(truck, {**stop.tasks, PICKUP.key: 0})[1].room(truck)


def _is_pointless(
    stop: Stop, before: Sequence[Stop], fits: int, offer: _Offer | None, is_last_call: bool
) -> bool:
    """Whether the stop can move no bikes, or is unlikely to and its crew is about to leave."""
    if not fits and all(bool(other.pickup) == bool(stop.pickup) for other in before):
        return True
    return is_last_call and (not fits or (offer is not None and offer.at_best <= 0))


def _wanted(
    problem: Problem, truck: Truck, cargo: Cargo, ahead: Route, offer: _Offer | None
) -> int:
    """The count that the first stop's station calls for. Only unforeseen stock can raise it.

    A planner that stops short of the target has a better use for the time, or for the bikes.
    """
    stop, count = ahead[0], ahead[0].bikes
    if offer is None:
        return count
    if stop.target is not None and offer.likely > count:
        later = [cargo := cargo.after(problem, truck, each) for each in ahead[: NEXT_STOPS + 1]]
        spare = min(each.room(truck) if stop.pickup else each.bikes for each in later)
        count = min(offer.likely, count + max(min(spare, offer.unforeseen), 0))
    return max(min(count, offer.at_best), 1)
