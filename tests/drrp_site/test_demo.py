import datetime as dt
import re
import socket

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.db.models import F, Q
from django.utils import timezone

from drrp_site.demo.days import kept_alive
from drrp_site.demo.filling import fill_demo, zone_with_a_morning
from planning.engine.model.scope import Scope
from planning.engine.support.errors import PlanningError
from planning.jobs.claims import claim
from planning.jobs.inline import execute_inline
from planning.models import Report, Stop
from planning.services.loading.fleet.trucks import truck_statuses
from planning.services.reports import record_report
from planning.services.versions.storage import published_plan
from stations.models import Role, StatusReading, System, Trip
from stations.readings import latest_readings
from tests.factories import make_town
from tests.visitor import do_run
from tests.workers import wait_for

NOW = dt.datetime(2025, 6, 11, 2, 40, tzinfo=dt.UTC)


def small_demo(now=NOW, days=3):
    return fill_demo(now, stations=20, days=days, planned_days=1, method="greedy", crews_days=2)


def todays_plan(demo):
    return published_plan(demo.stored.system, demo.today.day.date)


@pytest.mark.parametrize("hour", range(24))
def test_it_is_morning_in_the_demo_at_any_hour(hour):
    now = NOW.replace(hour=hour)
    assert now.astimezone(System(timezone=zone_with_a_morning(now)).zone).hour == 9


def test_the_demo_has_history_results_and_a_day_under_way(db):
    demo = small_demo()
    system, plan = demo.stored.system, todays_plan(demo)
    assert not execute_inline(claim(system.runs.get(kind="results").pk)).error
    assert system.measured_days.count() >= 3
    assert system.trips.count() > 1500
    assert not system.trips.filter(ended_at__gt=NOW).exists()
    assert {reading.at for reading in latest_readings(system, NOW).values()} == {NOW}
    assert {Stop.State.DONE, Stop.State.PLANNED} <= set(
        Stop.objects.filter(route__plan=plan).values_list("state", flat=True)
    )
    assert all(s.state.position_at == NOW and not s.is_late for s in truck_statuses(plan, NOW))
    assert set(system.runs.filter(state="queued").values_list("kind", flat=True)) == {
        "comparison",
        "backtest",
        "fleet_study",
    }
    for role in Role.values:
        user = User.objects.get(username=f"demo-{role}")
        assert user.check_password(demo.passwords[user.username])
        assert user.memberships.get().role == role


def test_the_demo_is_compared_with_crews_of_its_own_who_do_some_good(db):
    system = small_demo(days=5).stored.system
    run = system.runs.get(kind="comparison")
    run.inputs["replan_every"] = None

    found = do_run(run).result

    moves = system.crew_moves.all()
    logged = [move for move in moves if str(system.service_date(move.at)) == found["first"]]
    assert (found["riders"]["from"], found["moves"]["from"]) == ("trips", "log")
    assert found["actual"]["bikes_moved"] == sum(m.picked_up + m.dropped_off for m in logged) > 50
    assert found["actual"]["failures"] < found["no_trucks"]["failures"]


def test_the_demo_has_two_kinds_and_charging_throughout(db):
    system = (demo := small_demo()).stored.system
    demo.today.advance(NOW + dt.timedelta(hours=10))
    readings, done = latest_readings(system, NOW).values(), Report.objects.filter(kind="done")

    assert set(system.trips.values_list("is_electric", flat=True)) == {True, False}
    assert 0 < sum(r.ebikes for r in readings) < sum(r.bikes for r in readings)
    assert system.stations.filter(is_charging_station=True, kind="public").exists()
    assert todays_plan(demo).scope == Scope.UPKEEP | Scope.KINDS | Scope.CHARGING
    assert not done.filter(Q(electric=None) | Q(electric__gt=F("bikes"))).exists()
    assert done.filter(electric__gt=0).exists()


def test_the_day_goes_on_and_a_real_drivers_word_stands(db):
    demo = small_demo()
    stop = Stop.objects.filter(route__plan=todays_plan(demo), arrival__gt=NOW).first()
    carrier = stop.route.carrier
    record_report(carrier, client_id="1", kind="skipped", at=NOW, stop_key=stop.key, reason="Mine")
    trips, reports = Trip.objects.count(), Report.objects.count()
    for hours in (1, 2, 14):
        demo.today.advance(NOW + dt.timedelta(hours=hours))
    stop.refresh_from_db()
    assert (stop.state, stop.skip_reason) == (Stop.State.SKIPPED, "Mine")
    assert Trip.objects.count() > trips + 200
    assert Report.objects.count() > reports + 10
    assert not Stop.objects.filter(route__plan=todays_plan(demo), state="planned").exists()


def test_the_next_stops_follow_from_what_is_really_on_board(db):
    demo = small_demo()
    for hours in range(1, 9):
        demo.today.advance(now := NOW + dt.timedelta(hours=hours))
        for truck in truck_statuses(todays_plan(demo), now):
            if stop := truck.next_stop:
                assert stop.load_after == truck.cargo.bikes + stop.pickup - stop.dropoff


def test_running_it_again_replaces_the_city_and_the_passwords(db):
    first = small_demo()
    trips = Trip.objects.count()
    second = small_demo()
    assert System.objects.count() == 1
    assert Trip.objects.count() == pytest.approx(trips, rel=0.05)
    assert not set(first.passwords.values()) & set(second.passwords.values())


def test_a_real_system_called_demo_is_left_alone(db):
    town = make_town("demo")
    with pytest.raises(PlanningError, match="not the generated city"):
        small_demo()
    assert town.trips.exists()


def test_beside_a_real_system_it_makes_no_administrator_and_takes_no_login(db):
    town = make_town()
    assert "demo-admin" not in small_demo().passwords
    town.memberships.create(user=User.objects.get(username="demo-viewer"), role="viewer")
    with pytest.raises(PlanningError, match="works in Town"):
        small_demo()


@pytest.mark.django_db(transaction=True)
def test_a_living_city_catches_up_across_midnight():
    began = timezone.now()
    with kept_alive(small_demo(began - dt.timedelta(days=1)).today, heartbeat_seconds=0.05):
        recent = StatusReading.objects.filter(at__gte=began - dt.timedelta(seconds=1))
        wait_for(recent.exists, "a reading of the present")
    assert Trip.objects.filter(started_at__gte=began - dt.timedelta(hours=2)).exists()


def test_a_taken_port_stops_the_demo_before_it_changes_anything(db):
    taken = socket.create_server(("127.0.0.1", 0))
    with taken, pytest.raises(CommandError, match="Cannot listen"):
        call_command("demo", port=taken.getsockname()[1])
    assert not System.objects.exists()


def test_the_command_prints_logins_that_work(db, monkeypatch, capsys):
    monkeypatch.setattr("drrp_site.demo.filling.fill_demo", lambda **_: small_demo())
    call_command("demo", no_serve=True)
    logins = re.findall(r"login: (\S+) +password: (\S+)", capsys.readouterr().out)
    assert len(logins) == len(Role.values) + 1
    assert all(User.objects.get(username=name).check_password(word) for name, word in logins)
