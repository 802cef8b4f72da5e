"""One plan laid over the stations' chains."""

import math

import numpy as np

from ...arrays import Floats, Ints
from ...plan import Plan, Route, Stop
from ...problem import Problem
from . import sweeps
from .state import NONE, STOP, Records, Stations, Stops
from .transitions import STEP_SECONDS, transitions_of


class Chains:
    """The stock and loads to expect under a plan. Stops and holders are taken as independent."""

    def __init__(self, problem: Problem, rows: int) -> None:
        """`rows` is the most stops that it will hold at once."""
        self.problem = problem
        self.last_step = math.ceil(problem.day.seconds / STEP_SECONDS)
        self.first_step = min(sweeps.step_of(problem.now), self.last_step)
        self.sentinels = 2 * len(problem.trucks)
        self.stations = self._new_stations()
        self.stops = self._new_stops(self.sentinels + rows)

    @classmethod
    def of(cls, problem: Problem, plan: Plan) -> "Chains":
        chains = cls(problem, plan.stop_count)
        chains.lay(chains.records(plan))
        return chains

    def records(self, plan: Plan) -> list[Records]:
        """A plan as an array of stops for each truck, the form that `lay` takes."""
        routes = []
        for truck, route in zip(self.problem.trucks, plan.routes, strict=True):
            records = np.zeros(len(route), STOP)
            records["station"] = [stop.station for stop in route]
            records["arrival"] = [max(stop.arrival, self.problem.now) for stop in route]
            records["departure"] = [self.problem.departure(stop) for stop in route]
            records["change"] = [stop.load_change for stop in route]
            records["target"] = [self._limit(stop) for stop in route]
            records["fixed"] = [stop in truck.fixed for stop in route]
            routes.append(records)
        return routes

    def plan(self, routes: list[Records]) -> Plan:
        return Plan(tuple(map(_route, routes, (truck.fixed for truck in self.problem.trucks))))

    def lay(self, routes: list[Records]) -> None:
        """Replace the plan. Its stops fill the rows after the sentinels, truck by truck."""
        table, stations = self.stops.table, self.stations
        visited = (stations.visitor != NONE).any(axis=1)
        stations.visitor[visited] = NONE
        stations.stock_until[visited] = self.first_step
        stations.cost_to_go_from[visited] = self.last_step
        table["step"] = NONE
        self.stops.truck_offer[:] = 0

        first = self.sentinels
        for truck, route in enumerate(routes):
            rows = np.arange(first, first + len(route))
            table[rows] = route
            table["truck"][rows] = truck
            path = np.concatenate([[2 * truck], rows, [2 * truck + 1]])
            table["next"][path[:-1]], table["previous"][path[1:]] = path[1:], path[:-1]
            first += len(route)
        in_order = self.in_time_order(np.arange(self.sentinels, first))
        sweeps.enter_all(stations, self.stops, in_order)
        sweeps.pass_all_forward(stations, self.stops, in_order)

    def in_time_order(self, rows: Ints) -> Ints:
        return rows[np.argsort(self.stops.table["arrival"][rows], kind="stable")]

    def laid_rows(self) -> Ints:
        """The rows of the plan's stops, in time order."""
        return self.in_time_order(np.flatnonzero(self.stops.table["step"] != NONE))

    def failures(self) -> float:
        """Expected from now to the end of the day."""
        return sweeps.total_failures(self.stations, self.stops)

    def stock(self, station: int, step: int) -> Floats:
        return sweeps.stock_at(self.stations, self.stops, station, step)

    def _limit(self, stop: Stop) -> int:
        docks = int(self.problem.network.docks[stop.station])
        if stop.target is None:
            return 0 if stop.pickup else docks
        return min(max(stop.target, 0), docks)

    def _new_stations(self) -> Stations:
        docks = self.problem.network.docks.astype(np.int64)
        count, steps = len(docks), self.last_step + 1
        sizes = (docks + 1) * steps
        start = np.cumsum(sizes) - sizes
        stock = np.zeros(sizes.sum(), dtype=np.float32)
        stock[start + self.first_step * (docks + 1) + self.problem.stock] = 1
        return Stations(
            transitions_of(self.problem),
            docks,
            start,
            stock,
            cost_to_go=np.zeros(sizes.sum(), dtype=np.float32),
            failures=np.zeros((count, steps)),
            stock_until=np.full(count, self.first_step),
            cost_to_go_from=np.full(count, self.last_step),
            visitor=np.full((count, steps), NONE),
            scratch=np.zeros(docks.max(initial=0) + 1, dtype=np.float32),
        )

    def _new_stops(self, rows: int) -> Stops:
        problem = self.problem
        capacity = np.array([truck.capacity for truck in problem.trucks], dtype=np.int64)
        # A fixed stop may ask for more bikes than its truck holds.
        fixed_bikes = (stop.bikes for stop in problem.idle_plan().stops())
        levels = max([0, *capacity, *fixed_bikes]) + 1
        stops = Stops(
            np.zeros(rows, STOP),
            station_offer=np.zeros((rows, 2, levels), dtype=np.float32),
            truck_offer=np.zeros((rows, 2, levels), dtype=np.float32),
            load_after=np.zeros((rows, levels), dtype=np.float32),
            cost_to_go_before=np.zeros((rows, levels), dtype=np.float32),
            capacity=capacity,
        )
        stops.table["fixed"][: self.sentinels] = True
        for n, truck in enumerate(problem.trucks):
            start, end = stops.table[2 * n], stops.table[2 * n + 1]
            start["truck"] = end["truck"] = n
            start["station"], start["load"] = truck.start, truck.load
            start["arrival"] = start["departure"] = problem.leaves_at(truck)
            end["station"] = NONE if truck.end is None else truck.end
            end["arrival"] = truck.until
            stops.load_after[2 * n, truck.load] = 1
        return stops


def _route(records: Records, fixed_stops: Route) -> Route:
    fixed = iter(fixed_stops)
    fields = records[["fixed", "station", "arrival", "change", "target"]].tolist()
    return tuple(next(fixed) if is_fixed else Stop.moving(*stop) for is_fixed, *stop in fields)
