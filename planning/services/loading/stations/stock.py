"""Works out each station's bikes and usable docks, in the morning and at any time of the day."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from planning.engine.learning.demand.learned import Learned
from planning.engine.model.clock import ServiceDay
from planning.engine.model.conditions import Kinds
from planning.engine.model.demand import Demand
from planning.engine.model.problem import Problem
from planning.engine.model.trips import NOWHERE
from planning.engine.stock.projection import Visit, carried_forward
from planning.engine.support.arrays import Ints
from stations.models import Station, System
from stations.readings import latest_readings
from stations.upkeep import UpkeepBacklog

from ..demand.learning import STOCK_ALONE_WINDOW
from .chargers import chargers_among, ready_soon
from .depots import FRESH, depot_spares, depots_among
from .docks import listed_docks, usable_docks
from .kinds import Mix, fleet_share, kinds_at_dawn, morning_kinds, wished_share
from .states import Readings, States, by_position, live_states, morning_states
from .stock_notes import overflow_notes, staleness_notes, state_notes
from .upkeep import load_upkeep, station_needs

MORNING_WINDOW = dt.timedelta(hours=12)


@dataclass(frozen=True, eq=False)
class Stock:
    bikes: Ints  # that can be ridden
    docks: Ints  # that can be used
    needs: dict[int, UpkeepBacklog]  # by position
    states: States
    closed: frozenset[int]  # according to their readings, or for lack of docks
    notes: tuple[str, ...]
    kinds: Kinds | None = None


def with_stock(
    system: System, stations: Sequence[Station], problem: Problem, stock: Stock
) -> Problem:
    """The problem with the stations as they stand, and closed where they are not to be visited."""
    depots = depots_among(stations) - stock.states.closed
    upkeep = load_upkeep(system, stations, problem, stock.needs, has_depot=bool(depots))
    has_work = set(np.flatnonzero(upkeep.broken + upkeep.flat).tolist()) if upkeep else set()
    idle = set(np.flatnonzero(stock.docks == 0).tolist()) - has_work
    barred = {n for n, s in enumerate(stations) if s.closed or s.kind != Station.Kind.PUBLIC}
    return replace(
        problem,
        network=replace(problem.network, docks=stock.docks),
        stock=stock.bikes,
        demand=_one_way(problem.demand, stock.states),
        closed=(stock.closed | idle | barred) - depots,
        depots=frozenset(depots),
        chargers=chargers_among(stations),
        upkeep=upkeep,
        kinds=stock.kinds,
    )


def morning_stock(
    system: System,
    stations: Sequence[Station],
    listed: Ints,
    day: ServiceDay,
    learned: Learned,
    visits: Iterable[Visit] = (),
) -> Stock:
    """The night's last reading carried forward; else the station's `bikes`; else half its docks."""
    start = day.start.astimezone(dt.UTC)
    since = start - MORNING_WINDOW
    # A plan from the stock alone has nothing better to go by than an older reading.
    oldest_used = since if learned.evidence.last_day else start - STOCK_ALONE_WINDOW
    states = morning_states(system, stations, day, oldest_used)
    readings = states.readings
    needs = station_needs(system, stations, readings, start)
    charging = _charging(system, stations, readings, needs, start)
    docks: Ints = _usable(stations, listed, readings, needs) + charging
    bikes = np.array([s.bikes if s.bikes is not None else -1 for s in stations])
    bikes = np.where(bikes < 0, docks // 2, bikes)
    rideable = _rideable(readings, needs)
    bikes[list(rideable)] = list(rideable.values())
    share = fleet_share(readings, wished_share(learned.evidence, readings, day))
    mix = None if share is None else Mix.even(bikes, share).counted(rideable, readings, needs)
    notes = overflow_notes(stations, bikes, np.maximum(listed, docks))
    bikes = np.minimum(bikes, docks)

    # A station that has been silent for longer is as likely to have lost bikes as gained them.
    measured = {n: min(r.measured_at, start) for n, r in readings.items() if r.measured_at >= since}
    if (oldest := min(measured.values(), default=start)) < start:
        night, demand = learned.night_before(day, oldest)
        until = night.elapsed(start)
        known_at = np.full(len(stations), until)
        for position, moment in measured.items():
            known_at[position] = night.elapsed(moment)
        by_night = [v._replace(second=until + v.second) for v in visits]
        bikes = carried_forward(bikes, known_at, until, demand, docks, by_night)
        if mix:
            shares = learned.night_shares(day, night, mix.fleet_share)
            mix = mix.carried_forward(known_at, until, demand, shares, docks, by_night)

    bikes, electric, docks = _completed(system, stations, start, bikes, docks, mix, charging)
    notes += state_notes(stations, states, docks, needs)
    kinds = morning_kinds(system, day, learned, electric, mix.fleet_share) if mix else None
    return Stock(bikes, docks, needs, states, states.closed, notes, kinds)


def live_stock(
    system: System, stations: Sequence[Station], morning: Problem, now: int, visits: Iterable[Visit]
) -> Stock:
    """Today's last readings, or else the morning's stock, carried forward to `now`.

    A count dates from when the station itself was last heard, so a crew's later work is added.
    """
    day, moment = morning.day, morning.day.moment(now).astimezone(dt.UTC)
    states = live_states(system, stations, day, moment)
    readings = states.readings
    needs = station_needs(system, stations, readings, moment)
    charging, bikes = _charging(system, stations, readings, needs, moment), morning.stock.copy()
    docks: Ints = _live_docks(system, stations, morning, readings, needs) + charging
    known_at, seen_at = np.zeros((2, len(stations)), dtype=np.int64)
    counted = {}
    for position, count in _rideable(readings, needs).items():
        reading = readings[position]
        seen_at[position] = day.elapsed(reading.seen_at)
        if (measured := day.elapsed(reading.measured_at)) >= 0:
            counted[position], known_at[position] = count, min(measured, now)
    bikes[list(counted)] = list(counted.values())
    demand, visits = _one_way(morning.demand, states), list(visits)
    bikes = carried_forward(bikes, known_at, now, demand, docks, visits)
    kinds, mix = kinds_at_dawn(morning, readings), None
    if kinds:
        mix = Mix.of(morning.stock, kinds.electric).counted(counted, readings, needs)
        shares = np.stack([kinds.rental_share, kinds.return_share])
        mix = mix.carried_forward(known_at, now, demand, shares, docks, visits)
    charging *= np.isin(np.arange(len(stations)), list(counted))  # the morning's stock has the rest
    bikes, electric, docks = _completed(system, stations, moment, bikes, docks, mix, charging)
    kinds = kinds and replace(kinds, electric=electric)

    closed = states.closed | (morning.closed - readings.keys())
    unused = morning.closed | morning.depots
    in_use = [n for n in range(len(stations)) if n not in unused]
    notes = staleness_notes(day, now, seen_at[in_use])
    notes += state_notes(stations, states, docks, needs)
    return Stock(bikes, docks, needs, states, closed, notes, kinds)


def _live_docks(
    system: System,
    stations: Sequence[Station],
    morning: Problem,
    readings: Readings,
    needs: dict[int, UpkeepBacklog],
) -> Ints:
    """Each station's usable docks now. Without a reading of today, the night's still holds."""
    start, known = morning.day.start, list(readings.keys() | needs.keys())
    if unread := [stations[n].pk for n in needs.keys() - readings.keys()]:
        night = latest_readings(system, start, start - MORNING_WINDOW, stations=unread)
        readings = by_position(stations, night) | readings
    listed = listed_docks(system, stations, morning.day.date)
    docks = morning.network.docks.copy()
    docks[known] = _usable(stations, listed, readings, needs)[known]
    return docks


def _usable(
    stations: Sequence[Station], listed: Ints, readings: Readings, needs: dict[int, UpkeepBacklog]
) -> Ints:
    docks = [
        usable_docks(station, int(listed[n]), readings.get(n), needs.get(n, UpkeepBacklog()))
        for n, station in enumerate(stations)
    ]
    return np.array(docks, dtype=np.int64)


def _rideable(readings: Readings, needs: dict[int, UpkeepBacklog]) -> dict[int, int]:
    return {n: max(r.bikes - needs.get(n, UpkeepBacklog()).offered, 0) for n, r in readings.items()}


def _charging(
    system: System,
    stations: Sequence[Station],
    readings: Readings,
    needs: dict[int, UpkeepBacklog],
    now: dt.datetime,
) -> Ints:
    """The flat bikes that count as stock. A depot's ledger has them, unless its count is fresh."""
    ready = ready_soon(system, stations, needs)
    for n in depots_among(stations):
        ready[n] *= n in readings and now - readings[n].seen_at <= FRESH
    return ready


def _completed(
    system: System,
    stations: Sequence[Station],
    now: dt.datetime,
    bikes: Ints,
    docks: Ints,
    mix: Mix | None,
    charging: Ints,
) -> tuple[Ints, Ints, Ints]:
    """The bikes, e-bikes and docks, with depots' spares and the bikes that are nearly charged."""
    electric = mix.electric_among(bikes) if mix else 0 * bikes
    bikes, docks = bikes.copy(), docks.copy()
    for n, spares in depot_spares(system, stations, now, mix.fleet_share if mix else 0).items():
        bikes[n], electric[n] = spares
        docks[n] = max(stations[n].docks or 0, spares.bikes + charging[n])
    charging = np.minimum(charging, docks - bikes)
    return bikes + charging, electric + charging, docks


def _one_way(demand: Demand, states: States) -> Demand:
    """The demand without the rentals, or the returns, that a station turns away."""
    if not states.not_renting and not states.not_returning:
        return demand
    rentals, returns, flows = demand.rentals.copy(), demand.returns.copy(), demand.flows
    rentals[list(states.not_renting)], returns[list(states.not_returning)] = 0, 0
    rate = np.where(np.isin(flows.origin, list(states.not_renting)), 0, flows.rate)
    ends = np.where(
        np.isin(flows.destination, list(states.not_returning)), NOWHERE, flows.destination
    )
    flows = replace(flows, rate=rate, destination=ends.astype(flows.destination.dtype))
    return replace(demand, rentals=rentals, returns=returns, flows=flows)
