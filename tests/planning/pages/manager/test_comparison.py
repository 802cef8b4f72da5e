import csv
import datetime as dt
import html

import pytest
from django.utils.html import strip_tags

from planning.jobs.runs import start_run
from planning.pages.manager.study_records import Period, Records
from stations import clock
from stations.models import StatusReading
from tests.comparisons import LAST, read_hamlet, store_comparison
from tests.factories import DATE, make_member
from tests.planning.api.client import client_with_token
from tests.visitor import Visitor, do_run

QUICK = {"first": LAST, "last": LAST, "method": "greedy", "effort": 10, "draws": 2}


@pytest.fixture
def boss(hamlet):
    return Visitor(make_member(hamlet, "manager"), hamlet)


def words(page):
    return " ".join(html.unescape(strip_tags(page.text)).replace("\u200b", "").split())


def ago(oldest, newest=0):
    return Period(LAST - dt.timedelta(oldest), LAST - dt.timedelta(newest))


def test_getting_started_leads_to_a_comparison_that_can_be_read_and_repeated(hamlet, boss):
    form = boss.url("new_study", "comparison")
    assert form not in boss.open("setup").text
    read_hamlet(hamlet, 2)
    assert form in boss.open("setup").text

    page = boss.send_and_wait("new_study", "comparison", **QUICK, time_limit=60)

    run = page.context["run"]
    assert [run.result[key] for key in ("draws", "replan_every", "effort")] == [2, None, 10]
    assert run.result["moves"]["basis"] in words(page)
    assert boss.open("study", run.pk, json="").json() == run.result
    figures = "{planned[failures]} failures against {actual[failures]}".format(**run.result)
    assert all(figures in words(boss.open(name)) for name in ("studies", "setup"))
    again = boss.open("new_study", "comparison", like=run.pk).context["form"]
    assert [again[name].value() for name in ("draws", "replan_every", "effort")] == [2, None, 10]


def test_a_comparison_needs_neither_trips_nor_trucks(hamlet, boss):
    read_hamlet(hamlet, 4)
    hamlet.trips.all().delete()
    hamlet.carriers.all().delete()
    offered = boss.open("new_study", "comparison")
    assert offered.context["form"].initial == ago(0)._asdict()
    assert "enter your trucks" in words(offered)

    page = boss.send_and_wait("new_study", "comparison", **QUICK)

    assert "These days have no trips" in words(page)
    assert "worked out from the real moves" in words(page)


@pytest.mark.parametrize(("minutes", "taken"), [(100, 100), (0, None)])
def test_a_comparison_over_rest_is_repeated_on_the_site_as_asked(hamlet, boss, minutes, taken):
    read_hamlet(hamlet, 2)
    order = QUICK | {"kind": "comparison", "replan_every": minutes, "effort": 7}
    api = client_with_token(hamlet, "manager")
    started = api.post("/api/v1/systems/town/runs/", order).json()

    do_run(hamlet.runs.get())

    assert api.get(started["url"]).json()["result"]["replan_every"] == taken
    again = boss.open("new_study", "comparison", like=started["id"]).text
    assert all(f'value="{number}" selected' in again for number in (taken or "", 7))


@pytest.mark.parametrize(
    ("figures", "sentence"),
    [
        ((900, 400, 100, "better"), "75% fewer failures than your crews: 100 against 400."),
        ((900, 400, 500, "worse"), "25% more failures than your crews: 500 against 400."),
        ((900, 0, 60, "worse"), "more failures than your crews: 60 against none."),
        ((900, 400, 380, "unclear"), "no clear difference in failures between DRRP and your"),
        ((900, 0, 0, "unclear"), "your crews: 0 against 0."),
        ((0, 0, 0, "unclear"), "No rider would have met an empty or a full station"),
    ],
)
def test_the_answer_is_one_honest_sentence(hamlet, boss, figures, sentence):
    assert sentence in words(boss.open("study", store_comparison(hamlet, *figures).pk))


def test_the_table_has_ranges_and_has_fines_only_where_there_are_any(hamlet, boss):
    plain, fined = (
        words(boss.open("study", store_comparison(hamlet, fines=fines).pk)) for fines in (0, 70)
    )
    assert "Failures900 810–990400 360–440100 90–110" in plain
    assert "Distance (km)0Not known80" in plain
    assert ("Fines" in plain, "Fines707070" in fined) == (False, True)


def test_a_comparison_outlives_its_stations_and_their_names_stay_text(hamlet, boss):
    hamlet.stations.update(name="=<b>Quay</b>", lat=None, lon=None)
    run = store_comparison(hamlet)
    hamlet.stations.filter(code="H1").update(code="Other")

    page, sheet = boss.open("study", run.pk), boss.open("study", run.pk, csv="stations")

    assert "=&lt;b&gt;Quay" in page.text
    assert page.context["map"] is None
    rows = list(csv.DictReader(sheet.content.decode("utf-8-sig").splitlines()))
    assert [(row["name"], row["actual"]) for row in rows] == [
        ("'=<b>Quay</b>", failures) for failures in ("400", "0")
    ]
    assert "picked_up" in boss.open("study", run.pk, csv="visits").text
    assert boss.open("study", run.pk, csv="notes").status_code == 404
    assert boss.open("study", start_run(hamlet, "comparison").pk, csv="visits").status_code == 404


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        ({"first": LAST - dt.timedelta(2)}, "no whole day before 9 Jun 2025"),
        ({"last": DATE}, "no whole day after 10 Jun 2025"),
        ({"draws": 1}, "greater than or equal to 2"),
    ],
)
def test_a_wrong_comparison_is_not_started(hamlet, boss, wrong, complaint):
    read_hamlet(hamlet, 2)
    assert complaint in words(boss.send("new_study", "comparison", **QUICK | wrong))
    assert not hamlet.runs.exists()


@pytest.mark.parametrize(
    ("trips", "readings", "week"),
    [
        (ago(60), ago(6), ago(6)),
        (None, ago(30), ago(6)),
        (None, ago(6), ago(2)),  # the rest are to learn from
        (ago(60, 10), ago(30), ago(16, 10)),
        (ago(60, 28), ago(30), ago(6)),
        (ago(60, 40), ago(30), ago(6)),
        (ago(60), None, None),
    ],
)
def test_the_week_offered_is_the_last_whole_one_with_the_best_records(trips, readings, week):
    assert Records(trips, readings, LAST).week_to_compare() == week


def test_days_that_readings_barely_touch_or_that_are_not_over_are_not_offered(hamlet):
    read_hamlet(hamlet, 4)
    first, last = (dt.datetime.combine(day, dt.time(8), hamlet.zone) for day in ago(3))
    with clock.set_to(last + dt.timedelta(hours=1)):
        assert Records.of(hamlet).readings == ago(3, 1)
    StatusReading.objects.exclude(at__range=(first, last)).delete()
    assert Records.of(hamlet).readings == ago(2, 1)


@pytest.mark.parametrize(
    ("study", "form"),
    [("backtest", {"methods": ["greedy"]}), ("fleet_study", {"most_trucks": 1})],
)
def test_other_studies_restore_riders_on_the_site_even_from_readings_alone(
    hamlet, boss, study, form
):
    read_hamlet(hamlet, 4)
    hamlet.trips.all().delete()
    form = QUICK | form | {"effort": 20}
    assert boss.open("new_study", study).context["form"]["riders"].value() == "restored"
    refused = boss.send("new_study", study, **form, riders="recorded")
    assert "No trips are recorded" in words(refused)

    page = boss.send_and_wait("new_study", study, **form, riders="restored")

    result = page.context["run"].result
    assert result.get("backtests", [result])[0]["riders"] == "restored"
    assert "restored riders" in words(page)


def test_a_study_that_names_no_riders_has_the_recorded_ones_and_is_repeated_so(hamlet, boss):
    inputs = {"first": str(LAST), "last": str(LAST)}
    run = start_run(hamlet, "backtest", method="greedy", inputs=inputs)

    assert do_run(run).result["backtests"][0]["riders"] == "recorded"
    assert "recorded riders" in words(boss.open("study", run.pk))
    again = boss.open("new_study", "backtest", like=run.pk).context["form"]
    assert (again["riders"].value(), again["methods"].value()) == ("recorded", ["greedy"])
