"""Table 4, SolveRouting, which for one carrier is a shortest path over time."""

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.errors import PlanningError
from .decisions import ON_THE_ROAD, free_places
from .instance import Instance, Roads, longest_legs


def best_path(instance: Instance, carrier: int, prizes: Floats, free: Bools) -> tuple[float, Ints]:
    """The places that collect most `prizes[t, s]` net of travel, under constraints (5) and (9)."""
    stations = np.flatnonzero(free.any(axis=0))
    pairs = np.ix_(stations, stations)
    roads = Roads(instance.roads.cost[pairs], instance.roads.steps[pairs])
    longest = longest_legs(instance.carriers.on_duty)[:, carrier]
    values, onward = _backward_pass(roads, longest, prizes[:, stations], free[:, stations])
    t, here = 0, int(values.argmax())
    value, places = float(values[here]), np.full(len(free), ON_THE_ROAD)
    if value == -np.inf:
        raise PlanningError(
            "The model is infeasible: a carrier has no route to its end station. Lengthen its "
            "shift, or plan with the method search."
        )
    while t < len(onward):
        places[t], there = stations[here], onward[t, here]
        t, here = t + roads.steps[here, there], there
    places[t] = stations[here]
    return value, places


def solve_routing(instance: Instance, prizes: Floats) -> tuple[float, Ints]:
    """Route each carrier alone. Dropping constraint (6) is a relaxation, so the bound holds."""
    steps, carriers, _ = instance.shape
    total, places = 0.0, np.empty((steps + 1, carriers), np.int64)
    for v in range(carriers):
        free = instance.carriers.may_be_at[:, v]
        value, places[:, v] = best_path(instance, v, prizes[:, v], free)
        total += value
    return total, places


def feasible_routing(instance: Instance, prizes: Floats, places: Ints) -> Ints:
    """Routes that keep (6) as well: each carrier in turn steers clear of the others' `places`."""
    places = places.copy()
    for v in range(places.shape[1]):
        places[:, v] = best_path(instance, v, prizes[:, v], free_places(instance, places, v))[1]
    return places


def idle_routing(instance: Instance) -> Ints:
    """Routes on which carriers stay where they are, or only drive to their depots."""
    steps, carriers, count = instance.shape
    may_be_at = instance.carriers.may_be_at
    places = np.full((steps + 1, carriers), ON_THE_ROAD)
    if not may_be_at[1:-1].all():
        return feasible_routing(instance, np.zeros(instance.shape), places)
    for v in range(carriers):
        # Every carrier has a berth at its own start and depot, so these routes never clash.
        home = may_be_at[0, v] | (may_be_at[-1, v] & (may_be_at[-1, v].sum() == 1))
        places[:, v] = best_path(instance, v, np.zeros((steps, count)), may_be_at[:, v] & home)[1]
    return places


def _backward_pass(roads: Roads, longest: Ints, prizes: Floats, free: Bools) -> tuple[Floats, Ints]:
    """The value of starting at each station, and [t, s] where best to go next."""
    steps, count = prizes.shape
    station = np.arange(count)
    to_come = np.full((steps + 1 + roads.steps.max(), count), -np.inf)
    to_come[steps, free[steps]] = 0
    onward = np.empty((steps, count), np.int64)
    for t in reversed(range(steps)):
        arriving = to_come[t + roads.steps, station] - roads.cost
        legs = np.where(roads.steps <= longest[t], arriving, -np.inf)
        best, staying = legs.max(axis=1), to_come[t + 1]
        # Staying wins a tie, so that a carrier never drives for nothing.
        onward[t] = np.where(staying >= best, station, legs.argmax(axis=1))
        to_come[t] = np.where(free[t], prizes[t] + np.maximum(best, staying), -np.inf)
    return to_come[0], onward
