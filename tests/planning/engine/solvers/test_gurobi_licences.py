import pytest

from planning.engine.solvers.model import ModelBuilder
from planning.engine.solvers.session import SolverError
from planning.engine.solvers.solver import Solver

from ..paper.instances import needs_gurobi


@needs_gurobi
def test_a_licence_for_one_machine_is_explained_where_it_fails(tmp_path, monkeypatch):
    licence, builder = tmp_path / "gurobi.lic", ModelBuilder()
    monkeypatch.setenv("GRB_LICENSE_FILE", str(licence))
    column = builder.variables(1, objective=1)
    builder.add(builder.constraints(1, upper=1), column, 1)
    model = builder.build()

    licence.write_text("TYPE=NODE\nVERSION=99\nHOSTID=12345678\nEXPIRATION=2999-01-01\nKEY=NONE\n")
    with pytest.raises(SolverError, match=r"in no container.*Web License Service.*DRRP_SOLVER"):
        Solver("gurobi").load(model)
    assert (solver := Solver("auto")).load(model).solve(60).optimal
    assert "Web License Service" in solver.fallback_reason

    licence.write_text("not a licence\n")
    (solver := Solver("auto")).load(model)
    assert "container" not in solver.fallback_reason
