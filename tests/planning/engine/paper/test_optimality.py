from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from planning.engine.model.paper_options import Form
from planning.engine.paper.constraints import add_routing
from planning.engine.paper.decisions import Decisions
from planning.engine.paper.fluid import play_schedule
from planning.engine.paper.horizon import Horizon
from planning.engine.paper.milp import build_drrp
from planning.engine.paper.redeploy import PrimalLp
from planning.engine.paper.routing import idle_routing, solve_routing
from planning.engine.solvers.model import ModelBuilder
from planning.engine.solvers.solver import Solver
from tests.planning.engine.problems import random_problem

from .exhaustive import best_profit
from .instances import BACKENDS, empty_station, moves, small_random, solved

TINY = {
    "one truck": {"stations": 3, "trucks": 1, "capacity": 2},
    "two trucks": {"stations": 3, "trucks": 2, "capacity": 1},
}


@cache
def tiny(kind, seed, form):
    problem = small_random(seed, hours=2, **TINY[kind])
    problem = replace(problem, day=replace(problem.day, closes=problem.day.moment(5400).time()))
    return problem, best_profit(Horizon(problem).instance, form)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("form", Form)
@pytest.mark.parametrize(("kind", "seed"), [("one truck", 0), ("one truck", 1), ("two trucks", 2)])
def test_milp_equals_an_exhaustive_search(kind, seed, form, backend):
    problem, optimum = tiny(kind, seed, form)
    solution = solved(problem, "milp", backend, form=form, gap=0)
    assert solution.backend == backend
    assert solution.profit == pytest.approx(optimum, abs=1e-4)
    assert solution.profit_bound == pytest.approx(optimum, abs=1e-4)

    # The model alone, without the starting plan that `milp` gives it, has the same optimum.
    model = build_drrp(Horizon(problem).instance, form)[0]
    assert Solver(backend).load(model).solve(60).objective == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("form", Form)
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_lies_between_ldds_profit_and_its_bound(seed, form, backend):
    problem = small_random(seed, hours=2)
    optimum = solved(problem, "milp", backend, form=form, gap=0).profit
    ldd = solved(problem, "ldd", backend, iterations=12, form=form, gap=0)
    assert ldd.profit - 1e-5 <= optimum <= ldd.profit_bound + 1e-5
    assert (ldd.history[-1].primal, ldd.history[-1].bound) == (ldd.profit, ldd.profit_bound)
    for before, after in pairwise(ldd.history):
        assert before.primal <= after.primal
        assert before.bound >= after.bound


def test_the_prices_tighten_the_bound():
    history = solved(small_random(0), "ldd", gap=0).history
    assert history[-1].bound < history[0].bound - 0.1


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["milp", "ldd", "clustered"])
def test_a_day_worked_by_hand(method, backend):
    solution = solved(empty_station(), method, backend, groups=3)
    assert moves(solution.plan) == [[(0, 6), (1, -6)]]
    assert solution.profit == pytest.approx(6 * 2 - 0.25 - 12 * 0.01)


@pytest.mark.parametrize("seed", range(6))
def test_the_shortest_path_solves_table_4(seed):
    problem = random_problem(seed, most_stations=6)
    instance = Horizon(replace(problem, trucks=problem.trucks[:1], now=0)).instance
    prizes = np.random.default_rng(seed).random(instance.shape)
    model = ModelBuilder()
    routing = add_routing(model, instance)
    session = Solver("highs").load(model.build())
    session.set_objective(routing.present[:-1], prizes)
    assert solve_routing(instance, prizes)[0] == pytest.approx(session.solve(60).objective)


@pytest.mark.parametrize("seed", range(4))
def test_simulated_flows_are_feasible_in_the_proportional_form(seed):
    instance = Horizon(small_random(seed)).instance
    places = idle_routing(instance)
    wishes = np.random.default_rng(seed).integers(-2, 3, places[1:].shape)
    played = play_schedule(instance, Decisions(places, wishes))
    primal = PrimalLp(instance, Form.PROPORTIONAL, Solver("highs"))
    assert played.decisions.moves.any()
    assert primal.value(played.decisions, 60).objective >= played.profit - 1e-6
