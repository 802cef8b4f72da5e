"""One plan laid over the stations' chains."""

import math

import numpy as np

from ...model.cargo import Cargo
from ...model.loads import LOADS
from ...model.plan import Plan, Route, Stop
from ...model.problem import Problem
from ...model.tasks import UPKEEP_TASKS
from ...support.arrays import Floats, Ints
from . import passes, sweeps
from .cargo import DOCKING
from .layers import ALL, docks_by_chain, layers_of, stock_by_chain
from .state import NONE, STOP, Records, Stations, Stops
from .transfer import CHANCE
from .transitions import STEP_SECONDS, transitions_of


class Chains:
    """The stock and loads to expect under a plan. Stops and holders are taken as independent."""

    def __init__(self, problem: Problem, rows: int) -> None:
        """Make the chains without any stops, and with room for `rows` of them."""
        self.problem = problem
        self.last_step = math.ceil(problem.day.seconds / STEP_SECONDS)
        self.first_step = min(sweeps.step_of(problem.now), self.last_step)
        self.sentinels = 2 * len(problem.trucks)
        self.layers = layers_of(problem)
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
            if self.layers > 1:
                ebikes = [stop.split.electric for stop in route]
                records["electric"] = np.sign(records["change"]) * ebikes
                records["names_kinds"] = [stop.split.is_binding for stop in route]
            for kind, task in enumerate(UPKEEP_TASKS):
                records["tasks"][:, kind] = [getattr(stop, task.key) for stop in route]
            records["target"] = [self._limit(stop) for stop in route]
            records["fixed"] = [stop in truck.fixed for stop in route]
            routes.append(records)
        return routes

    def plan(self, routes: list[Records]) -> Plan:
        return Plan(tuple(map(self._route, routes, (truck.fixed for truck in self.problem.trucks))))

    def lay(self, routes: list[Records]) -> None:
        """Replace the plan. Its stops fill the rows after the sentinels, truck by truck."""
        table, stations = self.stops.table, self.stations
        visited = (stations.visitor != NONE).any(axis=1)
        stations.visitor[visited] = NONE
        stations.stock_until[np.tile(visited, self.layers)] = self.first_step
        stations.cost_to_go_from[np.tile(visited, self.layers)] = self.last_step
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
        passes.enter_all(stations, self.stops, in_order)
        passes.pass_all_forward(stations, self.stops, in_order)

    def in_time_order(self, rows: Ints) -> Ints:
        return rows[np.argsort(self.stops.table["arrival"][rows], kind="stable")]

    def laid_rows(self) -> Ints:
        """The rows of the plan's stops, in time order."""
        return self.in_time_order(np.flatnonzero(self.stops.table["step"] != NONE))

    def failures(self) -> float:
        """The failures expected in the rest of the day, at the problem's prices if it has any."""
        return sweeps.total_failures(self.stations, self.stops)

    def final_cost(self) -> float:
        """What the stock and loads that the day leaves are expected to cost after its end."""
        stops, ends = self.stops, np.arange(1, self.sentinels, 2)
        loads = stops.load_after[stops.table["previous"][ends]] * stops.cost_to_go_before[ends]
        return sweeps.total_final_cost(self.stations, stops) + float(loads.sum())

    def risks(self) -> tuple[float, float]:
        """How many stops are expected to be idle, and the cost of finding the wrong kinds."""
        table = self.stops.table
        rows = np.flatnonzero((table["step"] != NONE) & (table["change"] != 0))
        risks = np.zeros((len(rows), 2))
        passes.fill_risks(self.stops, rows, risks)
        return float(risks[~table["tasks"][rows].any(axis=1), 0].sum()), float(risks[:, 1].sum())

    def shortfall(self) -> float:
        """The cost of the bikes, or the room, that trucks are expected to lack at fixed stops."""
        stops, table, lacking = self.stops, self.stops.table, 0.0
        rows = np.flatnonzero((table["step"] != NONE) & (table["fixed"] != 0))
        for layer in range(self.layers):
            can = stops.truck_offer[sweeps.row_of(stops, layer, 0) + rows, CHANCE, 1:]
            moves = table[["change", "electric"]][rows].tolist()
            asked = [sweeps.change_in(layer, *move) for move in moves]
            is_asked = np.arange(can.shape[1]) < np.abs(asked)[:, None]
            lacking += float(((1 - can) * is_asked).sum())
            rows = rows[table["names_kinds"][rows] != 0]
        return stops.shortfall_cost * lacking

    def outages(self, layer: int = ALL) -> Floats:
        """The share of the time spent empty or full, as [empty or full, station, half hour]."""
        table = np.zeros((2, len(self.problem.network), self.problem.day.slots))
        sweeps.fill_outages(self.stations, self.stops, layer, self.first_step, table)
        return table

    def bike_values(self) -> Floats:
        """The failures that one more bike would save from then on, by [chain, half hour]."""
        table = np.zeros((len(self.stations.docks), self.problem.day.slots))
        passes.pass_all_back(self.stations, self.stops, self.laid_rows(), 0.0)
        sweeps.fill_bike_values(self.stations, self.stops, self.first_step, table)
        return table

    def _limit(self, stop: Stop) -> int:
        docks = int(self.problem.network.docks[stop.station])
        if stop.target is None:
            return 0 if stop.pickup else docks
        return min(max(stop.target, 0) + stop.dropoff_flat, docks)

    def _new_stations(self) -> Stations:
        docks = docks_by_chain(self.problem)
        count, steps = len(docks), self.last_step + 1
        sizes = (docks + 1) * steps
        start = np.cumsum(sizes) - sizes
        stock = np.zeros(sizes.sum(), dtype=np.float32)
        stock[start + self.first_step * (docks + 1) + stock_by_chain(self.problem)] = 1
        cost_to_go = np.zeros(sizes.sum(), dtype=np.float32)
        if self.problem.stakes is not None:
            station, level = np.nonzero(np.arange(docks.max(initial=0) + 1) <= docks[:, None])
            last_row = start + self.last_step * (docks + 1)
            cost_to_go[last_row[station] + level] = self.problem.stakes.final[station, level]
        restocks = [load.is_restocked_at(place) for place in self.problem.places for load in LOADS]
        return Stations(
            transitions_of(self.problem),
            docks,
            self.problem.has_riders.copy(),
            np.array(restocks, dtype=bool).reshape(-1, len(LOADS)),
            start,
            stock,
            cost_to_go,
            failures=np.zeros((count, steps)),
            stock_until=np.full(count, self.first_step),
            cost_to_go_from=np.full(count, self.last_step),
            visitor=np.full((len(self.problem.network), steps), NONE),
            scratch=np.zeros((2, docks.max(initial=0) + 1), dtype=np.float32),
        )

    def _new_stops(self, rows: int) -> Stops:
        problem, weights = self.problem, self.problem.parameters
        capacity = np.array([truck.capacity for truck in problem.trucks], dtype=np.int64)
        # A fixed stop may ask for more bikes than its truck holds.
        fixed_bikes = (stop.bikes for stop in problem.idle_plan().stops())
        levels = max([1, *capacity, *fixed_bikes]) + 1
        spaces = [getattr(truck, load.space) for truck in problem.trucks for load in LOADS]
        stops = Stops(
            np.zeros(rows, STOP),
            self.layers,
            station_offer=np.zeros((self.layers * rows, 2, levels), dtype=np.float32),
            truck_offer=np.zeros((self.layers * rows, 2, levels), dtype=np.float32),
            load_after=np.zeros((self.layers * rows, levels), dtype=np.float32),
            cost_to_go_before=np.zeros((self.layers * rows, levels), dtype=np.float32),
            spare_offer=np.zeros((2, levels), dtype=np.float32),
            spare_costs=np.zeros(levels),
            capacity=capacity,
            space=np.array(spaces, dtype=np.int64).reshape(-1, len(LOADS)),
            shortfall_cost=float(weights.goal_cost if problem.stakes else 0),
            shortage_cost=float(weights.shortage_cost),
            blocked_cost=float(weights.blocked_cost if problem.stakes else 0),
        )
        stops.table["step"] = NONE
        stops.table["fixed"][: self.sentinels] = True
        for n, truck in enumerate(problem.trucks):
            start, end = stops.table[2 * n], stops.table[2 * n + 1]
            start["truck"] = end["truck"] = n
            start["station"], start["cargo"] = truck.start, Cargo.of(truck)
            start["arrival"] = start["departure"] = problem.leaves_at(truck)
            end["station"] = NONE if truck.end is None else truck.end
            end["arrival"], end["previous"] = truck.until, 2 * n
            if problem.stakes is not None:
                stops.cost_to_go_before[2 * n + 1] = np.arange(levels) * weights.home_cost
            for layer in range(self.layers):
                load = sweeps.change_in(layer, truck.load, truck.electric_load)
                stops.load_after[sweeps.row_of(stops, layer, 2 * n), load] = 1
        return stops

    def _route(self, records: Records, fixed_stops: Route) -> Route:
        fixed, route = iter(fixed_stops), []
        columns = records[["fixed", "station", "arrival", "change", "electric", "target"]].tolist()
        for row, tasks in zip(columns, records["tasks"].tolist(), strict=True):
            is_fixed, station, arrival, change, electric, target = row
            target = max(target - tasks[DOCKING], 0)
            has_target = change and self.problem.has_riders[station]
            stop = Stop.moving(station, arrival, change, target if has_target else None)
            stop = stop.with_ebikes(abs(electric))
            if any(tasks):
                stop = stop.with_work({t.key: n for t, n in zip(UPKEEP_TASKS, tasks, strict=True)})
            route.append(next(fixed) if is_fixed else stop)
        return tuple(route)
