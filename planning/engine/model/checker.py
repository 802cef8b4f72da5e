"""The one test that every plan passes before it is stored, whoever made it."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from stations.plurals import counted

from ..support.errors import PlanningError
from .cargo import Cargo
from .plan import Plan, Route, Stop
from .problem import Problem, Truck
from .tasks import DROPOFF, TAKES_ON, TASKS, UPKEEP_TASKS
from .timetable import finish_time


class Fault(StrEnum):
    WRONG_TRUCKS = "wrong trucks"
    UNKNOWN_STATION = "unknown station"
    CLOSED_STATION = "closed station"
    BANNED = "banned"
    OUTSIDE_DISTRICT = "outside the district"
    BAD_QUANTITY = "bad quantity"
    BAD_TARGET = "bad target"
    WRONG_PLACE = "wrong place"
    OVER_CAPACITY = "over capacity"
    TOO_FEW_ON_BOARD = "too few on board"
    TOO_FAST = "too fast"
    DURING_BREAK = "during a break"
    OUTSIDE_SERVICE = "outside service"
    OUTSIDE_SHIFT = "outside the shift"
    FIXED_STOP_CHANGED = "fixed stop changed"


@dataclass(frozen=True)
class Violation:
    fault: Fault
    truck: str
    position: int | None  # of the stop in its route, from 0
    detail: str

    def __str__(self) -> str:
        where = self.truck if self.position is None else f"{self.truck}, stop {self.position + 1}"
        return f"{where}: {self.detail}"


class InvalidPlan(PlanningError):
    def __init__(self, violations: list[Violation]) -> None:
        self.violations = violations
        listed = "; ".join(map(str, violations[:5]))
        more = f"; and {len(violations) - 5} more" if len(violations) > 5 else ""
        super().__init__(f"The plan cannot be driven. {listed}{more}.")

    def __reduce__(self) -> tuple[type, tuple[list[Violation]]]:
        return InvalidPlan, (self.violations,)


def violations(problem: Problem, plan: Plan) -> list[Violation]:
    if len(plan.routes) != len(problem.trucks):
        detail = f"{counted(len(plan.routes), 'route')} for {counted(len(problem.trucks), 'truck')}"
        return [Violation(Fault.WRONG_TRUCKS, "The plan", None, detail)]
    return [
        Violation(fault, truck.name, position, detail)
        for truck, route in zip(problem.trucks, plan.routes, strict=True)
        for fault, position, detail in _route_faults(problem, truck, route)
    ]


def require_valid(problem: Problem, plan: Plan) -> None:
    if found := violations(problem, plan):
        raise InvalidPlan(found)


def _route_faults(
    problem: Problem, truck: Truck, route: Route
) -> Iterator[tuple[Fault, int | None, str]]:
    here, leaving, cargo = truck.start, problem.leaves_at(truck), Cargo.of(truck)
    for position, stop in enumerate(route):
        if not 0 <= stop.station < len(problem.network):
            yield Fault.UNKNOWN_STATION, position, "the station is unknown"
            return
        faults = [*_timing_faults(problem, truck, here, leaving, stop)]
        # A fixed stop was sound when it was fixed; the day may have overtaken it since.
        if stop not in truck.fixed:
            faults += [*_hours_faults(problem, truck, stop), *_place_faults(problem, truck, stop)]
            on_board = cargo.on_arrival(problem, truck, stop.station)
            faults += [*_work_faults(problem, stop), *_cargo_faults(truck, on_board, stop)]
        yield from ((fault, position, detail) for fault, detail in faults)
        here, leaving = stop.station, problem.departure(stop)
        cargo = cargo.after(problem, truck, stop)

    if tuple(stop for stop in route if stop in truck.fixed) != truck.fixed:
        yield Fault.FIXED_STOP_CHANGED, None, "a stop that must stay is missing or changed"
    if route and route[-1] not in truck.fixed and leaving <= truck.until:
        late = finish_time(problem, truck, route[-1]) - truck.until
        if late > 0:
            yield Fault.OUTSIDE_SHIFT, None, f"reaches its end station {late} s after its shift"


def _timing_faults(
    problem: Problem, truck: Truck, here: int, leaving: int, stop: Stop
) -> Iterator[tuple[Fault, str]]:
    reached = leaving + problem.drive(here, stop.station, leaving, truck)
    if stop.arrival < reached:
        yield Fault.TOO_FAST, f"arrives {reached - stop.arrival} s sooner than the truck can"


def _hours_faults(problem: Problem, truck: Truck, stop: Stop) -> Iterator[tuple[Fault, str]]:
    if not 0 <= stop.arrival < problem.day.seconds:
        yield Fault.OUTSIDE_SERVICE, "falls outside the service hours"
    if stop.arrival < truck.ready or problem.departure(stop) > truck.until:
        yield Fault.OUTSIDE_SHIFT, "falls outside the shift"
    if truck.work_start(stop.arrival, problem.work_seconds(stop)) != stop.arrival:
        yield Fault.DURING_BREAK, "overlaps a break"


def _place_faults(problem: Problem, truck: Truck, stop: Stop) -> Iterator[tuple[Fault, str]]:
    label = problem.network.label(stop.station)
    if not problem.places[stop.station].admits_trucks:
        yield Fault.CLOSED_STATION, f"{label} is closed"
    elif not problem.may_visit(truck, stop.station):
        yield Fault.OUTSIDE_DISTRICT, f"{label} is outside the truck's district"
    if ban := problem.ban_on(stop):
        start, end = map(problem.day.moment, (ban.start, ban.end))
        yield Fault.BANNED, f"no trucks may come to {label} from {start:%H:%M} until {end:%H:%M}"


def _work_faults(problem: Problem, stop: Stop) -> Iterator[tuple[Fault, str]]:
    docks, label = problem.network.docks[stop.station], problem.network.label(stop.station)
    if negative := [task.words.verb for task in UPKEEP_TASKS if getattr(stop, task.key) < 0]:
        yield Fault.BAD_QUANTITY, f"{negative[0]} fewer than none"
    elif min(stop.pickup, stop.dropoff) != 0 or not problem.has_work(stop):
        yield Fault.BAD_QUANTITY, "must either pick up or drop off at least one bike"
    elif stop.bikes > docks:
        yield (
            Fault.BAD_QUANTITY,
            f"moves {counted(stop.bikes, 'bike')}, but {label} has {counted(docks, 'dock')}",
        )
    if stop.electric is not None and not 0 <= stop.electric <= stop.bikes:
        among = counted(stop.bikes, "bike")
        yield Fault.BAD_QUANTITY, f"moves {counted(stop.electric, 'e-bike')} among {among}"
    for task in UPKEEP_TASKS:
        if getattr(stop, task.key) and not task.suits(place := problem.places[stop.station]):
            why = f"bikes {'charge' if place.charges else 'do not charge'} there"
            if task.at_charger == place.charges:
                why = "crews leave all their flat bikes there"
            yield Fault.WRONG_PLACE, f"no {task.words.noun} is possible at {label}, since {why}"
    if stop.target is not None and not 0 <= stop.target <= docks:
        yield (
            Fault.BAD_TARGET,
            f"aims at {counted(stop.target, 'bike')}, but {label} has {counted(docks, 'dock')}",
        )


def _cargo_faults(truck: Truck, cargo: Cargo, stop: Stop) -> Iterator[tuple[Fault, str]]:
    for task in TASKS:
        asked = getattr(stop, task.key)
        possible = cargo.allows(truck, task, asked, stop.split)
        if task.load and possible < asked:
            work = f"{task.words.verb} {counted(asked, *task.load.unit)}"
            if task.sign == TAKES_ON:
                yield Fault.OVER_CAPACITY, f"{work} with room for {possible}"
            elif task is DROPOFF and stop.electric is not None:
                work = f"drops off {stop.electric} electric and {asked - stop.electric} classic"
                has = f"{cargo.electric} and {cargo.classic}"
                yield Fault.TOO_FEW_ON_BOARD, f"{work} with {has} on board"
            else:
                yield Fault.TOO_FEW_ON_BOARD, f"{work} with {possible} on board"
        cargo = cargo.after_task(task, possible, stop.split)
