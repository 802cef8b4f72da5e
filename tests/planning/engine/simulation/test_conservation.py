"""In random cities, no method's plans or replans break a rule, or make or lose a bike."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from planning.engine.live import replanning
from planning.engine.methods import METHODS, solve
from planning.engine.model.budget import Budget
from planning.engine.model.cargo import Cargo
from planning.engine.model.checker import violations
from planning.engine.model.loads import BROKEN, FLAT
from planning.engine.simulation.replay import play_day
from planning.engine.simulation.simulator import Simulation

from ..problems import DATE
from .streets import random_days, troubled_mixed_problem

SEEDS = {"search": 4, "greedy": 4, "auto": 1, "milp": 1, "ldd": 1, "clustered": 1}
CASES = [(method, seed) for method in METHODS for seed in range(SEEDS[method])]
DATES = DATE, DATE + dt.timedelta(days=1)


def census(stations, cargoes, riding, broken_ebikes, in_repair=0, ebikes_in_repair=0):
    """The e-bikes and the classic bikes, wherever they are."""
    flat = stations.upkeep.flat.sum() + sum(cargo[FLAT.index] for cargo in cargoes)
    broken = stations.upkeep.broken.sum() + sum(cargo[BROKEN.index] for cargo in cargoes)
    working = stations.stock.sum() + sum(cargo.bikes for cargo in cargoes) + len(riding)
    electric = stations.kinds.electric.sum() + sum(cargo.electric for cargo in cargoes)
    electric += riding.is_electric.sum() + flat + broken_ebikes + ebikes_in_repair
    return electric, working + flat + broken + in_repair - electric


def census_at(day, now):
    begun = day.rides()
    riding = begun[begun.end >= day.problem.day.start_epoch + now]
    in_repair = day.in_repair, day.flat_in_repair
    return census(day.as_it_stands(now), day.cargoes, riding, day.wear.broken_ebikes, *in_repair)


def budget_for(method, seed):
    if method in ("search", "greedy"):
        return Budget(iterations=40, seed=seed, threads=1)
    return Budget(iterations=1, seed=seed, threads=1, effort=1, solver="highs")


@pytest.mark.parametrize(("method", "seed"), CASES)
def test_each_kind_is_conserved_over_days_and_every_plan_passes_the_checker(
    method, seed, monkeypatch
):
    def checked(problem, *arguments):
        solution = solve(problem, *arguments)
        assert violations(problem, solution.plan) == []
        return solution

    monkeypatch.setattr(replanning, "solve", checked)
    is_quick = SEEDS[method] > 1
    days, left = random_days(seed, 9 if is_quick else 3, DATES[: 1 + is_quick]), None
    at_first = census_at(Simulation(*days[0]), 0)

    for problem, trips in days:
        options = {"replan_every": 5000, "carried": left, "until": 24 * 3600}
        played = play_day(problem, trips, method, budget_for(method, seed), **options)
        left, repairs = played.left, played.left.repairs

        assert played.replans > 1
        unusable = repairs.broken_ebikes, repairs.bikes, repairs.electric
        assert census(left.stations, left.cargoes.values(), left.riding, *unusable) == at_first


@pytest.mark.parametrize("seed", range(8))
def test_each_kind_and_each_dock_is_conserved_at_every_hour(seed):
    ((problem, trips),) = random_days(seed, 12, DATES[:1])
    problem = replace(problem, upkeep=replace(problem.upkeep, breaking=problem.upkeep.draining))
    day = Simulation(problem, trips)
    for truck, route in enumerate(solve(problem, "search", budget_for("search", seed)).plan.routes):
        day.send(truck, route)

    def docks():
        return np.sum([day.docks, day.wear.broken, day.wear.flat], axis=0)[problem.has_riders]

    bikes, at_first = census_at(day, 0), docks()
    for now in range(0, problem.day.seconds, 3600):
        day.run(now)
        assert census_at(day, now) == bikes
        assert np.array_equal(docks(), at_first)
        for truck, cargo in zip(problem.trucks, day.cargoes, strict=True):
            assert min(cargo) >= 0
            assert Cargo.counted(cargo, truck) == cargo


@pytest.mark.parametrize(
    ("method", "seed"), [(method, seed) for method in METHODS for seed in range(SEEDS[method] ** 2)]
)
def test_every_method_plans_a_troubled_day_with_kinds_and_charging(method, seed):
    problem = troubled_mixed_problem(seed, 10 if SEEDS[method] > 1 else 3)
    assert violations(problem, solve(problem, method, budget_for(method, seed)).plan) == []
