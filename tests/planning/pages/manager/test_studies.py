import datetime as dt
import re

import pytest
from django.template.loader import render_to_string

from planning.pages.manager.charts import ChartCard, Series
from tests.factories import DATE
from tests.planning.days import at
from tests.planning.mixed import make_charging

LAST = DATE - dt.timedelta(1)
DAYS = {"first": LAST - dt.timedelta(1), "last": LAST, "time_limit": 1}


def test_a_backtest_compares_with_no_trucks_and_can_be_repeated(manager):
    page = manager.send_and_wait("new_study", "backtest", **DAYS, methods=["greedy"])
    without, greedy = page.context["charts"][0].series
    assert sum(greedy.values) < sum(without.values)
    assert "Greedy baseline avoids" in manager.open("studies").text
    run = page.context["run"]
    assert manager.open("study", run.pk, json="").json() == run.result
    again = manager.open("new_study", "backtest", like=run.pk).context["form"]
    assert (again["methods"].value(), again["last"].value()) == (["greedy"], LAST.isoformat())


@pytest.mark.parametrize(
    ("cost", "verdict"), [(1, "would have paid best"), (1000, "no truck would")]
)
def test_the_best_fleet_depends_on_the_cost_of_a_crew(manager, town, cost, verdict):
    town.cost_per_truck_day = cost
    town.save()
    page = manager.send_and_wait("new_study", "fleet_study", **DAYS, method="greedy", most_trucks=3)
    assert verdict in page.text
    assert page.context["charts"][0].goal[1] == cost


@pytest.mark.parametrize(
    ("study", "form"),
    [
        ("backtest", {"methods": ["greedy"]}),
        ("fleet_study", {"method": "greedy", "most_trucks": 1}),
    ],
)
def test_a_study_shows_kinds_and_flat_bikes_only_where_there_are_any(manager, town, study, form):
    headings = ("Lost e-bike riders", "Flat moved")
    page = manager.send_and_wait("new_study", study, **DAYS, **form)
    assert not any(heading in page.text for heading in headings)

    make_charging(town).trips.update(is_electric=False)
    town.trips.filter(start_station__code__in=["H1", "W1"]).update(is_electric=True)
    for station in town.stations.filter(code__in=["W1", "W2"]):
        station.upkeep_counts.create(at=at("04:00", LAST), flat=2, source="operator")
    page = manager.send_and_wait("new_study", study, **DAYS, **form)

    assert all(heading in page.text for heading in headings)
    assert "48 wanted an e-bike, and 48 a classic bike" in page.text
    (_, without), (_, with_trucks) = page.context["by_kind"]["rows"]
    assert sum(with_trucks[:2]) < sum(without[:2])


def test_an_experiment_shows_its_own_files_and_no_others(manager):
    form = {"date": LAST, "time_limit": 2, "studies": ["gap"]}
    run = manager.send_and_wait("new_study", "experiments", **form).context["run"]
    assert b"<svg" in manager.open("study_file", run.pk, "gap.svg").getvalue()
    assert manager.open("study_file", run.pk, "report.md").status_code == 404


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        ({"first": "2020-01-01"}, "Choose a day after 4 Jun 2025"),
        ({"last": "2025-07-01"}, "The trips end on 10 Jun 2025"),
        ({"methods": []}, "at least one method"),
        ({"time_limit": "nan"}, "Enter a number"),
    ],
)
def test_a_wrong_backtest_is_not_started(manager, town, wrong, complaint):
    page = manager.send("new_study", "backtest", **DAYS | {"methods": ["greedy"]} | wrong)
    assert complaint in page.text
    assert not town.runs.exists()


def test_the_days_offered_leave_some_to_learn_from(manager):
    offered = manager.open("new_study", "backtest").context["form"].initial
    assert offered == {"first": LAST - dt.timedelta(2), "last": LAST}


def test_a_charts_labels_stay_text():
    labels = ["<b>Quay</b>", "$x^2$ & Co"]
    card = ChartCard("", "", labels, [Series("", [1, None])])
    drawn = render_to_string("partials/chart.html", {"chart": card.chart})
    assert "&lt;b&gt;Quay&lt;/b&gt;" in drawn
    assert "$x^2$ &amp; Co" in drawn


def test_stacked_bars_stand_on_each_other_and_a_line_breaks_at_a_gap():
    bars = ChartCard("", "", ["a"], [Series("", [1]), Series("", [3])], form="stacked").chart
    line = ChartCard("", "", list("abcd"), [Series("", [1, 2, None, 4])], form="lines").chart

    heights = [re.findall(r" ([\d.]+)", mark.path) for mark in bars.marks]
    assert heights == [["100", "75", "75", "100"], ["75", "0", "0", "75"]]
    assert line.marks[0].path.count("M") == 2
