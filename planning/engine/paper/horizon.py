"""Turns a `Problem` into the paper's `Instance`, and visits by step back into a `Plan`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model.clock import SLOT_SECONDS
from ..model.plan import Plan, Route, Stop
from ..model.problem import Problem, Truck
from ..model.timetable import drivable_plan
from ..model.trips import NOWHERE
from ..support.arrays import Bools, Floats, Ints
from .decisions import Visits
from .instance import Carriers, Instance, Rides, Roads, Stations, longest_legs, totals


@dataclass(frozen=True)
class Horizon:
    """The steps from `problem.now` to the end of service."""

    problem: Problem
    step_seconds: int = SLOT_SECONDS

    @property
    def steps(self) -> int:
        return max(math.ceil((self.problem.day.seconds - self.problem.now) / self.step_seconds), 0)

    @cached_property
    def starts(self) -> Ints:
        return self.problem.now + np.arange(self.steps) * self.step_seconds

    @cached_property
    def trucks(self) -> tuple[Truck, ...]:
        """Each truck as it will be after the fixed stops that it is about to make."""
        return tuple(self._after(truck, self._next_stops(truck)) for truck in self.problem.trucks)

    @cached_property
    def instance(self) -> Instance:
        rides, incoming = self._demand()
        roads = self._roads()
        carriers = self._carriers(roads)
        stations = Stations(
            stock=self._stock(),
            docks=np.tile(self.problem.network.docks.astype(float), (self.steps, 1)),
            stranded=np.zeros_like(incoming),
            rentals=totals(incoming.shape, rides.step, rides.origin, rides.demand),
            incoming=incoming,
            berths=berths(carriers.may_be_at),
        )
        overflow_cost = float(self.problem.rules.value_per_failure)
        return Instance(stations, carriers, rides, roads, overflow_cost)

    def plan(self, visits: Visits) -> Plan:
        """The visits in clock time, with the fixed stops, through the common timetable."""
        wanted: list[list[Stop]] = [[] for _ in self.trucks]
        for step, carrier, station, move in zip(*(part.tolist() for part in visits), strict=True):
            arrival = max(int(self.starts[step]), self.trucks[carrier].ready)
            wanted[carrier].append(Stop.moving(station, arrival, move))
        return drivable_plan(self.problem, wanted)

    def visits(self, plan: Plan) -> Visits:
        """Any plan's stops by step, but for the fixed stops that the instance has absorbed."""
        stops = sorted(
            (stop.arrival, carrier, stop.station, stop.load_change)
            for carrier, truck in enumerate(self.problem.trucks)
            for stop in plan.routes[carrier][len(self._next_stops(truck)) :]
            if stop.arrival < self.problem.day.seconds
        )
        arrival, carrier, station, move = np.array(stops, np.int64).reshape(-1, 4).T.copy()
        return Visits(np.maximum(self._step_of(arrival), 0), carrier, station, move)

    def _step_of(self, moment: Ints) -> Ints:
        return (moment - self.problem.now) // self.step_seconds

    def _next_stops(self, truck: Truck) -> Route:
        """The first fixed stops, as long as no whole step is free before them."""
        free_from = self.problem.leaves_at(truck)
        for position, stop in enumerate(truck.fixed):
            if stop.arrival >= free_from + self.step_seconds:
                return truck.fixed[:position]
            free_from = self.problem.departure(stop)
        return truck.fixed

    def _after(self, truck: Truck, stops: Route) -> Truck:
        if not stops:
            return truck
        return replace(
            truck,
            start=stops[-1].station,
            ready=self.problem.departure(stops[-1]),
            load=truck.loads(stops)[-1],
            fixed=truck.fixed[len(stops) :],
        )

    def _stock(self) -> Floats:
        stock = self.problem.stock.astype(float)
        for truck in self.problem.trucks:
            for stop in self._next_stops(truck):
                stock[stop.station] -= stop.load_change
        return np.clip(stock, 0, self.problem.network.docks)

    def _pieces(self) -> tuple[Ints, Ints, Floats]:
        """Cut each flow's half hour wherever its rides' first or last step changes.

        Gives each piece's row of the flows, first moment and rate. Rides start evenly.
        """
        flows = self.problem.demand.flows
        opens = flows.slot.astype(np.int64) * SLOT_SECONDS
        cuts = [np.zeros_like(opens), np.full_like(opens, SLOT_SECONDS)]
        for moment in (opens, opens + flows.seconds):
            first = (self.problem.now - moment) % self.step_seconds
            cuts += [first + later for later in range(0, SLOT_SECONDS, self.step_seconds)]
        edges = np.sort(np.column_stack(cuts).clip(0, SLOT_SECONDS))
        shares = np.diff(edges) / SLOT_SECONDS
        row, piece = np.nonzero(shares)
        return row, opens[row] + edges[row, piece], flows.rate[row] * shares[row, piece]

    def _demand(self) -> tuple[Rides, Floats]:
        """The paper's rides F and fares R, and the returns that no decision can change."""
        flows, closing = self.problem.demand.flows, self.problem.day.seconds
        row, start, rate = self._pieces()
        end = start + flows.seconds[row]
        step, arrival = self._step_of(start), self._step_of(np.minimum(end, closing - 1))
        origin = flows.origin[row]
        destination = np.where(end < closing, flows.destination[row], NOWHERE)

        rented = (origin != NOWHERE) & (step >= 0) & (start < closing)
        given = ~rented & (destination != NOWHERE) & (arrival >= 0)
        columns = (step, origin, arrival, destination, rate, self._fares()[row])
        shape = (self.steps, len(self.problem.network))
        return (
            Rides.summed(Rides(*(column[rented] for column in columns))),
            totals(shape, arrival[given], destination[given], rate[given]),
        )

    def _fares(self) -> Floats:
        """Each flow's fare R, by time of day and length. Nothing is earned after service ends."""
        day, flows = self.problem.day, self.problem.demand.flows
        prices = self.problem.rules.prices
        hours = [day.moment(slot * SLOT_SECONDS).hour for slot in range(day.slots)]
        peak = np.array([any(a <= hour < b for a, b in prices.peak_hours) for hour in hours])
        slot = np.minimum(flows.slot, day.slots - 1)
        half_hours = np.clip(np.ceil(flows.seconds / SLOT_SECONDS), 1, day.slots - slot)
        further = prices.further_half_hour * (half_hours - 1)
        return prices.first_half_hour + further + prices.peak_surcharge * peak[slot]

    def _most_handled(self) -> Ints:
        """The most bikes in each carrier's visit: a full load, or what half a step allows."""
        rules = self.problem.rules
        in_time = (self.step_seconds // 2 - rules.parking_seconds) // max(rules.seconds_per_bike, 1)
        return np.array([min(truck.capacity, max(in_time, 1)) for truck in self.trucks], np.int64)

    def _roads(self) -> Roads:
        network, rules = self.problem.network, self.problem.rules
        longest_stop = rules.service_seconds(int(self._most_handled().max(initial=0)))
        seconds = np.ceil(network.drive_seconds) + longest_stop
        steps = np.ceil(seconds / self.step_seconds).clip(1, self.steps + 1).astype(np.int64, "C")
        cost = np.array(network.km * rules.cost_per_km, float, order="C")
        np.fill_diagonal(steps, 1)
        np.fill_diagonal(cost, 0)
        return Roads(cost, steps)

    def _carriers(self, roads: Roads) -> Carriers:
        docks = self.problem.network.docks
        on_duty = np.zeros((self.steps, len(self.trucks)), bool)
        may_be_at = np.ones((self.steps + 1, len(self.trucks), len(docks)), bool)
        for carrier, truck in enumerate(self.trucks):
            duty, end = self._duty(truck), truck.end
            if end not in (None, truck.start) and (
                longest_legs(duty[:, None]).max(initial=0) < roads.steps[truck.start, end]
            ):
                duty[:], end = False, None  # it has just the time to drive home
            on_duty[:, carrier] = duty
            may_be_at[0, carrier] = np.arange(len(docks)) == truck.start
            if end is not None:
                may_be_at[-1, carrier] = np.arange(len(docks)) == end
        most_moved = np.minimum(self._most_handled()[:, None], docks).astype(np.int64)
        most_moved *= self.problem.allowed & self.problem.has_riders
        capacity = np.array([truck.capacity for truck in self.trucks], np.int64)
        load = np.array([truck.load for truck in self.trucks], np.int64)
        return Carriers(capacity, load, most_moved, on_duty, may_be_at)

    def _duty(self, truck: Truck) -> Bools:
        """The steps that end within the shift, are at least half free and hold no fixed stop."""
        starts, ends = self.starts, self.starts + self.step_seconds
        busy = np.zeros(self.steps)
        for begins, finishes in ((self.problem.now, truck.ready), *truck.breaks):
            busy += np.maximum(np.minimum(ends, finishes) - np.maximum(starts, begins), 0)
        duty = (ends <= truck.until) & (busy <= self.step_seconds / 2)
        for stop in truck.fixed:
            duty &= (ends <= stop.arrival) | (starts >= self.problem.departure(stop))
        return duty


def berths(may_be_at: Bools) -> Ints:
    """How many carriers each station may hold under (6): one, unless more start or end there."""
    depots = may_be_at[-1] & (may_be_at[-1].sum(axis=1, keepdims=True) == 1)
    return np.maximum((may_be_at[0] | depots).sum(axis=0), 1)
