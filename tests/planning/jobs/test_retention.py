import datetime as dt
import os

import pytest
from axes.models import AccessLog
from django.utils import timezone

from planning.jobs.notices import notify
from planning.jobs.retention import RULES, apply_retention, apply_shared_retention
from planning.models import Report, Schedule, Stop
from planning.services.crews.messages import send_message
from planning.services.documents import plan_document
from planning.services.reports import record_report
from planning.services.results.totals import by_day
from stations import clock
from stations.merging import merge_stations
from tests.factories import DATE, make_system
from tests.planned import DAWN, plan_town


def days_later(days):
    return DAWN + dt.timedelta(days, hours=8)


@pytest.fixture
def day(town):
    """Versions 1 and 5 were never published; 2 was published first, and 4 last."""
    with clock.set_to(DAWN):
        plans = [plan_town(town, publish_now=n in (2, 3, 4)) for n in range(1, 6)]
        route = plans[3].routes.exclude(stops=None).first()
        said = {"at": DAWN, "lat": 42, "lon": -71}
        record_report(route.carrier, client_id="1", kind="position", **said)
        for kind in ("arrived", "done"):
            said["at"] += dt.timedelta(minutes=1)
            key = route.stops.first().key
            with clock.set_to(said["at"]):
                record_report(route.carrier, client_id=kind, kind=kind, stop_key=key, **said)
        send_message(route.carrier, "Mind the market")
        notify(town, "The feed is quiet")
    for kind in ("replan", "backtest"):
        town.runs.create(
            kind=kind, state="succeeded", finished_at=DAWN, log="Done", result={"a": 1}
        )
    town.runs.create(kind="plan", state="queued")
    town.webhooks.create(name="Ops", state="paused").deliveries.create(created_at=DAWN)
    return route.carrier


def counts(town, carrier):
    return {
        "keep_versions_days": town.plans.count(),
        "keep_positions_days": carrier.reports.filter(kind="position").count(),
        "keep_reports_days": carrier.reports.exclude(kind="position").count(),
        "keep_runs_days": town.runs.count(),
        "keep_logs_days": town.runs.exclude(log="").count(),
        "keep_notices_days": town.notices.count() + carrier.messages.count(),
        "keep_deliveries_days": town.webhooks.get().deliveries.count(),
        "keep_caches_days": town.day_forecasts.count(),
        "keep_audit_days": town.audit_entries.count(),
    }


def test_each_kind_goes_after_its_own_days_and_results_stay(town, day):
    def kept():
        plans = town.plans.filter(version__in=[2, 4])
        return [plan_document(plan) for plan in plans], by_day(town, DATE, DATE)

    parts_first = dict.fromkeys(["keep_positions_days", "keep_logs_days", *RULES])
    days = {setting: 100 + 10 * place for place, setting in enumerate(parts_first)}
    Schedule.objects.filter(pk=Schedule.of(town).pk).update(**days)
    town.audit_entries.update(at=DAWN)
    before = kept()
    for setting, count in days.items():
        whole = counts(town, day)
        apply_retention(town, days_later(count))
        assert counts(town, day) == whole, setting
        apply_retention(town, days_later(count + 1))
        assert [name for name, left in counts(town, day).items() if left != whole[name]] == [
            setting
        ]

    assert kept() == before
    assert sorted(town.plans.values_list("version", flat=True)) == [2, 4]
    assert [report.kind for report in Report.objects.all()] == ["done"]
    assert {run.kind: run.result for run in town.runs.all()} == {"backtest": {"a": 1}, "plan": {}}


@pytest.mark.parametrize("has_future_report", [False, True])
def test_a_trucks_last_report_stays_even_if_it_is_a_position(town, has_future_report):
    reports, where = town.carriers.first().reports, {"kind": "position", "lat": 42, "lon": -71}
    for minutes in (0, 1):
        moment = DAWN + dt.timedelta(minutes=minutes)
        reports.create(client_id=minutes, date=DATE, at=moment, received_at=moment, **where)
    if has_future_report:
        future = DAWN.replace(year=2099)
        reports.create(client_id="f", date=future.date(), at=future, received_at=moment, **where)

    apply_retention(town, days_later(40))

    assert [report.client_id for report in reports.filter(date=DATE)] == ["1"]


@pytest.mark.parametrize("kind", ["arrived", "skipped"])
def test_a_late_report_undoes_nothing_that_deleted_ones_said(town, day, kind):
    apply_retention(town, days_later(40))
    key = day.reports.get().stop_key
    day.reports.all().delete()
    stop = Stop.objects.filter(key=key, route__plan__state="published")
    before = stop.values("state", "arrived_at", "finished_at", "moved").get()

    record_report(day, client_id="late", kind=kind, stop_key=key, at=before["arrived_at"])
    assert stop.values(*before).get() == before
    assert before["state"] == "done"


def test_a_merge_takes_old_versions_stops_along(town, day):
    def stations():
        routes = town.plans.get(version=2).routes.all()
        return [stop.station for route in routes for stop in route.stops.all()]

    before = stations()
    drop, keep = before[0], town.stations.exclude(pk=before[0].pk).first()
    after = [keep if station == drop else station for station in before]
    apply_retention(town, days_later(40))

    merge_stations(keep, drop)

    assert stations() == after


def test_a_manager_turns_it_off_and_on(town, manager, settings, tmp_path):
    settings.DRRP_HOME = tmp_path
    cached = tmp_path / "cache" / "demand" / str(town.pk) / "old.npz"
    cached.parent.mkdir(parents=True)
    cached.touch()
    os.utime(cached, (DAWN.timestamp(),) * 2)
    form = manager.open("retention_settings").context["form"].initial
    assert form["retention"]

    for change, stays in [({"retention": ""}, True), ({"keep_caches_days": 30}, True), ({}, False)]:
        manager.send("retention_settings", **form | change)
        apply_retention(town, days_later(20))
        assert cached.exists() == stays


def test_logins_go_only_when_no_system_keeps_them(db):
    first, second = (Schedule.of(make_system(slug)) for slug in ("town", "city"))
    AccessLog.objects.create(username="ada")
    AccessLog.objects.update(attempt_time=timezone.now() - dt.timedelta(100))

    for change, left in [({"retention": False}, 1), ({"keep_logins_days": 101}, 1), ({}, 0)]:
        usual = {"retention": True, "keep_logins_days": first.keep_logins_days}
        Schedule.objects.filter(pk=second.pk).update(**usual | change)
        apply_shared_retention()
        assert AccessLog.objects.count() == left
