"""Section 7's smaller problems, cut from a real one."""

from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from ..model.clock import SLOT_SECONDS
from ..model.demand import Demand, Flows
from ..model.network import Network
from ..model.problem import Problem
from ..model.trips import NOWHERE, Trips
from ..support.arrays import Ints


def busiest(problem: Problem, count: int) -> Problem:
    """The busiest stations and the rides between them. Trucks start at the nearest of them."""
    kept, whole = _busiest_stations(problem, count), problem.network
    pairs = np.ix_(kept, kept)
    network = Network(
        tuple(whole.ids[station] for station in kept),
        tuple(whole.names[station] for station in kept),
        whole.lat[kept],
        whole.lon[kept],
        whole.docks[kept],
        whole.km[pairs],
        whole.drive_seconds[pairs],
    )
    number = _renumbering(problem, kept)
    flows = problem.demand.flows
    origin, destination = number[flows.origin], number[flows.destination]
    inside = (origin != NOWHERE) & (destination != NOWHERE)
    flows = replace(flows, origin=origin, destination=destination)[inside]
    nearest: dict[int | None, int] = dict(enumerate(whole.km[:, kept].argmin(axis=1).tolist()))
    trucks = tuple(
        replace(t, start=nearest[t.start], end=nearest.get(t.end), fixed=(), district=None)
        for t in problem.trucks
    )
    demand = Demand.from_flows(flows, len(kept), problem.day.slots)
    closed = frozenset(np.flatnonzero(~(problem.admits_trucks & problem.has_riders)[kept]).tolist())
    stock = problem.stock[kept]
    return Problem(problem.day, network, stock, trucks, demand, problem.rules, problem.now, closed)


def trips_between_busiest(problem: Problem, count: int, trips: Trips) -> Trips:
    """The recorded trips between the busiest stations, numbered as `busiest` numbers them."""
    number = _renumbering(problem, _busiest_stations(problem, count))
    trips = replace(trips, origin=number[trips.origin], destination=number[trips.destination])
    return trips[(trips.origin != NOWHERE) & (trips.destination != NOWHERE)]


def with_carriers(problem: Problem, count: int) -> Problem:
    """The problem with its first `count` trucks, and copies of them if there are too few."""
    trucks = enumerate(islice(cycle(problem.trucks), count), start=1)
    named = (t if n <= len(problem.trucks) else replace(t, name=f"Extra {n}") for n, t in trucks)
    return replace(problem, trucks=tuple(named))


def first_hours(problem: Problem, hours: int) -> Problem:
    """The same day with service ending early, as for the morning peak."""
    if hours * 3600 >= problem.day.seconds:
        return problem
    day = replace(problem.day, closes=problem.day.moment(hours * 3600).time())
    flows, demand = problem.demand.flows, problem.demand
    flows = flows[flows.slot < day.slots]
    demand = Demand(demand.rentals[:, : day.slots], demand.returns[:, : day.slots], flows)
    trucks = tuple(
        truck if truck.until <= day.seconds else replace(truck, until=day.seconds, end=None)
        for truck in problem.trucks
    )
    return replace(problem, day=day, demand=demand, trucks=trucks, tomorrow=None)


def with_sampled_demand(problem: Problem, rides: Trips) -> Problem:
    """The problem whose expected demand is exactly these rides."""
    day = problem.day
    rides = rides.starting_between(day.start_epoch, day.start_epoch + day.seconds)
    slot = (rides.start - day.start_epoch) // SLOT_SECONDS
    seconds = rides.end - rides.start
    flows = Flows(slot, rides.origin, rides.destination, seconds, np.ones(len(rides)))
    return replace(problem, demand=Demand.from_flows(flows, len(problem.network), day.slots))


def _busiest_stations(problem: Problem, count: int) -> Ints:
    traffic = (problem.demand.rentals + problem.demand.returns).sum(axis=1)
    return np.sort(np.argsort(-traffic, kind="stable")[:count])


def _renumbering(problem: Problem, kept: Ints) -> Ints:
    """Each station's new number. The last cell keeps NOWHERE as it is."""
    number = np.full(len(problem.network) + 1, NOWHERE)
    number[kept] = np.arange(len(kept))
    return number
