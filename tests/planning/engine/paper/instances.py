"""Problems small enough for gurobipy's bundled licence, and for trying every plan."""

import importlib.util
from dataclasses import replace

import numpy as np
import pytest

from planning.engine.methods import solve
from planning.engine.model.budget import Budget
from planning.engine.model.demand import Demand
from planning.engine.model.paper_options import Options
from planning.engine.model.problem import Truck
from tests.planning.engine.problems import street_problem

needs_gurobi = pytest.mark.skipif(
    not importlib.util.find_spec("gurobipy"), reason="gurobipy is not installed"
)
BACKENDS = ["highs", pytest.param("gurobi", marks=needs_gurobi)]


def solved(problem, method, solver="highs", iterations=None, **options):
    return solve(problem, method, Budget(60, iterations, solver=solver, paper=Options(**options)))


def street_of(docks, stock, rides, ride_seconds=1800, **fields):
    """By default every ride ends exactly one step later, which keeps sums by hand simple."""
    problem = street_problem(docks, stock, rides, **fields)
    flows = replace(problem.demand.flows, seconds=np.full(len(rides), ride_seconds))
    return replace(problem, demand=Demand.from_flows(flows, len(docks), problem.day.slots))


def empty_station(**fields):
    """A has the truck and 8 bikes. B, a kilometre off, has none, and 6 riders for C at 06:30."""
    return street_of([10, 10, 10], [8, 0, 0], [(3, 1, 2, 6)], **{"hours": 3} | fields)


def small_random(seed, stations=4, hours=3, trucks=2, capacity=4):
    random = np.random.default_rng(seed)
    docks = random.integers(2, 7, stations)
    rides = [
        (random.integers(2 * hours), *random.integers(stations, size=2), random.uniform(0.5, 4))
        for _ in range(2 * stations * hours)
    ]
    fleet = tuple(
        Truck(f"Truck {n}", capacity, n, 0, hours * 3600, load=int(random.integers(capacity + 1)))
        for n in range(trucks)
    )
    stock = random.integers(docks + 1)
    return street_of(docks, stock, rides, 1200, hours=hours, trucks=fleet, km_apart=0.8)


def moves(plan):
    return [[(stop.station, stop.load_change) for stop in route] for route in plan.routes]
