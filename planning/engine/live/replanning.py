"""Decides what a replan may change, and when that pays, for live service and studies alike."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from ..methods import solve
from ..methods.supply import shortfall
from ..model.budget import Budget
from ..model.cargo import Cargo, Counts
from ..model.plan import Plan, Route, Solution, Stop
from ..model.problem import Problem, Truck
from ..model.timetable import drivable_plan, retimed
from ..objective.stability import UNDONE_SECONDS, is_same
from ..objective.terms import expected_gains, for_planning

# Drivers set off early and look at their phones late, so a departure this near counts as made.
NOTICE_SECONDS = 300
# What a revision must save, in failures, for each driver whose route it changes.
WORTH_A_CHANGE = 0.05


@dataclass(frozen=True)
class TruckProgress:
    """How far a truck has come, and what it has been told to do next."""

    station: int  # where it last worked, or where it starts
    free_at: int  # when it was done there, or will be
    counts: Counts  # of its cargo; a load that is left out is as its shift began
    ahead: Route = ()
    pinned: frozenset[str] = frozenset()  # keys of stops in `ahead`
    eta: int | None = None  # at its next stop, if it has been seen on the road
    is_out: bool = False
    keeps_route: bool = False  # its crew drives from a printout, which no replan can reach
    moves_flat: bool = True

    def placed(self, truck: Truck) -> Truck:
        """The truck where and when it is free next, with its cargo and no stops."""
        loaded, ready = truck.carrying(self.cargo(truck)), max(truck.ready, self.free_at)
        return replace(
            loaded, start=self.station, ready=ready, fixed=(), moves_flat=self.moves_flat
        )

    def sent_along(self, route: Route, now: int) -> "TruckProgress":
        """A copy with other stops ahead. For a new next stop, the truck sets out afresh."""
        if [stop.key for stop in route[:1]] == [stop.key for stop in self.ahead[:1]]:
            return replace(self, ahead=route)
        return replace(self, ahead=route, eta=None, free_at=max(self.free_at, now))

    def cargo(self, truck: Truck) -> Cargo:
        return Cargo.of(truck).counted(truck, self.counts)


@dataclass(frozen=True, eq=False)
class Situation:
    """The rest of the day as a problem, and the plan in force cut to what can still be driven."""

    problem: Problem
    in_force: Plan
    needs_repair: bool  # whether drivers hold stops that are no longer in `in_force`
    other_day_trucks: tuple[Truck, ...] = ()  # see `solve_among`


@dataclass(frozen=True)
class Verdict:
    """The plan to follow from now: the proposal if it pays, or else the plan in force."""

    plan: Plan
    gain: float  # of the proposal over the plan in force, in money
    pays: bool


def lately(stops: Iterable[Stop], now: int) -> Route:
    return tuple(stop for stop in stops if stop.arrival > now - UNDONE_SECONDS)


def rest_of_day(present: Problem, progress: Sequence[TruckProgress]) -> Problem:
    """The problem with its trucks as they are now. `present` has them as their shifts began."""
    pairs = zip(present.trucks, progress, strict=True)
    trucks = tuple(truck_now(present, truck, where) for truck, where in pairs)
    return replace(present, trucks=trucks)


def situation_of(
    present: Problem,
    progress: Sequence[TruckProgress],
    other_day_trucks: tuple[Truck, ...] = (),
    answer_in: int = 0,
) -> Situation:
    """The situation that a replan starts from, if crews hear of it in `answer_in` seconds."""
    notice = NOTICE_SECONDS + answer_in if present.now else 0
    trucks = tuple(
        _on_its_printout(present, truck, where)
        if where.keeps_route
        else truck_now(present, truck, where, notice)
        for truck, where in zip(present.trucks, progress, strict=True)
    )
    problem = replace(present, trucks=trucks)
    in_force = drivable_plan(problem, [where.ahead for where in progress])
    told = sum(len(where.ahead) for where in progress)
    return Situation(problem, in_force, in_force.stop_count < told, other_day_trucks)


def solve_among(
    problem: Problem,
    other_day_trucks: Sequence[Truck],
    method: str,
    budget: Budget,
    initial: Plan | None = None,
) -> Solution:
    """Solve a problem while other trucks make `fixed` stops that belong to another day's plan."""
    whole = _with_other_day_trucks(problem, other_day_trucks)
    solution = solve(whole, method, budget, initial and _with_other_day_routes(initial, whole))
    return replace(solution, plan=Plan(solution.plan.routes[: len(problem.trucks)]))


def propose(situation: Situation, method: str, budget: Budget) -> Solution:
    """Solve the rest of the day. Stops that survive keep their keys."""
    problem, in_force = situation.problem, situation.in_force
    solution = solve_among(problem, situation.other_day_trucks, method, budget, in_force)
    routes = zip(problem.trucks, solution.plan.routes, in_force.routes, strict=True)
    keyed = tuple(tuple(_with_keys(truck, new, old)) for truck, new, old in routes)
    return replace(solution, plan=Plan(keyed))


def graft(situation: Situation, proposal: Plan, gone: Collection[str] = ()) -> Plan:
    """Fit a proposal to a situation that has moved on since it was made, without stops `gone`."""
    taken = {*gone, *(stop.key for truck in situation.problem.trucks for stop in truck.fixed)}
    wanted = [
        [stop for stop in route if not (stop.key and stop.key in taken)]
        for route in proposal.routes
    ]
    return drivable_plan(situation.problem, wanted)


def weigh(situation: Situation, proposal: Plan) -> Verdict:
    """Choose the proposal or the plan in force, by the objective and the cost of changes."""
    in_force = situation.in_force
    changed = sum(map(_differs, proposal.routes, in_force.routes))
    if not changed:
        return Verdict(in_force, 0.0, pays=False)
    whole = _with_other_day_trucks(situation.problem, situation.other_day_trucks)
    new, old = (_with_other_day_routes(plan, whole) for plan in (proposal, in_force))
    problem = for_planning(whole, old)
    with_new, with_old = expected_gains(problem, new, old)
    gain = with_new - with_old
    pays = gain > changed * WORTH_A_CHANGE * problem.rules.value_per_failure
    pays |= shortfall(whole, new) < shortfall(whole, old)  # a pin counts for more than a gain
    return Verdict(proposal if pays else in_force, gain, pays)


def _differs(one: Route, other: Route) -> bool:
    """Whether a driver could tell two routes apart, which a guess at the kinds does not allow."""
    told = ([replace(stop, expected_electric=0) for stop in route] for route in (one, other))
    return one != other and next(told) != next(told)


def _with_other_day_trucks(problem: Problem, other_day_trucks: Sequence[Truck]) -> Problem:
    """Add other days' trucks, with shifts that are over so that no method gives them more."""
    trucks = []
    for other in other_day_trucks:
        if other.fixed:
            there = replace(other, start=other.fixed[0].station, ready=0, until=0, end=None)
            trucks.append(replace(there, fixed=_within_day(problem, there, other.fixed)))
    return replace(problem, trucks=(*problem.trucks, *trucks)) if trucks else problem


def _with_other_day_routes(plan: Plan, whole: Problem) -> Plan:
    return Plan((*plan.routes, *whole.idle_plan().routes[len(plan.routes) :]))


def truck_now(present: Problem, truck: Truck, where: TruckProgress, notice: int = 0) -> Truck:
    """The truck now. Pins, hand-overs and a stop that it leaves for within `notice` are fixed."""
    is_on_shift = present.now > 0 and truck.ready <= present.now + notice
    truck = where.placed(truck)
    if where.is_out:
        return replace(truck, end=None, until=min(truck.until, present.now))
    ahead = where.ahead
    left_for: Route = ()
    if ahead and has_left(present, truck, where, present.now + notice):
        reached = _as_reached(present, truck, where)
        truck = replace(truck, start=reached.station, ready=reached.arrival)
        ahead, left_for = ahead[1:], (reached,)
    kept = (stop for stop in ahead if stop.key in where.pinned or stop.hands_over)
    fixed = _within_day(present, truck, (*left_for, *kept))
    return replace(
        truck,
        # A delay may carry even a fixed stop into a closure.
        fixed=tuple(stop for stop in fixed if not present.is_barred(stop)),
        promised=retimed(present, truck, (*left_for, *ahead)) if is_on_shift else (),
    )


def _on_its_printout(present: Problem, truck: Truck, where: TruckProgress) -> Truck:
    """The truck with every stop fixed and its shift over, so that no method gives it more."""
    pinned = replace(where, pinned=frozenset(stop.key for stop in where.ahead))
    truck = truck_now(present, truck, pinned)
    return replace(truck, end=None, until=min(truck.until, present.now), promised=())


def _within_day(problem: Problem, truck: Truck, stops: Iterable[Stop]) -> Route:
    return tuple(s for s in retimed(problem, truck, stops) if s.arrival < problem.day.seconds)


def has_left(present: Problem, truck: Truck, where: TruckProgress, by: int) -> bool:
    """Whether the truck has set out for its next stop by then.

    Unless seen on the road, it is taken to wait where it is for as long as it can.
    """
    if where.eta is not None:
        return True
    stop = where.ahead[0]
    reached = by + present.drive(truck.start, stop.station, by, truck)
    return truck.ready < by and reached > stop.arrival


def _as_reached(present: Problem, truck: Truck, where: TruckProgress) -> Stop:
    stop, eta = where.ahead[0], where.eta
    if eta is None:
        eta = truck.ready + present.drive(truck.start, stop.station, truck.ready, truck)
    return replace(stop, arrival=max(stop.arrival, eta, present.now))


def _with_keys(truck: Truck, route: Route, in_force: Route) -> Iterator[Stop]:
    """Give a new route's stops the keys of the same stops, whether in force or promised."""
    fixed = {stop.key for stop in truck.fixed}
    unclaimed = [stop for stop in (*in_force, *truck.promised) if stop.key not in fixed]
    for stop in route:
        if stop in truck.fixed:
            yield stop
            continue
        key = next((old.key for old in unclaimed if is_same(stop, old)), "")
        unclaimed = [old for old in unclaimed if old.key != key]
        yield replace(stop, key=key)
