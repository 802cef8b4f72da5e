"""Changes the usual demand for events' crowds and for stations that are closed to riders."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..model.clock import SLOT_SECONDS
from ..model.conditions import Shutdown
from ..model.demand import Demand, Flows
from ..model.network import Network, great_circle_km
from ..model.problem import Problem
from ..model.trips import NOWHERE
from ..support.arrays import Bools, Floats, Ints
from ..support.columns import concatenated

# Riders who find a station closed try so many others, and give up rather than walk further.
STATIONS_TRIED = 6
LONGEST_WALK_KM = 1.0
RIDE_SECONDS = 900  # to or from an event


@dataclass(frozen=True)
class Crowd:
    """Extra riders who come during [start, end), and share the stations by their docks."""

    stations: Sequence[int]
    start: int
    end: int
    arriving: float = 0
    leaving: float = 0


def disrupted(problem: Problem, crowds: Sequence[Crowd], shutdowns: Sequence[Shutdown]) -> Problem:
    """The problem with today's and tomorrow's riders where they will really be."""
    if not crowds and not shutdowns:
        return problem

    def changed(demand: Demand, first_slot: int) -> Demand:
        edges = (first_slot + np.arange(demand.rentals.shape[1] + 1)) * SLOT_SECONDS
        for crowd in crowds:
            demand = _with_crowd(demand, problem.network, crowd, edges)
        return _diverted(demand, problem.network, shutdowns, edges)

    if tomorrow := problem.tomorrow:
        rates = changed(Demand(tomorrow.rentals, tomorrow.returns, Flows.none()), problem.day.slots)
        tomorrow = replace(tomorrow, rentals=rates.rentals, returns=rates.returns)
    demand = changed(problem.demand, 0)
    return replace(problem, demand=demand, tomorrow=tomorrow, shutdowns=tuple(shutdowns))


def _with_crowd(demand: Demand, network: Network, crowd: Crowd, edges: Ints) -> Demand:
    """Add a crowd's rides, whose other ends are spread over the city as its usual riders are."""
    here = np.zeros(len(network))
    here[list(crowd.stations)] = network.docks[list(crowd.stations)]
    elsewhere = (demand.rentals + demand.returns).sum(axis=1) * (here == 0)

    def riders(count: float, weights: Floats, later: int = 0) -> Floats:
        seconds = _seconds_within(edges - later, crowd.start, crowd.end)
        return np.outer(weights / (weights.sum() or 1), count * seconds / (crowd.end - crowd.start))

    rentals = riders(crowd.leaving, here) + riders(crowd.arriving, elsewhere, -RIDE_SECONDS)
    returns = riders(crowd.arriving, here) + riders(crowd.leaving, elsewhere, RIDE_SECONDS)
    flows = concatenated([demand.flows, Flows.unpaired(rentals, returns)])
    return Demand(demand.rentals + rentals, demand.returns + returns, flows)


def _seconds_within(edges: Ints, start: int, end: int) -> Floats:
    """How many seconds of each half hour lie between `start` and `end`."""
    return np.diff(np.clip(edges, start, end)).astype(float)


def _diverted(
    demand: Demand, network: Network, shutdowns: Sequence[Shutdown], edges: Ints
) -> Demand:
    shut = np.zeros_like(demand.rentals)  # the share of each half hour
    for shutdown in shutdowns:
        seconds = _seconds_within(edges, shutdown.start, shutdown.end)
        shut[list(shutdown.stations)] += seconds / SLOT_SECONDS
    if not shut.any():
        return demand
    has_riders = (demand.rentals + demand.returns).sum(axis=1) > 0
    diversion = _Diversion(network, np.minimum(shut, 1), has_riders)
    flows = diversion.of_flows(demand.flows, "origin")
    rentals, returns = map(diversion.of_rates, (demand.rentals, demand.returns))
    return Demand(rentals, returns, diversion.of_flows(flows, "destination"))


class _Diversion:
    """A closed station's riders go to its open neighbours, most of them to the nearest."""

    def __init__(self, network: Network, shut: Floats, has_riders: Bools) -> None:
        self.shut, self.closed = shut, np.flatnonzero(shut.any(axis=1))
        lat, lon = network.lat, network.lon
        km = great_circle_km(lat[self.closed, None], lon[self.closed, None], lat, lon)
        km[:, ~has_riders] = km[np.arange(len(km)), self.closed] = np.inf
        self.neighbours = np.argsort(km, axis=1)[:, :STATIONS_TRIED]
        walk = np.maximum(np.take_along_axis(km, self.neighbours, axis=1), 0.05)
        appeal = ((walk <= LONGEST_WALK_KM) / walk**2)[..., None] * (1 - shut[self.neighbours])
        # [closed station, neighbour, half hour]
        self.shares = appeal / np.maximum(appeal.sum(axis=1, keepdims=True), 1e-12)

    def of_rates(self, rates: Floats) -> Floats:
        result = rates * (1 - self.shut)
        np.add.at(result, self.neighbours, (rates * self.shut)[self.closed, None] * self.shares)
        return result

    def of_flows(self, flows: Flows, end: str) -> Flows:
        station = getattr(flows, end)
        later = (flows.seconds + SLOT_SECONDS // 2) // SLOT_SECONDS * (end == "destination")
        slot = np.minimum(flows.slot + later, self.shut.shape[1] - 1)
        turned_away = flows.rate * self.shut[station, slot] * (station != NOWHERE)
        rows = np.flatnonzero(turned_away)
        closed = np.searchsorted(self.closed, station[rows])
        rates = turned_away[rows, None] * self.shares[closed, :, slot[rows]]
        again = np.repeat(rows, rates.shape[1])
        ends = {"origin": flows.origin[again], "destination": flows.destination[again]}
        ends[end] = self.neighbours[closed].ravel()
        moved = Flows(flows.slot[again], seconds=flows.seconds[again], rate=rates.ravel(), **ends)
        return concatenated([replace(flows, rate=flows.rate - turned_away), moved])
