import sys

import numpy as np
import pytest

from planning.engine.solvers.model import ModelBuilder
from planning.engine.solvers.session import InfeasibleError, OutOfTimeError, SolverError
from planning.engine.solvers.solver import Solver

from ..paper.instances import BACKENDS, needs_gurobi


def workshop(integer=False):
    """Maximise 3x + 2y with x + y <= 4.5, 1 <= x - y <= 2."""
    model = ModelBuilder()
    columns = model.variables(2, objective=[3, 2], integer=integer)
    rows = model.constraints(2, lower=[-np.inf, 1], upper=[4.5, 2])
    model.add(rows[:, None], columns, [[1, 1], [1, -1]])
    return model.build(), columns


def knapsacks(items, integer=True):
    random, model = np.random.default_rng(0), ModelBuilder()
    columns = model.variables(items, upper=1, objective=1 + random.random(items), integer=integer)
    rows = model.constraints((30, 1), upper=items / 4)
    model.add(rows, columns, random.random((30, items)))
    return model.build(), columns


def test_terms_in_one_cell_add_up():
    model = ModelBuilder()
    columns, row = model.variables(2), model.equations(1)
    model.add(row, columns[[0, 0, 1]], [1, 2, 5])
    assert model.build().matrix.toarray().tolist() == [[3, 5]]


@pytest.mark.parametrize("backend", BACKENDS)
class TestEachBackEnd:
    def test_an_lp_gives_values_and_duals(self, backend):
        result = Solver(backend).load(workshop()[0]).solve(10)
        assert result.optimal
        assert result.objective == result.bound == pytest.approx(12.25)
        assert result.values == pytest.approx([3.25, 1.25])
        assert result.duals == pytest.approx([2.5, 0.5])

    def test_an_lp_is_solved_again_after_changes(self, backend):
        model, columns = workshop()
        session = Solver(backend).load(model)
        session.solve(10)
        session.set_objective(columns, [1, 2])
        assert session.solve(10).duals == pytest.approx([1.5, -0.5])
        session.set_bounds(columns[1:], 0, 1)
        assert session.solve(10).values == pytest.approx([3, 1])

    def test_a_milp_gives_whole_values(self, backend):
        result = Solver(backend).load(workshop(integer=True)[0]).solve(10)
        assert result.values == pytest.approx([3, 1])
        assert result.bound == pytest.approx(11)

    def test_an_interrupted_milp_keeps_its_start(self, backend):
        model, columns = knapsacks(300)
        start = (columns < 60).astype(float)
        result = Solver(backend).load(model).solve(60, start=start, interrupt=lambda: True)
        assert not result.optimal
        assert model.objective[:60].sum() - 1e-6 <= result.objective <= result.bound

    def test_an_infeasible_model_says_so(self, backend):
        model, columns = workshop()
        session = Solver(backend).load(model)
        session.set_bounds(columns, 5, 6)
        with pytest.raises(InfeasibleError, match="infeasible"):
            session.solve(10)

    def test_a_time_limit_with_no_solution_says_so(self, backend):
        with pytest.raises(OutOfTimeError, match="time limit"):
            Solver(backend).load(knapsacks(300, integer=False)[0]).solve(0)

    def test_nothing_is_printed(self, backend, capfd):
        Solver(backend).load(workshop()[0]).solve(10)
        assert capfd.readouterr().out == ""


@pytest.fixture
def no_gurobipy(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "planning.engine.solvers.gurobi", raising=False)
    return workshop()[0], "gurobipy is not installed"


@pytest.fixture
def bad_licence(monkeypatch, tmp_path):
    (tmp_path / "gurobi.lic").write_text("not a licence\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    return workshop()[0], "the Gurobi licence failed"


@pytest.fixture
def silent_server(silent_licence_server):
    return workshop()[0], "the Gurobi licence server did not answer"


@pytest.fixture
def too_large():
    model = knapsacks(2500, integer=False)[0]
    try:
        Solver("gurobi").load(model)
    except SolverError:
        return model, "too large for the Gurobi licence"
    pytest.skip("this machine's Gurobi licence has no size limit")


@pytest.mark.parametrize(
    "cause",
    [
        "no_gurobipy",
        *(
            pytest.param(c, marks=needs_gurobi)
            for c in ("bad_licence", "silent_server", "too_large")
        ),
    ],
)
class TestWithoutGurobi:
    def test_auto_falls_back_and_says_why(self, cause, request):
        model, reason = request.getfixturevalue(cause)
        solver = Solver("auto", 1 if cause == "silent_server" else 60)
        assert solver.load(model).solve(60).optimal
        assert solver.backend == "highs"
        assert reason in solver.fallback_reason

    def test_an_explicit_gurobi_fails_with_the_cause(self, cause, request):
        model, reason = request.getfixturevalue(cause)
        with pytest.raises(SolverError, match=f"{reason}.*DRRP_SOLVER"):
            Solver("gurobi", 0.2 if cause == "silent_server" else 60).load(model)


@needs_gurobi
def test_auto_prefers_gurobi():
    solver = Solver("auto")
    solver.load(workshop()[0])
    assert (solver.backend, solver.fallback_reason) == ("gurobi", None)


def test_an_unknown_solver_is_refused():
    with pytest.raises(SolverError, match="auto, gurobi, highs"):
        Solver("cplex")
