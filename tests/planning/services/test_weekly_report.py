import datetime as dt

import pytest

from planning.engine.model.budget import Budget
from planning.engine.support.errors import PlanningError
from planning.models import Stop
from planning.services.comparison import work_saved
from planning.services.nightly import plan_day
from planning.services.results import totals
from planning.services.weekly.figures import load_week
from planning.services.weekly.making import make_report
from planning.services.weekly.wording import period_in_words, summary
from stations import clock
from tests.planning.weeks import MONDAY, add_contract, make_week, on, read, reported_town

pytestmark = pytest.mark.django_db
SUNDAY = MONDAY + dt.timedelta(days=6)


def table(report, title):
    found = next(each for each in report.content["tables"] if each["title"] == title)
    return {
        name: dict(zip(found["heads"][1:], cells, strict=True)) for name, *cells in found["rows"]
    }


def test_the_figures_are_those_of_results_beside_the_week_before():
    town = make_week(currency="USD")
    add_contract(town)
    read(town, range(2))
    read(town, range(-4, 0), empty_hours=range(7, 12))
    report, _is_new = make_report(town, MONDAY)
    total = totals.Figures.total([day.figures for day in totals.by_day(town, MONDAY, SUNDAY)])

    # One of four stations is empty for 3 of 19 hours, and was for 5.
    assert report.content["summary"][0].startswith(
        "On the days with readings, stations had both a bike and a free dock 96.1% of the time, "
        "which meets the goal of 90%. That is up from 93.4% the week before. "
        f"Riders made 336 trips. About {total.failures:.0f} riders"
    )
    assert table(report, "Service")["Stations at the goal"]["This week"] == "3\xa0of\xa04"
    assert list(table(report, "Stations with the most failures")) == ["Home 1"]
    fines = [day["Fines"] for day in table(report, "By day").values()]
    assert fines == ["$120.00"] * 2 + ["–"] * 5
    [fined] = table(report, "Breaches of the contract").values()
    assert list(fined.values()) == ["2", "240", "$240.00", "4", "$960.00"]


def test_a_level_that_is_rounded_up_to_the_goal_is_just_below_it():
    town = reported_town()
    town.service_level = 96.1
    week = load_week(town, MONDAY)

    assert "96.1% of the time, which is just below the goal of 96.1%" in summary(week, week)[0]


def test_what_the_work_saved_is_the_comparisons_figure_each_time():
    town = reported_town()
    report, work = town.weekly_reports.get(), work_saved(town, MONDAY, SUNDAY).as_json()

    assert make_report(town, SUNDAY) == (report, False)
    saved = table(report, "What the work saved")["Failures"]
    assert saved["Saved"].split()[0] == f"{work['saved']['failures']:,}"
    assert saved["With no trucks"].split()[0] == f"{work['no_trucks']['failures']:,}"
    assert any(work["moves"]["basis"] in each["note"] for each in report.content["tables"])


def test_missing_days_are_named_and_late_data_makes_a_new_version():
    town = make_week()
    read(town, [5], ebikes=0)
    read(town, [6], hours=range(12), ebikes=0)
    town.trips.filter(started_at__gte=on(6)).delete()
    first, _is_new = make_report(town, SUNDAY)
    assert first.content["gaps"][:3] == [
        "There are no status readings for Monday 2 June, Tuesday 3 June, Wednesday 4 June, "
        "Thursday 5 June and Friday 6 June, which the figures leave out.",
        "Status readings cover only 42% of Sunday 8 June.",
        "There are no trips on record for Sunday 8 June.",
    ]
    unread = table(first, "By day")["Fri\xa06\xa0Jun"]
    assert (unread["Service level"], unread["Trips"]) == ("–", "48")

    read(town, [4], empty_hours=(), ebikes=5)
    second, is_new = make_report(town, MONDAY)

    assert (second.version, is_new) == (2, True)
    assert "Friday" not in second.content["gaps"][0]
    assert table(second, "By day")["Fri\xa06\xa0Jun"]["With an e-bike"] == "100.0%"
    assert town.weekly_reports.get(version=1).content == first.content


def test_a_week_that_cannot_be_compared_says_why_and_has_the_crews_reports():
    town = make_week(distance_unit="mi")
    plan, _solution = plan_day(town, SUNDAY, "greedy", Budget())
    stop = Stop.objects.filter(route__plan=plan).first()
    Stop.objects.filter(pk=stop.pk).update(state="done", drive_km=16.1, swapped=3)
    town.trips.all().delete()
    with pytest.raises(PlanningError) as refusal:
        work_saved(town, MONDAY, SUNDAY)

    report, _is_new = make_report(town, MONDAY)

    assert str(refusal.value) in report.content["notes"][-1]
    assert "service level is not known" in report.content["summary"][0]
    work = {name: cells["This week"] for name, cells in table(report, "Work done").items()}
    assert (work["Distance driven"], work["Batteries swapped"]) == ("≈\xa010 mi", "3")


def test_a_week_is_not_over_while_sundays_service_runs():
    town = make_week(closes=dt.time(2))
    with clock.set_to(on(7, "01:30")), pytest.raises(PlanningError, match="up to 2025-06-01"):
        make_report(town, MONDAY)


def test_a_week_is_named_across_months_and_years():
    assert period_in_words(dt.date(2025, 6, 30)) == "30 June – 6 July 2025"
    assert period_in_words(dt.date(2025, 12, 29)) == "29 December 2025 – 4 January 2026"
