"""The optimum by trying every route and every move, written apart from the product's models."""

from itertools import pairwise, product

import numpy as np
from scipy.optimize import linprog

from planning.engine.model.paper_options import Form
from planning.engine.paper.instance import HANDLING_COST


def best_profit(instance, form):
    steps, fleet, _ = instance.shape
    earned, best = {}, -np.inf
    for plans in product(*(_plans_of(instance, carrier) for carrier in range(fleet))):
        if any(len({path[t] for path, _ in plans}) < fleet for t in range(steps)):
            continue
        taken, cost = np.zeros(instance.stations.rentals.shape), 0.0
        for path, moves in plans:
            taken[range(steps), path] += moves
            cost += sum(instance.roads.cost[leg] for leg in pairwise(path))
            cost += HANDLING_COST * np.abs(moves).sum()
        if (key := taken.tobytes()) not in earned:
            earned[key] = _best_revenue(instance, form, taken)
        best = max(best, earned[key] - cost)
    return best


def _plans_of(instance, carrier):
    steps, _, stations = instance.shape
    carriers = instance.carriers
    start = int(carriers.may_be_at[0, carrier].argmax())
    return [
        ((start, *later), np.diff([carriers.load[carrier], *loads]))
        for later in product(range(stations), repeat=steps - 1)
        for loads in product(range(carriers.capacity[carrier] + 1), repeat=steps)
    ]


def _best_revenue(instance, form, taken):
    """A dense LP in x and the overflow, with each stock written out as a sum."""
    rides, stations = instance.rides, instance.stations
    (steps, count), flows = taken.shape, len(rides.step)
    ride, cell = np.arange(flows), np.arange(steps * count)
    change = np.zeros((steps + 1, count, flows + len(cell)))
    change[rides.step + 1, rides.origin, ride] -= 1
    docked = rides.docked
    change[rides.arrival[docked] + 1, rides.destination[docked], ride[docked]] += 1
    change[1 + cell // count, cell % count, flows + cell] -= 1
    stock, given = change.cumsum(axis=0), np.vstack([stations.stock, -taken]).cumsum(axis=0)

    x, origin = np.eye(flows, stock.shape[2]), (rides.step, rides.origin)
    share = rides.demand / stations.rentals[origin]
    later = stock[1:].reshape(len(cell), -1)
    left = np.vstack([x - share[:, None] * stock[origin], later, -later])
    right = [share * given[origin], (stations.docks - given[1:]).ravel(), given[1:].ravel()]
    alike = (rides.step[:, None] == rides.step) & (rides.origin[:, None] == rides.origin)
    proportions = (x - share[:, None] * (alike @ x)) * (form is Form.PROPORTIONAL)
    most_overflow = None if form is Form.PROPORTIONAL else 0
    result = linprog(
        np.concatenate([-rides.fare, np.full(len(cell), instance.overflow_cost)]),
        *(left, np.concatenate(right), proportions, np.zeros(flows)),
        bounds=[(0, demand) for demand in rides.demand] + [(0, most_overflow)] * len(cell),
    )
    return -result.fun if result.success else -np.inf
