import datetime as dt
import io

import pytest
from django.core.management import CommandError, call_command
from django.db import connections

from drrp_site.serving.scheduler import Scheduler
from drrp_site.setup.configuring import configure
from planning.jobs.retention import apply_retention
from planning.jobs.weekly import start_due_reports
from planning.jobs.weekly_mail import mail_reports, queue_mail
from planning.models import ReportMail
from stations import clock
from tests import factories
from tests.planning.weeks import MONDAY, ONE_WEEK, do, on, reported_town, store_report
from tests.smtp import serving_mail

pytestmark = pytest.mark.django_db
MANAGER, CITY = "town-manager@example.com", "city@example.org"
NOW = on(7, "08:00")


@pytest.fixture
def server(settings):
    with serving_mail(settings) as server:
        yield server


@pytest.fixture
def report():
    yield from subscribed(store_report(factories.make_system()))


@pytest.fixture
def real_report():
    yield from subscribed(reported_town().weekly_reports.get())


def subscribed(report):
    town = report.system
    for role in ("manager", "dispatcher"):
        factories.make_member(town, role)
    with clock.set_to(on(3)):
        configure(town, {"report_recipients": f"{CITY}, {MANAGER.upper()}"})
        configure(town, {"weekly_report": "true", "enabled": "false"})
    with clock.set_to(NOW):
        yield report


def weeks_started(system, now):
    start_due_reports(system, now)
    return [(run.date - MONDAY) // ONE_WEEK for run in system.runs.order_by("pk")]


def switched_on(moment, **settings):
    system = factories.make_system()
    configure(system, settings)
    with clock.set_to(moment):
        configure(system, {"weekly_report": "true", "enabled": "false"})
    return system


def later(minutes):
    return NOW + dt.timedelta(minutes=minutes)


def test_it_is_off_until_switched_on():
    assert weeks_started(factories.make_system(), clock.now() + 2 * ONE_WEEK) == []


def test_each_week_is_started_once_at_its_local_time_with_no_backlog():
    system = switched_on(on(3), report_weekday="3", report_time="09:30")

    assert weeks_started(system, on(9, "09:29")) == []
    assert weeks_started(system, on(9, "09:30")) == [0]
    configure(system, {"report_weekday": "5"})
    assert weeks_started(system, on(12)) == [0]


def test_it_waits_for_the_end_of_sundays_service():
    system = switched_on(on(3), closes="02:00", report_time="01:00")
    system.refresh_from_db()

    assert weeks_started(system, on(7, "01:59")) == []
    assert weeks_started(system, on(7, "02:00")) == [0]


def test_an_outage_is_made_up_for_four_weeks_at_most():
    system = switched_on(on(3))

    assert weeks_started(system, on(16)) == [0, 1]
    assert weeks_started(system, on(72)) == [0, 1, 6, 7, 8, 9]


def test_retention_neither_loses_a_report_nor_has_it_made_again(report):
    town = report.system
    configure(town, {"keep_runs_days": "7"})
    start_due_reports(town, NOW)
    town.runs.update(state="cancelled", finished_at=NOW)

    apply_retention(town, on(20))
    start_due_reports(town, on(20))

    assert town.runs.get(date=MONDAY).state == "cancelled"
    assert town.weekly_reports.get() == report


def test_the_scheduler_has_the_whole_report_mailed_to_each_address_alone(
    real_report, server, settings, monkeypatch
):
    settings.DRRP_URL = "https://drrp.example.com"
    monkeypatch.setattr(Scheduler, "_in_background", lambda _self, _name, task: task())
    Scheduler().tick()
    do(real_report.system.runs.get())
    for _ in range(2):
        Scheduler().tick()

    assert server.addresses == [MANAGER, CITY]
    for address, mail in server.received:
        assert (mail["To"], mail["Cc"], mail["Bcc"]) == (address, None, None)
        subject = mail["Subject"].strip()
        assert subject == "[Town <b>& Bcc: x@example.org] Weekly report, 2–8 June 2025"
        text, html = (mail.get_body([form]).get_content() for form in ("plain", "html"))
        assert "Town <b>&" in text
        assert "Town &lt;b&gt;&amp;" in html
        for body in (text, html):
            assert all(part in body for part in ("96.1%", "$120.00", "Home 1"))
            assert ("/systems/town/results/weekly/2025-06-02/" in body) == (address == MANAGER)


def test_a_second_scheduler_leaves_a_mail_that_is_being_sent(report, server):
    shared = connections["default"]  # the test's rows are in its own transaction
    queue_mail(report)

    def second_scheduler():
        server.while_receiving = lambda: None
        connections["default"] = shared
        mail_reports(NOW)

    server.while_receiving = second_scheduler
    shared.inc_thread_sharing()
    try:
        mail_reports(NOW)
    finally:
        shared.dec_thread_sharing()

    assert server.addresses == [MANAGER, CITY]


def test_it_is_retried_while_the_server_is_down_and_staff_are_told_once(report, server):
    queue_mail(report)
    server.is_down = True
    mail_reports(NOW)
    assert not report.system.notices.exists()
    for minutes in (30, 35):
        mail_reports(later(minutes))
    assert f"{MANAGER}, {CITY}. The mail server cannot be" in report.system.notices.get().text

    server.is_down = False
    mail_reports(later(39))
    assert not server.received
    for minutes in (40, 50):
        mail_reports(later(minutes))
    assert server.addresses == [MANAGER, CITY]


@pytest.mark.parametrize(("refusal", "days"), [("550 no such user", 0), ("450 try later", 3)])
def test_a_refused_address_is_given_up_and_can_be_mailed_again(report, server, refusal, days):
    server.refusals[MANAGER] = refusal
    queue_mail(report)
    mail_reports(NOW)
    assert report.mails.get(address=MANAGER).state == ("waiting" if days else "failed")
    mail_reports(NOW + dt.timedelta(days))

    assert server.addresses == [CITY]
    assert refusal in report.system.notices.get().text
    assert queue_mail(report) == [MANAGER]


def test_an_address_that_was_taken_off_the_list_gets_nothing(report, server):
    queue_mail(report)
    configure(report.system, {"report_recipients": ""})
    mail_reports(NOW)
    assert server.addresses == [MANAGER]


def test_staff_are_told_that_no_mail_server_is_set(report, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.console.EmailBackend"
    queue_mail(report)
    mail_reports(NOW)

    assert "No mail server is set" in report.system.notices.get().text
    assert {mail.state for mail in ReportMail.objects.all()} == {"failed"}


def test_staff_are_told_that_nobody_has_an_address():
    system = switched_on(on(3))
    start_due_reports(system, NOW)
    do(system.runs.get())
    assert "No manager has an e-mail address" in system.notices.get().text


def test_only_a_manager_mails_a_correction(report, server):
    queue_mail(report)
    mail_reports(NOW)
    second = report.system.weekly_reports.create(week=MONDAY, version=2, content=report.content)

    assert queue_mail(second, once_a_week=True) == []
    queue_mail(second)
    mail_reports(NOW)

    corrected = [mail["Subject"].endswith("(corrected)") for _address, mail in server.received]
    assert corrected == [False, False, True, True]


def test_the_command_prints_or_mails_last_weeks_report(real_report, server):
    def command(*options):
        call_command("weekly_report", "--system", "town", *options, stdout=(out := io.StringIO()))
        return out.getvalue()

    assert "- Service level: this week 96.1%" in command()
    server.refusals[CITY] = "550 no such user"
    with pytest.raises(CommandError, match="not gone to everyone"):
        command("--mail")
    server.refusals.clear()
    assert command("--mail") == f"{MANAGER}: Has it already.\n{CITY}: Sent.\n"
    assert server.addresses == [MANAGER, CITY]
