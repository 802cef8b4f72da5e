"""Adds upkeep to the plan of a method that only moves bikes."""

from ..model.cargo import Cargo, cargoes
from ..model.loads import BIKES
from ..model.plan import Plan, Stop
from ..model.problem import Problem, Truck
from ..model.tasks import Work, upkeep_tasks_in
from ..model.timetable import drivable_plan

Backlogs = dict[str, list[int]]  # each station's "flat" and "broken" bikes


def with_upkeep(problem: Problem, plan: Plan) -> Plan:
    """The plan with crews who see to the unusable bikes that they meet, as far as there is room.

    They take the flat bikes for which they have no battery, and dock them at the next charger.
    """
    if (upkeep := problem.upkeep) is None:
        return plan
    left = {
        name: (getattr(upkeep, name) * problem.has_riders).tolist() for name in ("flat", "broken")
    }
    routes = [list(route) for route in plan.routes]
    for truck, route in zip(problem.trucks, routes, strict=True):
        cargo, loads = Cargo.of(truck), [each.bikes for each in cargoes(problem, truck, route)]
        for position, stop in enumerate(route):
            if stop not in truck.fixed:
                fullest = cargo.with_count(BIKES, max(loads[position:]))
                work = _take_work(problem, truck, fullest, stop, left)
                route[position] = stop = cargo.fitted(problem, truck, stop.with_work(work))
            cargo = cargo.after(problem, truck, stop)
    return drivable_plan(problem, routes)


def _take_work(problem: Problem, truck: Truck, cargo: Cargo, stop: Stop, left: Backlogs) -> Work:
    """The upkeep that the cargo allows at a stop, which is taken off the bikes `left` there."""
    station, work = stop.station, {}
    spare_docks = max(int(problem.network.docks[station]) - stop.dropoff, 0)
    for task in upkeep_tasks_in(problem.scope):
        if task.suits(problem.places[station]):
            wanted = left[task.backlog][station] if task.backlog else spare_docks
            work[task.key] = count = cargo.allows(truck, task, wanted)
            cargo = cargo.after_task(task, count)
            if task.backlog:
                left[task.backlog][station] -= count
    return work
