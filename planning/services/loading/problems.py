"""Builds the engine's `Problem` from stored rows."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

from planning.engine.learning.demand.learned import Learned
from planning.engine.model.clock import ServiceDay
from planning.engine.model.problem import Problem
from planning.engine.stock.projection import Visit
from planning.engine.support.errors import PlanningError
from stations import clock
from stations.directory import Directory, directory_of
from stations.models import Station, System

from .day import PlanningDay, require_plannable, rules_of, service_day
from .demand.learning import Freshness, load_learned
from .fleet.carriers import truck_of, with_hand_overs, with_mixed_loads
from .fleet.other_days import other_crews, visits_before, with_carried_loads, with_other_day_trucks
from .fleet.shifts import active_fleet, unplanned_shifts, working_day, working_hours
from .stations.network import load_network
from .stations.stock import morning_stock, with_stock
from .terms.contract import with_contract, with_rider_weights
from .terms.orders import with_orders
from .times import with_learned_times
from .tomorrow import load_tomorrow

DemandSource = Callable[[ServiceDay, Sequence[Station]], Learned]

# What a problem knows beyond its stations, stock, demand and trucks. Each adds one thing, in order.
STEPS: tuple[Callable[[PlanningDay], PlanningDay], ...] = (
    with_learned_times,
    with_mixed_loads,
    with_orders,
    with_contract,  # after all that changes the demand
    with_hand_overs,  # last, since its times depend on the pace
)


def has_shift(system: System, date: dt.date) -> bool:
    day = service_day(system, date)
    return any(working_hours(carrier, day).spans for carrier in active_fleet(system))


def load_day(
    system: System,
    date: dt.date,
    *,
    now: dt.datetime | None = None,
    freshness: Freshness = Freshness.AUDITED,
) -> PlanningDay:
    """The day as it will stand when it starts, going by what is known `now`."""
    require_plannable(date)
    now, day, directory = now or clock.now(), working_day(system, date), directory_of(system)
    crews = other_crews(system, day, now)
    visits = tuple(visits_before(day, crews))
    if freshness is Freshness.CURRENT and now > day.start:
        morning = _past_morning(system, day, visits, directory)
    else:
        morning = _morning(system, day, visits, freshness)
    loaded = _with_steps(morning).changed(*unplanned_shifts(system, day))
    return with_other_day_trucks(with_carried_loads(loaded, crews, now), crews)


def load_study_day(
    system: System,
    date: dt.date,
    *,
    needs_trucks: bool = True,
    whole_shifts: bool = False,
    at_least: int = 0,
) -> PlanningDay:
    """The day without anything that real crews did or were told; by default, its service only.

    It is stretched to last `at_least` so many seconds.
    """
    require_plannable(date)
    day = working_day(system, date) if whole_shifts else service_day(system, date)
    day = day.covering(0, at_least)
    return _with_steps(_morning(system, day, (), Freshness.AUDITED, needs_trucks))


def load_day_from(
    system: System, day: ServiceDay, demand: DemandSource, visits: Sequence[Visit]
) -> PlanningDay:
    """The day as it starts, with a demand that is at hand, and whether or not it has trucks."""
    morning = _morning(system, day, visits, Freshness.AS_PLANNED, False, demand)
    return with_rider_weights(with_orders(morning))


def _with_steps(day: PlanningDay) -> PlanningDay:
    for step in STEPS:
        day = step(day)
    return day


@lru_cache(maxsize=2)
def _past_morning(
    system: System, day: ServiceDay, visits: tuple[Visit, ...], _: Directory
) -> PlanningDay:
    """The morning of a day under way, cached until the set-up or the history changes."""
    return _morning(system, day, visits, Freshness.CURRENT)


def _morning(
    system: System,
    day: ServiceDay,
    visits: Sequence[Visit],
    freshness: Freshness,
    needs_trucks: bool = True,
    demand: DemandSource | None = None,
) -> PlanningDay:
    """The day as it starts. `visits` are those of the night, with stations as primary keys."""
    stations, network, road_notes = load_network(system, day.date)
    index, fleet = {station.pk: n for n, station in enumerate(stations)}, active_fleet(system)
    trucks = {carrier: truck for carrier in fleet if (truck := truck_of(carrier, day, index))}
    if needs_trucks and not trucks:
        raise PlanningError(
            f"No carrier is on shift on {day.date}. Add one, or give one a shift on that day."
        )
    if demand:
        learned = demand(day.service, stations).stretched(day)
    else:
        learned = load_learned(system, stations, day.service, freshness).stretched(day)
    placed = [v._replace(station=index[v.station]) for v in visits if v.station in index]
    stock = morning_stock(system, stations, network.docks, day, learned, placed)
    problem = Problem(
        day,
        replace(network, docks=stock.docks),
        stock.bikes,
        tuple(trucks.values()),
        learned.demand,
        rules_of(system),
        tomorrow=load_tomorrow(day, learned, fleet),
    )
    problem = with_stock(system, stations, problem, stock)
    notes = stock.notes + road_notes
    return PlanningDay(system, stations, list(trucks), problem, notes, learned, freshness=freshness)
