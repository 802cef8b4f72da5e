"""The paper's model through the queue, by night and by day, on each back end."""

import datetime as dt

import pytest

from planning.models import Run
from stations.models import StatusReading
from tests import factories
from tests.factories import schedule_for
from tests.planning.days import at
from tests.workers import TEST_PROCESSES, finished, on_sqlite, running, wait_for

pytestmark = [on_sqlite, pytest.mark.django_db(transaction=True)]


@pytest.mark.parametrize("backend", ["gurobi", "highs"])
def test_nightly_and_intraday_solves(clock, tmp_path, backend):
    pytest.importorskip("gurobipy")
    variables = TEST_PROCESSES | {"DRRP_SOLVER": "auto"}
    if backend == "highs":
        variables["GRB_LICENSE_FILE"] = tmp_path / "gurobi.lic"
        variables["GRB_LICENSE_FILE"].write_text("This is no licence.\n")
    # Small enough for the licence that comes with gurobipy.
    town = factories.make_town(pairs=1, trucks=1, opens=dt.time(6), closes=dt.time(10))
    schedule_for(town, nightly_method="milp", replan_method="ldd")
    clock(at("03:00"))

    with running("worker --queue plans", "scheduler", **variables):
        night = finished(wait_for(Run.objects.first, "the nightly run"))
        assert night.state == "succeeded", night.log
        for station in town.stations.all():
            bikes = 10 * station.code.startswith("W")
            StatusReading.objects.create(station=station, at=at("06:29"), bikes=bikes)
        clock(at("06:30"))
        day = finished(wait_for(Run.objects.filter(kind="replan").first, "a replan"))

    assert day.state == "succeeded", day.log
    for run in (night, day):
        assert run.backend == backend
        assert ("licence" in run.fallback_reason) == (backend == "highs")
    plan = night.plans.get()
    assert (plan.method, plan.backend) == ("milp", backend)
    assert plan.routes.get().stops.exists()
    assert day.result["history"]
