import datetime as dt
import io
import json

import pytest
from django.core.management import CommandError, call_command

from planning.engine.model.budget import Budget
from planning.engine.support.errors import Cancelled, PlanningError
from planning.models import Plan
from planning.services.backtest import backtest
from planning.services.comparison import compare, work_saved
from planning.services.results import totals
from planning.services.results.fleet_study import fleet_study
from planning.services.results.measuring import measure_days
from stations.models import Carrier, ContractRule, CrewMove, StatusReading
from tests.planning.street import CITY, DATES, FIRST, LAST, make_street, played

pytestmark = pytest.mark.django_db
QUICK = Budget(effort=5, threads=1)


def compared(system, last=FIRST, method="search", budget=QUICK, **options):
    options = {"replan_every": None, "draws": 2} | options
    return compare(system, FIRST, last, method, budget, **options).as_json()


def run_compare(*options, first=FIRST, last=FIRST):
    out = io.StringIO()
    arguments = ["--system", "town", "--from", first, "--to", last, "--effort", 5, *options]
    call_command("compare", *map(str, arguments), stdout=out)
    return out.getvalue()


def test_the_readings_less_the_trips_give_the_truth_and_results_agrees():
    system, truth = make_street(), played()

    found = work_saved(system, FIRST, LAST).as_json()

    actual, riders = found["actual"], found["riders"]
    assert actual["bikes_moved"] == pytest.approx(truth.bikes_moved, rel=0.01)
    assert actual["stops"] == pytest.approx(len(truth.moves), abs=2)
    assert (actual["moves_from"], found["moves"]["certainty"]) == ("readings", "good")
    assert actual["failures"] == pytest.approx(truth.failures.total(), rel=0.2)
    without = played(has_crew=False).failures.total()
    assert found["no_trucks"]["failures"] == pytest.approx(without, rel=0.15)
    # Under the real moves, just those fail who were put back or sent elsewhere.
    assert actual["failures"] == pytest.approx(riders["put_back"] + riders["redirected"], rel=0.04)
    for rows in (found["days"], found["hours"], found["stations"]):
        assert sum(row["actual"] for row in rows) == pytest.approx(actual["failures"], abs=2)
    assert found["planned"] is found["difference"] is found["days"][0]["planned"] is None

    measure_days(system, among=DATES)
    results = totals.Figures.total([day.figures for day in totals.by_day(system, FIRST, LAST)])
    assert results.failures == pytest.approx(actual["failures"], rel=0.1)
    assert results.service_level == pytest.approx(actual["service_level"], abs=0.7)


def test_a_city_without_trucks_shows_no_moves_and_nothing_saved():
    found = work_saved(make_street(has_crew=False), FIRST, LAST).as_json()

    assert found["actual"]["bikes_moved"] == found["saved"]["failures"] == 0
    assert found["actual"]["failures"] > 100
    assert "no moves" in found["moves"]["basis"]


def test_a_log_gives_the_moves_exactly_and_the_readings_fill_its_gaps():
    system, moved = make_street(has_log=True), played().bikes_moved

    whole = work_saved(system, FIRST, LAST).as_json()
    CrewMove.objects.filter(
        pk__in=list(CrewMove.objects.values_list("pk", flat=True))[::3]
    ).delete()
    partial = work_saved(system, FIRST, LAST).as_json()

    assert (whole["actual"]["bikes_moved"], whole["moves"]["certainty"]) == (moved, "exact")
    assert whole["actual"]["moves_from"] == "log"
    assert whole["actual"]["km"] > 0
    assert partial["actual"]["bikes_moved"] == pytest.approx(moved, rel=0.05)
    assert (partial["moves"]["certainty"], partial["actual"]["km"]) == ("good", None)
    assert "from the readings" in partial["moves"]["basis"]


def test_readings_alone_give_riders_for_the_comparison_results_and_a_backtest():
    system, truth = make_street(has_trips=False), played()

    found = work_saved(system, FIRST, LAST).as_json()
    measure_days(system, among=DATES)
    tested = backtest(system, FIRST, FIRST, "greedy", QUICK, riders="restored")

    assert (found["riders"]["from"], found["moves"]["certainty"]) == ("readings", "rough")
    assert found["riders"]["served"] == pytest.approx(len(truth.rides), rel=0.15)
    assert found["actual"]["bikes_moved"] == pytest.approx(truth.bikes_moved, rel=0.3)
    assert found["actual"]["failures"] == pytest.approx(truth.failures.total(), rel=0.3)
    results = sum(day.figures.failures for day in totals.by_day(system, FIRST, LAST))
    assert results == pytest.approx(found["actual"]["failures"], rel=0.15)
    assert tested.total.requests == pytest.approx(len(CITY.trips(FIRST)), rel=0.2)
    with pytest.raises(PlanningError, match="no trips to replay"):
        backtest(system, FIRST, FIRST, "greedy", QUICK)


def test_studies_meet_the_riders_who_were_turned_away_only_if_asked():
    system, wanted = make_street(), len(CITY.trips(LAST))
    options = LAST, LAST, "greedy", Budget(iterations=1)

    recorded, restored = backtest(system, *options), backtest(system, *options, riders="restored")
    fleet = fleet_study(system, *options, most_trucks=1, riders="restored")
    eve = FIRST - dt.timedelta(1)
    unread = backtest(system, eve, eve, "greedy", Budget(iterations=1), riders="restored")

    assert (recorded.as_json()["riders"], restored.as_json()["riders"]) == ("recorded", "restored")
    assert abs(restored.total.requests - wanted) < (wanted - recorded.total.requests) / 2
    assert fleet.sizes[0].score.requests == restored.total.requests
    assert any("Nobody is put back" in note for note in unread.notes)


def test_drrp_gets_the_same_crew_beats_a_simple_one_and_repeats():
    system = make_street()

    found = compared(system, LAST, replan_every=240)

    assert found["crews"] == {"from": "carriers", "shifts": 3, "hours": 36}
    assert (
        found["planned"]["failures"] < found["actual"]["failures"] < found["no_trucks"]["failures"]
    )
    assert found["difference"]["verdict"] == "better"
    least, most = found["planned"]["ranges"]["failures"]
    assert least <= found["planned"]["failures"] <= most
    assert compared(system) == compared(system) != compared(system, budget=Budget(effort=5, seed=1))
    assert not Plan.objects.exists()


def test_a_difference_within_the_margin_is_not_clear():
    system = make_street(has_crew=False)
    Carrier.objects.get().shifts.update(starts=dt.time(23, 30), ends=dt.time(23, 45))

    found = compared(system)

    assert found["difference"]["verdict"] == "unclear"
    assert run_compare("--replan-every", 0).startswith("There is no clear difference.")


def test_without_carriers_drrp_gets_the_hours_that_the_moves_took():
    found = compared(make_street(has_carrier=False))

    assert found["crews"]["from"] == "moves"
    assert 4 < found["crews"]["hours"] <= 13
    assert found["planned"]["failures"] < found["no_trucks"]["failures"]


def test_moves_outside_the_shifts_are_noted_and_fines_are_counted():
    system = make_street()
    Carrier.objects.get().shifts.update(ends=dt.time(10))
    ContractRule.objects.create(system=system, allowed_minutes=10, cost_per_hour=60)

    found = compared(system, method="greedy")

    assert any("outside the shifts" in note for note in found["notes"])
    assert found["no_trucks"]["fines"] > found["actual"]["fines"] > 0
    assert found["actual"]["fines"] == pytest.approx(found["actual"]["breach_minutes"], abs=1)


def test_the_command_prints_the_keys_that_scripts_rely_on():
    make_street(has_log=True)

    printed = json.loads(run_compare("--json", "--replan-every", 0, last=FIRST))
    words = run_compare("--replan-every", 0, first=FIRST - dt.timedelta(2))

    assert printed["no_trucks"]["failures"] > printed["planned"]["failures"]
    assert printed["actual"].keys() >= {"failures", "bikes_moved", "stops", "moves_from"}
    assert min(printed["planned"][key] for key in ("bikes_moved", "stops")) > 0
    assert "Moves (exact): All the moves come from the crews' log." in words
    assert "Left out, since they have no status readings: 2025-06-08, 2025-06-09." in words


def test_days_that_cannot_be_compared_are_refused_with_a_remedy():
    system = make_street()
    for first, last, words in [
        (LAST, FIRST, "Swap them"),
        (FIRST - dt.timedelta(100), FIRST, "shorter period"),
        (FIRST - dt.timedelta(5), FIRST - dt.timedelta(2), "Import those days' readings"),
    ]:
        with pytest.raises(CommandError, match=words):
            run_compare(first=first, last=last)
    with pytest.raises(PlanningError, match="2 to 20 draws"):
        compared(system, draws=1)
    with pytest.raises(Cancelled):
        compared(system, budget=Budget(effort=1, should_stop=lambda: True))


def test_a_station_that_nobody_read_has_no_failures_on_any_side():
    system = make_street()
    worst = work_saved(system, FIRST, FIRST).as_json()["stations"][0]
    StatusReading.objects.filter(station__code=worst["id"]).delete()

    found = compared(system, method="greedy")

    (unread,) = (row for row in found["stations"] if row["id"] == worst["id"])
    assert worst["actual"] > 0 == unread["no_trucks"] == unread["actual"] == unread["planned"]
