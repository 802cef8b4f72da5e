"""The demo city's crews before DRRP, who drive to stations that are nearly empty or full."""

from dataclasses import replace

import numpy as np

from planning.engine.model.plan import Stop
from planning.engine.model.problem import Problem
from planning.engine.simulation.outcome import SimulatedStop
from planning.engine.simulation.simulator import Simulation
from stations.models import CrewMove

from .city import BREAK_HOURS, BREAK_MINUTES, SHIFT, StoredCity

NEARLY = 0.2  # the share of a station's docks, with bikes or free, at which a crew is sent
FEWEST_BIKES = 3  # that are worth a visit
UNLOADING_SECONDS = 3600  # before a shift's end, in which no more bikes are picked up


class OwnCrews:
    """Sends each free truck to bring a troubled station nearby to half full, with no forecast."""

    def __init__(self, stored: StoredCity, simulation: Simulation) -> None:
        self._stored, self._simulation = stored, simulation
        problem = simulation.problem
        starts, self._ends = map(problem.day.at, SHIFT)
        self._places = [truck.start for truck in problem.trucks]
        self._free_at = [starts] * len(problem.trucks)

    def dispatch(self, now: int) -> None:
        for truck, free_at in enumerate(self._free_at):
            if free_at <= now and not self._rests(truck, now):
                self._send(truck, now)

    def log(self) -> list[CrewMove]:
        """The visits so far, as the crews would have written them down."""
        return [self._move(visit) for visit in self._simulation.visits if visit.load_change]

    def _rests(self, truck: int, now: int) -> bool:
        moment = self._simulation.problem.day.moment(now)
        return (
            moment.hour == BREAK_HOURS[truck % len(BREAK_HOURS)] and moment.minute < BREAK_MINUTES
        )

    def _send(self, truck: int, now: int) -> None:
        city, system = self._simulation, self._stored.system
        problem, load = city.problem, city.cargoes[truck].bikes
        stock, docks = np.array(city.stock), np.array(city.docks)
        room = (problem.trucks[truck].capacity - load) * (now < self._ends - UNLOADING_SECONDS)
        surplus = (stock - docks // 2).clip(-load, room)
        is_troubled = (np.minimum(stock, docks - stock) <= NEARLY * docks) & problem.has_riders
        is_troubled[self._places] = False
        wanted = np.flatnonzero(is_troubled & (abs(surplus) >= FEWEST_BIKES)).tolist()
        if not wanted:
            return
        here = self._places[truck]
        station = min(wanted, key=lambda there: problem.network.km[here, there])
        bikes = int(surplus[station])
        arrival = now + problem.drive(here, station, now)
        leaves = arrival + system.parking_seconds + abs(bikes) * system.seconds_per_bike
        if leaves <= self._ends:
            pickup, dropoff = max(bikes, 0), max(-bikes, 0)
            city.send(truck, [Stop(station, arrival, pickup=pickup, dropoff=dropoff)])
            self._places[truck], self._free_at[truck] = station, leaves

    def _move(self, visit: SimulatedStop) -> CrewMove:
        return CrewMove(
            system=self._stored.system,
            at=self._simulation.problem.day.moment(visit.stop.arrival),
            truck=self._stored.carriers[visit.truck].name,
            station=self._stored.stations[visit.stop.station],
            picked_up=max(visit.load_change, 0),
            dropped_off=max(-visit.load_change, 0),
        )


def as_left(problem: Problem, evening: Simulation) -> Problem:
    """The day's problem with the bikes where the evening left them, since nobody works by night."""
    docks, wear = problem.network.docks, evening.wear
    bikes = np.sum([evening.stock, wear.broken, wear.flat], axis=0)
    broken, flat = (problem.upkeep.broken, problem.upkeep.flat) if problem.upkeep else (0, 0)
    stock = (bikes - broken - flat).clip(0, docks)
    if kinds := problem.kinds:
        kinds = replace(kinds, electric=(np.add(evening.electric, wear.flat) - flat).clip(0, stock))
    return replace(problem, stock=stock, kinds=kinds)
