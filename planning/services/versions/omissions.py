"""Explains what a plan leaves out: stations, end stations and whole shifts."""

from collections.abc import Iterator, Mapping

import numpy as np

from planning.engine.model.clock import DAY_SECONDS
from planning.engine.model.problem import Problem, Truck
from planning.engine.model.timetable import finish_time
from planning.engine.support.arrays import Bools

from ..loading.day import PlanningDay
from ..loading.stations.states import named

NOTHING_PAYS = "No move pays for its cost, so the trucks stay where they are."
NOT_NEEDED = "no further move pays for its cost"


def omissions(day: PlanningDay, present: Problem, stops: Mapping[int, int]) -> list[str]:
    """Notes on idle trucks and unreachable places. `stops` counts each truck's in the whole day."""
    trucks = {n: day.problem.trucks[n] for n in stops}
    reach = {n: _within_reach(day.problem, truck) for n, truck in trucks.items()}
    late = {n: note for n, truck in trucks.items() if (note := _late_home(day, truck))}
    causes = {
        n: _why_idle(present, truck, reach[n])
        for n, truck in trucks.items()
        if not stops[n] and n not in late
    }
    notes = [*late.values(), *_out_of_reach(day, list(reach.values()))]
    if NOT_NEEDED in causes.values() and not any(stops.values()):
        notes.append(NOTHING_PAYS)
        causes = {n: cause for n, cause in causes.items() if cause != NOT_NEEDED}
    for cause in dict.fromkeys(causes.values()):
        names = ", ".join(trucks[n].name for n in causes if causes[n] == cause)
        notes.append(f"No work for {names}: {cause}.")
    return notes


def is_planners_judgement(note: str) -> bool:
    """Whether a note says that no move pays, which a dispatcher's edit may make untrue."""
    return note == NOTHING_PAYS or note.endswith(f"{NOT_NEEDED}.")


def _within_reach(problem: Problem, truck: Truck) -> Bools:
    """The stations at which its shift has time for one stop."""
    drives = problem.network.drive_seconds
    there_and_home = drives[truck.start] + (0 if truck.end is None else drives[:, truck.end])
    paused = sum(
        max(min(ends, truck.until) - max(starts, truck.ready), 0) for starts, ends in truck.breaks
    )
    return there_and_home + problem.rules.service_seconds(1) <= truck.until - truck.ready - paused


def _late_home(day: PlanningDay, truck: Truck) -> str:
    problem = day.problem
    if truck.end is None or (home := finish_time(problem, truck, None)) <= truck.until:
        return ""
    clock, moment = day.system.units.clock, problem.day.moment
    when = f"before {clock(moment(home))}" if home < truck.until + DAY_SECONDS else "at all"
    return (
        f"{truck.name} cannot reach its end station, {day.stations[truck.end]}, {when}, "
        f"and its shift ends at {clock(moment(truck.until))}. "
        "Lengthen the shift, or choose a nearer end station."
    )


def _out_of_reach(day: PlanningDay, reach: list[Bools]) -> Iterator[str]:
    """A note on the stations that no truck can reach, unless none can reach any station."""
    reached = np.any(reach, axis=0)
    missed = np.flatnonzero(_has_riders(day.problem) & ~reached).tolist() if reached.any() else []
    if missed := [station for station in missed if day.problem.admits_trucks[station]]:
        yield (
            f"No truck can reach {named(day.stations, missed)} within its shift. "
            "Check the position and the roads."
        )


def _why_idle(problem: Problem, truck: Truck, reach: Bools) -> str:
    public = [n for n, place in enumerate(problem.places) if place.has_riders]
    allowed = [station for station in public if problem.may_visit(truck, station)]
    has_bikes = problem.stock.any() or any(other.load for other in problem.trucks)
    if truck.until <= problem.now:
        return "the shift is over"
    if not problem.admits_trucks[public].any():
        return "every station is closed"
    if not allowed:
        return "the district has no open station"
    if not reach[allowed].any() or truck.until < problem.now + problem.rules.service_seconds(1):
        return "the shift is too short for any stop"
    if not truck.capacity and problem.upkeep is None:
        return "only batteries fit on board, and none is known to be low"
    return NOT_NEEDED if has_bikes else "there are no bikes to move"


def _has_riders(problem: Problem) -> Bools:
    return np.asarray((problem.demand.rentals + problem.demand.returns).any(axis=1))
