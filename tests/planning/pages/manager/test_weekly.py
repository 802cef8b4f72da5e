import pytest
from django.forms import model_to_dict

from planning.models import ReportMail, Schedule
from tests import factories
from tests.planning.weeks import MONDAY, do, reported_town, store_report
from tests.visitor import Visitor

ADDRESS = "town-manager@example.com"


@pytest.fixture
def town(db):
    return store_report(factories.make_system()).system


def save_schedule(manager, **changes):
    return manager.send("schedule_settings", **model_to_dict(Schedule.of(manager.system)) | changes)


def test_a_manager_makes_the_report_of_any_past_week(manager, town):
    assert "Waiting to start" in manager.send("weekly_reports", day="2020-01-01").text
    run = town.runs.get()
    do(run)
    page = manager.get(manager.url("weekly_report_run", run.pk), follow=True).text

    assert "Weekly report, 30 December 2019 – 5 January 2020" in page
    assert "no status readings for the whole week" in page
    assert not ReportMail.objects.exists()
    assert [row[0].week.year for row in manager.open("weekly_reports").context["rows"]] == [
        2025,
        2019,
    ]


@pytest.mark.parametrize(
    ("day", "words"), [("9999-12-31", "not over yet"), ("0001-01-01", "Check the year")]
)
def test_a_week_that_cannot_be_reported_on_is_refused(manager, town, day, words):
    assert words in manager.send("weekly_reports", day=day).text
    assert not town.runs.exists()


def test_a_viewer_reads_a_report_as_it_was_made_but_not_its_recipients(db):
    town = reported_town()
    report = town.weekly_reports.get()
    report.mails.create(address="city@example.org")
    town.stations.update(name="Renamed")
    town.contract_rules.all().delete()
    viewer = Visitor(factories.make_member(town, "viewer"), town)

    page = viewer.open("weekly_report", MONDAY).text

    assert all(words in page for words in ("Home 1", "$120.00", "Town &lt;b&gt;"))
    assert not any(words in page for words in ("city@", "Make it again", "<b>"))
    assert viewer.open("weekly_report", MONDAY, version=2).status_code == 404
    assert viewer.open("weekly_report", "2025-02-30").status_code == 404


def test_a_report_is_mailed_once_and_not_from_a_stale_page(manager, town):
    first = town.weekly_reports.get()
    assert (
        "recipients have changed" in manager.send("mail_weekly_report", first.pk, to="a@b.org").text
    )
    assert "on its way" in manager.send("mail_weekly_report", first.pk, to=ADDRESS).text
    assert "already been mailed" in manager.send("mail_weekly_report", first.pk, to=ADDRESS).text
    second = town.weekly_reports.create(week=MONDAY, version=2, content=first.content)
    assert "newer version" in manager.send("mail_weekly_report", first.pk).text
    assert "has replaced" in manager.open("weekly_report", MONDAY, version=1).text

    manager.send("mail_weekly_report", second.pk)

    assert ReportMail.objects.get().report == second


def test_recipients_are_read_as_people_paste_them(manager, town):
    pasted = (
        '"Doe, Jane" <jane@city.org>; Bo Li <bo@city.org>\r\nmailto:al@city.org  JANE@city.org,'
    )
    save_schedule(manager, report_recipients=pasted)
    assert Schedule.of(town).report_recipients == "jane@city.org, bo@city.org, al@city.org"

    page = save_schedule(manager, report_recipients="al@city.org bo.city.org").text
    assert "“bo.city.org” is no e-mail address" in page


def test_a_form_without_the_reports_settings_leaves_them(manager, town):
    schedule = factories.schedule_for(town, weekly_report=True, report_weekday=3)
    fields = {key: value for key, value in model_to_dict(schedule).items() if "report" not in key}

    assert "Saved" in manager.send("schedule_settings", **fields).text
    assert (Schedule.of(town).weekly_report, Schedule.of(town).report_weekday) == (True, 3)
