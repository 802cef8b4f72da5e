"""What a limit may cut short, and what counted work is free of."""

import datetime as dt
import itertools
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from planning.engine.methods import auto, solve
from planning.engine.model import budget
from planning.engine.model.budget import Budget
from planning.engine.model.plan import Plan
from planning.engine.paper import milp
from planning.engine.paper.context import LIMIT_REACHED
from planning.engine.simulation.city import generate_city
from planning.engine.solvers.model import ModelBuilder
from planning.engine.solvers.solver import Solver

from ..paper.instances import BACKENDS, empty_station, small_random

EVENING = 12 * 3600


@pytest.fixture(scope="module")
def city():
    return generate_city(40, 3, 1500).problem(dt.date(2025, 6, 11))


def slow_the_machine(monkeypatch, seconds_a_look):
    ticks = itertools.count(step=seconds_a_look)
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=lambda: next(ticks)))


@pytest.mark.parametrize(
    ("method", "limit"),
    [("search", {"seconds": 1e-9}), ("auto", {"seconds": 1e-9}), ("search", {"iterations": 2})],
)
def test_a_limit_that_is_spent_still_gives_a_plan_for_the_whole_day(city, method, limit):
    plan = solve(city, method, Budget(solver="highs", **limit)).plan

    assert all(plan.routes)
    assert max(stop.arrival for stop in plan.stops()) > EVENING


def test_a_replan_whose_time_is_spent_still_looks_for_a_change(city):
    in_force = solve(city, "search", Budget(iterations=300)).plan
    one_is_back = Plan((in_force.routes[0], (), ()))

    assert any(solve(city, "search", Budget(seconds=1e-9), one_is_back).plan.routes[1:])


def test_a_cancelled_search_does_not_finish_its_plan(city):
    answers = iter([False])
    cancelled = Budget(iterations=2, should_stop=lambda: next(answers, True))

    assert max(stop.arrival for stop in solve(city, "search", cancelled).plan.stops()) < EVENING


def test_a_time_limit_that_is_not_reached_leaves_counted_work_alone(city, monkeypatch):
    counted = Budget(seconds=1000, iterations=900)
    quick = solve(city, "search", counted)

    ticks = itertools.chain([0], itertools.repeat(990))
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    slow = solve(city, "search", counted)

    assert (slow.plan, slow.notes) == (quick.plan, ())


def test_counted_work_that_the_clock_cuts_short_says_so(city):
    (note,) = solve(city, "search", Budget(seconds=1e-9, iterations=1500)).notes

    assert "may not repeat" in note


def test_auto_sets_itself_no_time_limit_where_work_is_counted(monkeypatch):
    monkeypatch.setattr(auto, "DEFAULT_SECONDS", 1e-9)

    solution = solve(empty_station(), "auto", Budget(iterations=40, solver="highs"))

    assert len(solution.candidates) == 3


@pytest.mark.parametrize("method", ["search", "auto", "ldd", "clustered", "milp"])
def test_an_effort_gives_one_plan_on_any_machine(method, monkeypatch):
    problem, effort = small_random(0, 3, 2, 1), Budget(effort=20, solver="highs", threads=4)
    quick = solve(problem, method, effort).plan

    slow_the_machine(monkeypatch, 1000)

    assert solve(problem, method, replace(effort, threads=1)).plan == quick
    assert quick.stop_count


def test_an_effort_grows_with_the_fleet(city):
    fleets = (replace(city, trucks=city.trucks[:size]) for size in (1, 3))
    one, three = (solve(f, "search", Budget(effort=20)).history[-1].number for f in fleets)

    assert (one, three) == pytest.approx((20 * 19, 3 * 20 * 19), abs=1)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_count_of_nodes_ends_a_solve_with_its_best_so_far(backend):
    weights, knapsacks = np.random.default_rng(0).integers(500, 1000, (5, 40)), ModelBuilder()
    items = knapsacks.variables(40, upper=1, objective=weights.sum(axis=0), integer=True)
    rows = knapsacks.constraints(5, upper=weights.sum(axis=1) // 2)
    knapsacks.add(rows[:, None], items, weights)

    result = Solver(backend).load(knapsacks.build()).solve(math.inf, nodes=2)

    assert 0 < result.objective < result.bound
    assert not result.optimal


def test_an_effort_leaves_a_large_milp_at_its_first_plan(monkeypatch):
    monkeypatch.setattr(milp, "MOST_VARIABLES_FOR_COUNTED_WORK", 1)

    solution = solve(empty_station(), "milp", Budget(effort=100, solver="highs"))

    assert (solution.notes[0], bool(solution.plan.stop_count)) == (LIMIT_REACHED, True)
