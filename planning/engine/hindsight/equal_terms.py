"""Gives DRRP the same task and the same bikes that the real crews had."""

from dataclasses import replace

import numpy as np

from ..model.contract import Contract
from ..model.problem import Problem


def of_one_kind(problem: Problem) -> Problem:
    """The problem without kinds and upkeep, which all three ways take from the real days."""
    clauses = [c for c in problem.contract.clauses if not c.kind] if problem.contract else []
    return replace(
        problem,
        trucks=tuple(replace(truck, electric_load=0) for truck in problem.trucks),
        goals=tuple(goal for goal in problem.goals if not goal.kind),
        contract=Contract(clauses) if clauses else None,
        kinds=None,
        upkeep=None,
        chargers=frozenset(),
    )


def with_spares(problem: Problem, bikes: int) -> tuple[Problem, int]:
    """The problem with so many spare bikes at depots or on trucks, and how many found no room."""
    stock, docks, trucks = problem.stock.copy(), problem.network.docks, []
    at_hand = int(stock[~problem.has_riders].sum()) + sum(truck.load for truck in problem.trucks)
    lacking = max(bikes - at_hand, 0)
    if problem.depots:
        stock[min(problem.depots)] += lacking
        docks, lacking = np.maximum(docks, stock), 0
    for truck in problem.trucks:
        taken = min(lacking, truck.capacity - truck.load)
        trucks.append(replace(truck, load=truck.load + taken))
        lacking -= taken
    network = replace(problem.network, docks=docks)
    return replace(problem, network=network, stock=stock, trucks=tuple(trucks)), lacking
