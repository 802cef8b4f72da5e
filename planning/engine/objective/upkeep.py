"""Upkeep, such as swaps and collections: how much work a crew will find, and what it is worth.

A kind is a place in `UPKEEP_TASKS`. Kinds that work on the same bikes share their backlog.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..model.cargo import Cargo
from ..model.clock import SLOT_SECONDS
from ..model.loads import BIKES, FLAT, LOADS, sharing_space
from ..model.plan import Plan
from ..model.problem import Problem, Truck
from ..model.tasks import UPKEEP_TASKS, Task, Work
from ..support.arrays import Floats

DUE, GROWTH, LOW = range(3)
# The field of `Upkeep` that says how many more of each kind of unusable bike come in an hour.
GROWS_BY = {"flat": "draining", "broken": "breaking"}
# [kind, load]: 1 where a task uses up a supply or takes a place, and -1 where it frees a place.
USES = np.array(
    [
        [(task.load is load) * (-task.sign if load.is_supply else task.sign) for load in LOADS]
        for task in UPKEEP_TASKS
    ]
)


def backlogs(problem: Problem) -> Floats:
    """The bikes DUE at the day's start, their GROWTH a second, and LOW, by [kind, station]."""
    table, upkeep = np.zeros((len(UPKEEP_TASKS), len(problem.network), 3)), problem.upkeep
    for task, rows in zip(UPKEEP_TASKS, table, strict=True) if upkeep else ():
        if not (task.works_on and _is_possible(problem, task)):
            continue
        urgent, *others = task.works_on
        rows[:, GROWTH] = getattr(upkeep, GROWS_BY[urgent]) / 3600
        rows[:, DUE] = getattr(upkeep, urgent) - rows[:, GROWTH] * problem.now
        rows[:, LOW] = sum(getattr(upkeep, bikes) for bikes in others)
        rows[[not (place.has_riders and task.suits(place)) for place in problem.places]] = 0
    return table


def can_do(truck: Truck, task: Task) -> bool:
    if task.load is FLAT and not truck.moves_flat:
        return False
    return task.load is None or getattr(truck, task.load.space) > 0


def _is_possible(problem: Problem, task: Task) -> bool:
    return task.scope in problem.scope and any(can_do(truck, task) for truck in problem.trucks)


def work_found(backlog: Floats, at: int, tasks: float, low_share: float) -> float:
    """The unusable bikes that a station's first tasks meet. A low battery counts for a share."""
    due = np.floor(backlog[DUE] + backlog[GROWTH] * at + 0.5)  # no crew is sent for half a bike
    return min(tasks, due) + low_share * min(max(tasks - due, 0.0), backlog[LOW])


def rides_a_bike(problem: Problem) -> float:
    """The rides in a day, for each bike that is docked."""
    return float((problem.tomorrow or problem.demand).rentals.sum() / max(problem.stock.sum(), 1))


def task_worth(
    problem: Problem, empty: Floats, full: Floats, ebike: Floats | float = 0.0
) -> Floats:
    """What one task is worth, by [kind, station, half hour], given the chances of outages.

    It gives its station a bike or a dock, which saves one rider today if any would have failed.
    A bike that returns to service is also worth what one more `ebike` is there.
    """
    no_bike, no_dock = problem.demand.rentals * empty, problem.demand.returns * full
    failing = np.stack([no_bike if task.returns_to_service else no_dock for task in UPKEEP_TASKS])
    still_to_fail = np.cumsum(failing[:, :, ::-1], axis=2)[:, :, ::-1]
    waited = np.maximum(np.arange(problem.day.slots) - problem.now / SLOT_SECONDS, 0)
    later = _worth_in_service(problem) * (1 - waited / problem.parameters.patience_slots)
    shares = [problem.parameters.charged_share if t.load is FLAT else 1 for t in UPKEEP_TASKS]
    revives = np.array([task.returns_to_service for task in UPKEEP_TASKS])[:, None, None]
    return 1 - np.exp(-still_to_fail) + np.reshape(shares, (-1, 1, 1)) * later + revives * ebike


def cargo_prices(problem: Problem) -> Floats:
    """What a supply, or a bike's place, is worth later in a shift, by [load, truck, half hour]."""
    weights, starts = problem.parameters, np.arange(problem.day.slots) * SLOT_SECONDS
    shifts = [(problem.leaves_at(truck), truck.until) for truck in problem.trucks]
    ready, until = np.reshape(shifts, (-1, 2)).T[:, :, None]
    hours_left = np.maximum(until - np.maximum(starts, ready), 0) / 3600
    prices, backlog = np.zeros((len(LOADS), *hours_left.shape)), backlogs(problem).sum(axis=1)
    due = backlog[:, DUE] + backlog[:, GROWTH] * problem.day.seconds
    for load in LOADS:
        if load.is_supply:
            held = np.reshape([getattr(truck, load.space) for truck in problem.trucks], (-1, 1))
            wanted = due[[task.load is load for task in UPKEEP_TASKS]].sum()
            wanted_later = wanted * hours_left / max(hours_left[:, 0].sum(), 1)
            # A battery that may be wanted for a flat bike is not spent on a low one.
            scarcity = np.clip(2 * wanted_later / np.maximum(held, 1) - 1, 0, 1)
            prices[load.index] = weights.low_battery_share * _worth_in_service(problem) * scarcity
        elif load is FLAT:
            worth = weights.charged_share * _worth_in_service(problem)
            place = weights.place_cost * np.minimum(hours_left, weights.flat_hours)
            prices[load.index] = place + weights.docking_share * worth
        elif load is not BIKES and load in sharing_space(BIKES):
            prices[load.index] = weights.place_cost * hours_left
    return prices


def cost_of_upkeep(problem: Problem, plan: Plan) -> float:
    """The price of the cargo that a plan's tasks use, less their worth, in failures."""
    prices, total = problem.stakes, 0.0
    if prices is None or problem.upkeep is None:
        return total
    backlog, low_share = backlogs(problem), problem.parameters.low_battery_share
    earlier: Counter[tuple[str, int]] = Counter()
    for at, truck, station, done, restocked in sorted(_work(problem, plan), key=lambda row: row[0]):
        slot = min(at // SLOT_SECONDS, problem.day.slots - 1)
        total -= float(prices.cargo_price[:, truck, slot] @ restocked)
        for kind, task in enumerate(UPKEEP_TASKS):
            if count := done.get(task.key):
                bikes, there = (task.backlog, station), backlog[kind, station]
                before = work_found(there, at, earlier[bikes], low_share)
                earlier[bikes] += count
                found = work_found(there, at, earlier[bikes], low_share) - before
                total += count * float(USES[kind] @ prices.cargo_price[:, truck, slot])
                total -= found * prices.task_worth[kind, station, slot]
    return float(total)


def _worth_in_service(problem: Problem) -> float:
    """What a bike and its dock are worth over the days to come."""
    return problem.parameters.mended_worth * rides_a_bike(problem)


def _work(problem: Problem, plan: Plan) -> Iterator[tuple[int, int, int, Work, list[int]]]:
    """Each stop's time, truck and station, the tasks that its cargo allows, and its restocking."""
    for n, (truck, route) in enumerate(zip(problem.trucks, plan.routes, strict=True)):
        cargo = Cargo.of(truck)
        for stop in route:
            found = cargo.on_arrival(problem, truck, stop.station)
            restocked = [abs(new - old) for new, old in zip(found, cargo, strict=True)]
            done, cargo = found.worked(truck, stop.tasks)
            yield max(stop.arrival, problem.now), n, stop.station, done, restocked
