"""Each kind of job, called here as its child process would call it."""

import datetime as dt
import io
import json

import pytest
from django.conf import settings

from planning.engine import methods
from planning.engine.model.budget import Budget
from planning.engine.support.errors import PlanningError
from planning.jobs.claims import claim, finish
from planning.jobs.job import perform
from planning.jobs.runs import RunOutcome, cancel_run, run_folder, start_run
from planning.models import Run
from planning.services.dispatch import edits
from planning.services.nightly import plan_day
from planning.services.reports import record_report
from tests.factories import DATE, schedule_for
from tests.planning.days import at

pytestmark = pytest.mark.usefixtures("clock")

YESTERDAY = str(DATE - dt.timedelta(days=1))


def done(system, kind, **options):
    run = claim(start_run(system, kind, **{"method": "greedy"} | options).pk)
    events = io.StringIO()
    perform(run.pk, run.attempt, events)
    finish(run, RunOutcome(**json.loads(events.getvalue().splitlines()[-1])["outcome"]))
    run.refresh_from_db()
    return run


def make_plan(town):
    return plan_day(town, DATE, "greedy", Budget())[0]


def states(town):
    return list(town.plans.order_by("version").values_list("state", flat=True))


@pytest.fixture
def during_the_solve(monkeypatch):
    def arrange(happening):
        greedy = methods.METHODS["greedy"]

        def interrupted(*arguments):
            monkeypatch.setitem(methods.METHODS, "greedy", greedy)
            happening()
            return greedy(*arguments)

        monkeypatch.setitem(methods.METHODS, "greedy", interrupted)

    return arrange


@pytest.mark.parametrize(("approval", "state"), [(False, "published"), (True, "waiting")])
def test_a_nightly_plan_is_published_or_waits_as_the_system_chooses(town, approval, state):
    schedule_for(town, needs_approval=approval)

    run = done(town, "plan", key="night")

    assert (run.state, states(town)) == ("succeeded", [state])
    assert town.notices.filter(text__contains="waits for approval").exists() == approval


def test_a_replan_can_wait_for_approval_too(town, clock):
    schedule_for(town, replans_need_approval=True)
    make_plan(town)
    clock(at("07:30"))

    done(town, "replan")

    assert states(town) == ["published", "waiting"]


def test_the_nightly_plan_does_not_overrule_a_dispatchers_edits(town):
    plan = make_plan(town)
    edits.pin_stop(plan, plan.routes.first().stops.first().key, None)

    done(town, "plan", key="night")

    assert states(town) == ["superseded", "published", "waiting"]


def test_a_night_made_up_during_service_plans_only_the_rest_of_the_day(town, clock):
    clock(at("12:00"))

    plan = done(town, "plan", key="night").plans.get(state="published")

    arrivals = [stop.arrival for route in plan.routes.all() for stop in route.stops.all()]
    assert min(arrivals) >= at("12:00")


def test_planning_a_day_that_drivers_have_begun_keeps_their_work(town, clock):
    stop = make_plan(town).routes.first().stops.first()
    clock(stop.departure)
    record_report(
        stop.route.carrier, client_id="1", kind="done", at=stop.departure, stop_key=stop.key
    )

    assert done(town, "plan").state == "succeeded"

    route = town.plans.get(state="published").routes.get(carrier=stop.route.carrier)
    assert (route.stops.first().key, route.stops.first().state) == (stop.key, "done")


def test_a_replan_that_waited_past_its_day_changes_nothing(town, clock):
    make_plan(town)
    clock(at("06:00", DATE + dt.timedelta(days=1)))

    assert "Only the current day" in done(town, "replan", date=DATE).message
    assert states(town) == ["published"]


@pytest.mark.parametrize("ending", ["failed", "cancelled"])
def test_a_run_that_does_not_succeed_leaves_the_published_plan(town, during_the_solve, ending):
    def go_wrong():
        if ending == "failed":
            raise PlanningError("The solver gave up.")
        cancel_run(Run.objects.get())

    make_plan(town)
    during_the_solve(go_wrong)

    assert (done(town, "plan").state, states(town)) == (ending, ["published"])


def test_a_quick_plan_gives_way_to_one_that_arrives_meanwhile(town, during_the_solve):
    during_the_solve(lambda: make_plan(town))

    quick = done(town, "plan", inputs={"stand_in": True}, key="quick")

    assert (quick.state, quick.message) == ("succeeded", "A plan was ready after all.")
    assert not quick.plans.exists()


def test_a_run_whose_process_died_just_after_storing_is_not_done_again(town):
    run = claim(start_run(town, "plan", method="greedy").pk)
    perform(run.pk, run.attempt, io.StringIO())

    with pytest.raises(PlanningError, match="already ended"):
        cancel_run(run)
    finish(run, RunOutcome(error="Its worker stopped answering.", worth_retrying=True))

    assert (Run.objects.get().state, states(town)) == ("succeeded", ["published"])


def test_an_import_stores_its_files_and_discards_the_upload(town, transactional_db):
    upload = settings.MEDIA_ROOT / "imports" / "upload" / "trips.csv"
    upload.parent.mkdir(parents=True)
    upload.write_text(
        "started_at,ended_at,start_station_id,end_station_id\n"
        "2025-05-01 08:00:00,2025-05-01 08:10:00,H1,W1\n"
    )
    inputs, before = {"paths": [str(upload)]}, town.trips.count()

    preview = done(town, "import", inputs=inputs | {"dry_run": True})
    assert (preview.result["trips_added"], town.trips.count()) == (1, before)
    real = done(town, "import", inputs=inputs)
    assert (real.result["import_id"], town.trips.count()) == (town.imports.get().pk, before + 1)
    assert not upload.exists()
    assert "trips.csv" in done(town, "import", inputs=inputs).error


def test_a_backtest_compares_methods_and_publishes_nothing(town):
    inputs = {"first": YESTERDAY, "last": YESTERDAY, "methods": ["greedy", "search"]}

    run = done(town, "backtest", time_limit=0.2, inputs=inputs)

    assert [result["method"] for result in run.result["backtests"]] == inputs["methods"]
    assert not town.plans.exists()


def test_a_fleet_study(town):
    inputs = {"first": YESTERDAY, "last": YESTERDAY, "most_trucks": 2}

    run = done(town, "fleet_study", inputs=inputs)

    assert (run.state, run.error) == ("succeeded", "")
    assert run.result["sizes"][-1]["trucks"] == 2


def test_experiments_leave_their_files_in_the_runs_folder(town):
    # On a busy machine, one second is too little to find any plan.
    run = done(town, "experiments", inputs={"date": YESTERDAY, "studies": ["gap"], "time_limit": 8})

    [study] = run.result["studies"]
    assert (run_folder(run) / study["table"]).is_file()
    assert run.backend in ("gurobi", "highs", "gurobi, highs")


def test_results_are_measured(town):
    assert done(town, "results").message == "Days measured: 7."
