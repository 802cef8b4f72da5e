"""Estimates how many e-bikes a crew moves at the stops that leave the kinds to it."""

from ..model.cargo import Cargo, cargoes
from ..model.clock import SLOT_SECONDS
from ..model.conditions import Kinds
from ..model.plan import Plan, Route, Stop
from ..model.problem import Problem, Truck

# A station that is expected to be empty holds, by chance, about so much of what riders bring.
STRAY_BIKES = 0.5

Bounds = tuple[int, int]  # the fewest and the most e-bikes on board


def with_expected_kinds(problem: Problem, plan: Plan) -> Plan:
    """The plan with each stop's `expected_electric`. A plan that passed the checker still does.

    A pick-up follows its station's expected mix, and a drop-off its truck's, as far as that leaves
    the truck the bikes that later stops name. Fixed stops stay as they are.
    """
    if problem.kinds is None:
        return plan
    stations = _StationMixes(problem, problem.kinds)
    routes = [list(route) for route in plan.routes]
    on_board = [Cargo.of(truck) for truck in problem.trucks]
    bounds = [_bounds(problem, *pair) for pair in zip(problem.trucks, plan.routes, strict=True)]
    turns = [(s.arrival, n, at) for n, route in enumerate(routes) for at, s in enumerate(route)]
    for _, n, at in sorted(turns):
        truck, stop, cargo = problem.trucks[n], routes[n][at], on_board[n]
        there = stations.share_at(stop)
        if stop.electric is None and stop not in truck.fixed:
            fewest, most = (bound - cargo.electric for bound in bounds[n][at])
            share = there if stop.pickup else cargo.electric / max(cargo.bikes, 1)
            change = min(max(round(share * stop.load_change), fewest), most)
            routes[n][at] = stop = stop.with_ebikes(abs(change))
        on_board[n] = after = cargo.after(problem, truck, stop)
        stations.give(stop.station, cargo.electric - after.electric, cargo.classic - after.classic)
    return Plan(tuple(map(tuple, routes)))


def _bounds(problem: Problem, truck: Truck, route: Route) -> list[Bounds]:
    """The e-bikes that may be on board after each stop, if the later stops are to move as many."""
    planned = [Cargo.of(truck), *cargoes(problem, truck, route)]
    bounds: list[Bounds] = []
    fewest, most = 0, planned[-1].bikes
    for stop, before, after in reversed([*zip(route, planned, planned[1:], strict=False)]):
        bounds.append((fewest, most))
        moved = after.bikes - before.bikes
        named = min(stop.split.electric, abs(moved)) * (1 if moved > 0 else -1)
        if stop.electric is None and stop not in truck.fixed:
            fewest, most = fewest - max(moved, 0), most - min(moved, 0)
        elif stop.electric is None:  # its guess gives way to what is on board
            fewest = fewest - named if fewest else 0
            most = most - named if most < after.bikes else before.bikes
        elif -moved < stop.dropoff:  # another mix would change by how much it falls short
            fewest = most = before.electric
        else:
            fewest, most = fewest - named, most - named
        fewest, most = max(fewest, 0), min(most, before.bikes)
    return bounds[::-1]


class _StationMixes:
    """Each station's e-bikes and classic bikes under mean demand. Ask in the order of time."""

    def __init__(self, problem: Problem, kinds: Kinds) -> None:
        self._problem, self._kinds = problem, kinds
        self._electric: list[float] = kinds.electric.tolist()
        self._classic: list[float] = (problem.stock - kinds.electric).tolist()
        self._flat = problem.upkeep.flat.tolist() if problem.upkeep else [0] * len(problem.stock)
        self._clock = [problem.now] * len(problem.stock)

    def share_at(self, stop: Stop) -> float:
        """The share of e-bikes that the crew finds, once it has swapped batteries."""
        station, day = stop.station, self._problem.day
        while self._clock[station] < min(stop.arrival, day.seconds):
            slot = self._clock[station] // SLOT_SECONDS
            until = min((slot + 1) * SLOT_SECONDS, stop.arrival)
            self._ride(station, slot, (until - self._clock[station]) / SLOT_SECONDS)
            self._clock[station] = until
        swapped = min(stop.swap, self._flat[station])
        self._flat[station] -= swapped
        self.give(station, swapped, 0)
        electric, classic = self._electric[station], self._classic[station]
        stray = STRAY_BIKES if self._problem.has_riders[station] else 0
        slot = min(stop.arrival // SLOT_SECONDS, day.slots - 1)
        brought = self._kinds.return_share[station, slot]
        return float(electric + stray * brought) / (electric + classic + stray or 1)

    def give(self, station: int, electric: float, classic: float) -> None:
        self._electric[station] = max(self._electric[station] + electric, 0)
        self._classic[station] = max(self._classic[station] + classic, 0)

    def _ride(self, station: int, slot: int, part: float) -> None:
        """Let the riders of this part of a half hour come and go."""
        demand, kinds, cell = self._problem.demand, self._kinds, (station, slot)
        rentals, returns = part * demand.rentals.item(cell), part * demand.returns.item(cell)
        wanted, brought = kinds.rental_share.item(cell), kinds.return_share.item(cell)
        electric, classic = self._electric[station], self._classic[station]
        room = self._problem.network.docks.item(station) - electric - classic
        returns = min(returns, max(room + rentals, 0))
        electric += returns * brought - rentals * wanted
        classic += returns * (1 - brought) - rentals * (1 - wanted)
        self._electric[station] = max(electric + kinds.switching * min(classic, 0), 0)
        self._classic[station] = max(classic + kinds.switching * min(electric, 0), 0)
