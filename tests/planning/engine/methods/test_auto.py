import threading
from dataclasses import replace

import pytest

from planning.engine.methods import auto, solve
from planning.engine.methods.auto import paper_method_for
from planning.engine.model.budget import Budget
from planning.engine.paper import memory
from planning.engine.support.errors import PlanningError
from tests.planning.engine.problems import random_problem

from ..paper.instances import empty_station, needs_gurobi, small_random

QUICK = {"seconds": 60, "iterations": 40}


def test_it_records_each_candidate_and_keeps_the_best():
    solution = solve(empty_station(), "auto", Budget(solver="highs", **QUICK))
    assert (solution.method, solution.backend) == ("auto", "highs")
    assert [candidate.name for candidate in solution.candidates] == [
        "search",
        "milp",
        "milp + search",
    ]
    assert all(candidate.stops and candidate.gain > 0 for candidate in solution.candidates)
    (chosen,) = (candidate for candidate in solution.candidates if candidate.chosen)
    assert chosen.gain == max(candidate.gain for candidate in solution.candidates)
    assert chosen.stops == solution.plan.stop_count
    assert (solution.profit is None) == (chosen.name != "milp")


def test_searchs_plan_stands_when_the_solver_gives_none(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 0)
    solution = solve(empty_station(), "auto", Budget(**QUICK))
    assert [candidate.name for candidate in solution.candidates] == ["search"]
    assert solution.plan.stop_count
    assert "search alone, since milp gave none. The method milp would need" in solution.notes[-1]


def test_a_very_large_system_is_left_to_search(monkeypatch):
    monkeypatch.setattr(auto, "MOST_STATIONS_FOR_A_SOLVER", 1)
    solution = solve(empty_station(), "auto", Budget(**QUICK))
    assert solution.plan == solve(empty_station(), "search", Budget(**QUICK)).plan
    assert (solution.method, solution.backend) == ("auto", None)
    assert "too large for the solver" in solution.notes[0]


@needs_gurobi
def test_an_explicit_gurobi_that_is_unavailable_fails_the_run(monkeypatch, tmp_path):
    (tmp_path / "gurobi.lic").write_text("not a licence\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    with pytest.raises(PlanningError, match="Gurobi licence failed"):
        solve(empty_station(), "auto", Budget(solver="gurobi", **QUICK))


def test_it_stops_on_request_and_calls_back_only_on_the_callers_thread():
    threads = []

    def should_stop():
        threads.append(threading.current_thread())
        return len(threads) > 1

    endless = Budget(seconds=3600, iterations=10**9, solver="highs", should_stop=should_stop)
    assert solve(small_random(0), "auto", endless).candidates
    assert set(threads) == {threading.current_thread()}


@pytest.mark.parametrize("seed", range(3))
def test_it_plans_from_any_state(seed):
    solution = solve(random_problem(seed, 4), "auto", Budget(solver="highs", **QUICK))
    assert len(solution.candidates) == 3


@pytest.mark.parametrize(("stations", "method"), [(4, "milp"), (40, "ldd"), (61, "clustered")])
def test_the_papers_method_suits_the_size(stations, method):
    problem = small_random(0, stations)
    network = replace(problem.network, ids=tuple(map(str, range(stations))))
    assert paper_method_for(replace(problem, network=network)) == method


def test_an_unknown_method_lists_the_known():
    with pytest.raises(PlanningError, match="auto, search, greedy, milp, ldd, clustered"):
        solve(empty_station(), "simplex", Budget())


@needs_gurobi
def test_highs_takes_over_from_a_licence_server_that_never_answers(silent_licence_server):
    solution = solve(empty_station(), "auto", Budget(seconds=15, iterations=40))
    assert (solution.backend, bool(solution.plan.stop_count)) == ("highs", True)
    assert "did not answer" in solution.fallback_reason
