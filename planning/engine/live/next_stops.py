"""Fits the counts of each truck's next stops to its cargo and the stock, between replans.

Live service and backtests share this rule. It needs no planner, so a report can wait for it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..model.plan import Route, Stop
from ..model.problem import Problem, Truck
from ..model.tasks import DOCK_FLAT, TAKE_FLAT, TASKS, Task
from .counts import fitted_stop
from .offers import Leg, Offer, Reading, offers_on
from .replanning import TruckProgress

NEXT_STOPS = 3
# Beyond so many seconds, the stock of now says less about a stop than the plan knew.
FORESEEABLE = 1800
# A stop is given up on only when its crew is about to leave for it, since riders may yet come.
LAST_CALL = 420
# With this chance of finding no bike of its kind, or no dock for flat ones, a task is given up on.
IDLE_CHANCE = 0.4
PULLING_OUT = 60  # for so long after a report, the driver is still looking at the phone


class Crew(NamedTuple):
    truck: Truck
    where: TruckProgress  # whose stops ahead have the planner's counts
    may_drop: bool = True


class Call(NamedTuple):
    """A stop of any truck, which is planned for `second` or was finished then."""

    key: str
    station: int
    second: int
    is_finished: bool = False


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
    offers = offers_on(planned, foreseeable, readings) if foreseeable else {}
    pairs = zip(crews, legs, strict=True)
    return [_fitted(planned, now, crew, its_legs, offers) for crew, its_legs in pairs]


def _legs(problem: Problem, crew: Crew, now: int) -> Iterator[Leg]:
    here, free_at = crew.where.station, max(crew.where.free_at, crew.truck.ready)
    for stop in crew.where.ahead[:NEXT_STOPS]:
        leaves_at = max(free_at, problem.latest_departure(here, stop.station, stop.arrival))
        arrives_at = leaves_at + problem.drive(here, stop.station, leaves_at)
        yield Leg(stop, leaves_at, arrives_at)
        here, free_at = stop.station, max(arrives_at, now) + problem.work_seconds(stop)


def _is_overtaken(stop: Stop, reading: Reading, calls: Sequence[Call]) -> bool:
    """Whether another stop changes the station's stock between the reading and this one."""
    return any(
        call.second > reading.second if call.is_finished else call.second <= stop.arrival
        for call in calls
        if call.station == stop.station and call.key != stop.key
    )


def _fitted(
    problem: Problem, now: int, crew: Crew, legs: Mapping[str, Leg], offers: Mapping[str, Offer]
) -> Route:
    truck, ahead, cargo = crew.truck, crew.where.ahead, crew.where.cargo(crew.truck)
    kept: list[Stop] = []
    for n, stop in enumerate(ahead):
        if len(kept) == NEXT_STOPS:
            return (*kept, *ahead[n:])
        is_pinned = stop.key in crew.where.pinned
        offer = None if is_pinned else offers.get(stop.key)
        fitted = fitted_stop(problem, truck, cargo, ahead[n : n + NEXT_STOPS + 1], offer)
        is_needed = stop.swap or stop.collect or problem.places[stop.station].restocks
        if crew.may_drop and stop.tasks and not (is_needed or is_pinned):
            is_last_call = stop.key in legs and (
                now - PULLING_OUT <= legs[stop.key].leaves_at <= now + LAST_CALL
            )
            if _is_pointless(stop, fitted, kept, offer, is_last_call):
                continue
        cargo = cargo.after(problem, truck, fitted)
        kept.append(fitted)
    return tuple(kept)


def _is_pointless(
    stop: Stop, fitted: Stop, before: Sequence[Stop], offer: Offer | None, is_last_call: bool
) -> bool:
    """Whether the stop can do nothing, or is unlikely to and its crew is about to leave."""
    if is_last_call:
        left = (task for task in TASKS if task.key in fitted.tasks)
        return all(offer is not None and _is_unlikely(fitted, task, offer) for task in left)
    if fitted.tasks or (stop.has_upkeep and (before or offer is not None)):
        return False  # an earlier stop, or riders, may yet bring flat bikes or make room for them
    return all(bool(other.pickup) == bool(stop.pickup) for other in before)


def _is_unlikely(stop: Stop, task: Task, offer: Offer) -> bool:
    if task is DOCK_FLAT:
        return offer.chance_full > IDLE_CHANCE
    if task is TAKE_FLAT:
        return offer.flat == 0
    named = zip(offer.kinds, (stop.electric, stop.electric != stop.bikes), strict=False)
    chances = [kind.chance_of_none for kind, is_named in named if is_named]
    return offer.at_best <= 0 or (bool(chances) and math.prod(chances) > IDLE_CHANCE)
