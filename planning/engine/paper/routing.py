"""Table 4, SolveRouting: for one carrier, a shortest path over time."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import PlanningError
from .instance import Instance, longest_legs
from .schedule import ON_THE_ROAD, free_places


def best_path(instance: Instance, carrier: int, prizes: Floats, free: Bools) -> tuple[float, Ints]:
    """The places that collect most `prizes[t, s]` net of travel, under constraints (5) and (9)."""
    cost, leg_steps = instance.roads
    steps, _, count = instance.shape
    longest = longest_legs(instance.carriers.on_duty)[:, carrier]
    station = np.arange(count)
    # Staying wins a tie, so that a carrier never drives for nothing.
    tie_break = 1e-9 * np.eye(count)
    to_come = np.full((steps + 1 + leg_steps.max(), count), -np.inf)
    to_come[steps, free[steps]] = 0
    onward = np.empty((steps, count), np.int64)
    for t in reversed(range(steps)):
        legs = np.where(leg_steps <= longest[t], to_come[t + leg_steps, station] - cost, -np.inf)
        np.fill_diagonal(legs, to_come[t + 1])
        onward[t] = (legs + tie_break).argmax(axis=1)
        to_come[t] = np.where(free[t], prizes[t] + legs[station, onward[t]], -np.inf)

    t, here = 0, int(to_come[0].argmax())
    value, places = float(to_come[0, here]), np.full(steps + 1, ON_THE_ROAD)
    if value == -np.inf:
        raise PlanningError(
            "The model is infeasible: a carrier has no route to its end station. Lengthen its "
            "shift, or plan with the method search."
        )
    while t < steps:
        places[t], there = here, onward[t, here]
        t, here = t + leg_steps[here, there], there
    places[steps] = here
    return value, places


def solve_routing(instance: Instance, prizes: Floats) -> tuple[float, Ints]:
    """The slave without constraint (6). That is a relaxation, so the dual bound stays valid."""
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
    """Carriers stay where they are, or make their way to their depots."""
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
