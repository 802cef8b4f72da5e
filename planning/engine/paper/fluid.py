"""Section 7's simulation: riders leave each station in proportion to the observed flows."""

from typing import NamedTuple

import numpy as np

from ..model.trips import NOWHERE
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel, subroutine
from ..support.references import by_reference
from .decisions import Decisions, Visits, travel_cost
from .instance import HANDLING_COST, Instance, Stations

EPSILON = 1e-6
NO_NEIGHBOURS = np.zeros((0, 0), np.int64)

by_reference(Instance)
by_reference(Stations)


@by_reference
class Flow(NamedTuple):
    """A day of mean demand as it turns out. Nobody is turned away while there is a bike."""

    stock: Floats  # [t, s] d#, for t up to T
    served: Floats  # [t, s] rentals
    returns: Floats  # [t, s] including those that overflow
    overflow: Floats  # [t, s] returns that find no dock
    revenue: Floats  # [t, s]
    moved: Ints  # what each visit really moves


def play(instance: Instance, visits: Visits, neighbours: Ints = NO_NEIGHBOURS) -> Flow:
    """Simulate a day in which drivers move as many whole bikes as stock, docks and load allow.

    An overflowing return goes to the first of `neighbours[s]` with a free dock. Given no
    neighbours it leaves the system, as it does in the models.
    """
    steps, _, count = instance.shape
    stock = np.empty((steps + 1, count))
    stock[0] = instance.stations.stock
    served, overflow, revenue = np.zeros((3, steps, count))
    returns, moved = instance.stations.incoming.copy(), np.zeros_like(visits.move)
    flow = Flow(stock, served, returns, overflow, revenue, moved)
    _play(instance, visits, neighbours, instance.carriers.load.copy(), flow)
    return flow


@kernel
def _play(instance: Instance, visits: Visits, neighbours: Ints, load: Ints, flow: Flow) -> None:
    ride, visit = 0, 0
    for t in range(len(flow.served)):
        ride = _ride(instance, t, ride, flow)
        level, docks = flow.stock[t + 1], instance.stations.docks[t]
        while visit < len(visits.step) and visits.step[visit] == t:
            v, s = visits.carrier[visit], visits.station[visit]
            fewest, most = move_range(level[s], docks[s], load[v], instance.carriers.capacity[v])
            flow.moved[visit] = min(max(visits.move[visit], fewest), most)
            level[s] -= flow.moved[visit]
            load[v] += flow.moved[visit]
            visit += 1
        _overflow(level, docks, flow.overflow[t], neighbours)


@subroutine
def _ride(instance: Instance, t: int, ride: int, flow: Flow) -> int:
    """Play one step's rides, from row `ride` on. Returns the next step's first row."""
    stations, rides = instance.stations, instance.rides
    for s in range(len(stations.stock)):
        flow.served[t, s] = rented(
            flow.stock[t, s], stations.stranded[t, s], stations.rentals[t, s]
        )
    while ride < len(rides.step) and rides.step[ride] == t:
        origin = rides.origin[ride]
        riders = rides.demand[ride] * flow.served[t, origin] / stations.rentals[t, origin]
        flow.revenue[t, origin] += riders * rides.fare[ride]
        if rides.destination[ride] != NOWHERE:
            flow.returns[rides.arrival[ride], rides.destination[ride]] += riders
        ride += 1
    for s in range(len(stations.stock)):
        flow.stock[t + 1, s] = flow.stock[t, s] - flow.served[t, s] + flow.returns[t, s]
    return ride


@subroutine
def rented(stock: float, stranded: float, rentals: float) -> float:
    return min(max(stock - stranded, 0.0), rentals)


@subroutine
def move_range(level: float, docks: float, load: int, capacity: int) -> tuple[int, int]:
    """The largest drop-off, as a negative move, and the largest pick-up."""
    free_docks, bikes = int(max(docks - level, 0.0) + EPSILON), int(max(level, 0.0) + EPSILON)
    return -min(load, free_docks), min(capacity - load, bikes)


@subroutine
def _overflow(level: Floats, docks: Floats, overflow: Floats, neighbours: Ints) -> None:
    for s in range(len(level)):
        overflow[s] = max(level[s] - docks[s], 0.0)
        level[s] -= overflow[s]
    for s in range(len(neighbours)):
        left = overflow[s]
        for neighbour in neighbours[s]:
            if left < EPSILON:
                break
            docked = min(left, docks[neighbour] - level[neighbour])
            level[neighbour] += docked
            left -= docked


class Played(NamedTuple):
    """Decisions cut to the moves that can be made, with their flow and profit."""

    decisions: Decisions
    flow: Flow
    profit: float


def play_schedule(instance: Instance, decisions: Decisions) -> Played:
    """Simulate decisions. The flow is feasible in the proportional form, so profit is primal."""
    visits = decisions.visits()
    flow = play(instance, visits)
    moves = np.zeros_like(decisions.moves)
    moves[visits.step, visits.carrier] = flow.moved
    profit = earnings(instance, flow) - travel_cost(instance, decisions.places)
    return Played(Decisions(decisions.places, moves), flow, profit)


def earnings(instance: Instance, flow: Flow) -> float:
    """The profit before travel is paid for."""
    overflow = instance.overflow_cost * flow.overflow.sum()
    return float(flow.revenue.sum() - overflow - HANDLING_COST * np.abs(flow.moved).sum())
