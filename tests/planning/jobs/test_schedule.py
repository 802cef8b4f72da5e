"""What the scheduler starts, and when. The runs are ended by hand."""

import datetime as dt

import pytest
from django.utils import timezone

from planning.engine.model.budget import Budget
from planning.jobs.claims import claim, finish
from planning.jobs.notices import current_notices
from planning.jobs.runs import RunOutcome
from planning.jobs.schedule import start_due_runs
from planning.models import Run, Schedule
from planning.services.dispatch.edits import take_out
from planning.services.nightly import plan_day
from planning.services.replanning import approve
from planning.services.reports import record_report
from stations.models import Shift, StatusReading
from tests import factories
from tests.factories import DATE, schedule_for
from tests.planning.days import at

DAY = dt.timedelta(days=1)
SPRING, AUTUMN = dt.date(2025, 3, 9), dt.date(2025, 11, 2)


@pytest.fixture
def tick(town, clock):
    """Let the scheduler look at the town at a moment; gives the runs that it started."""
    schedule_for(town)

    def tick(moment):
        clock(moment)
        known = list(Run.objects.values_list("pk", flat=True))
        start_due_runs(town, timezone.now())
        return list(Run.objects.exclude(pk__in=known).order_by("pk"))

    return tick


def make_plan(town, date=DATE, **options):
    return plan_day(town, date, "greedy", Budget(), **options)[0]


def end(run, error=""):
    finish(claim(run.pk), RunOutcome(error=error))


def add_reading(town, moment):
    StatusReading.objects.create(station=town.stations.first(), at=moment, bikes=5)


def test_the_night_is_planned_once_at_its_local_time(tick):
    assert not tick(at("02:59"))
    [run] = tick(at("03:00"))
    assert not tick(at("03:01"))

    assert (run.kind, run.date, run.trigger) == ("plan", DATE, "Nightly schedule")
    assert run.created_at.astimezone(dt.UTC).hour == 7


def test_an_evening_time_plans_tomorrow(town, tick):
    schedule_for(town, nightly_time=dt.time(22))
    make_plan(town)

    assert not tick(at("21:59"))
    assert [run.date for run in tick(at("22:00"))] == [DATE + DAY]


def test_of_many_missed_nights_the_one_that_matters_is_made_up_once(tick):
    [run] = tick(at("11:00", DATE + 5 * DAY))

    assert run.date == DATE + 5 * DAY
    assert not tick(at("11:01", DATE + 5 * DAY))


@pytest.mark.parametrize(
    ("date", "nightly", "expected_utc"),
    [
        (SPRING, dt.time(2, 30), dt.time(7, 30)),  # never shown, so 03:30
        (SPRING, dt.time(3), dt.time(7)),
        (AUTUMN, dt.time(1, 30), dt.time(5, 30)),  # shown twice, so the first time
        (AUTUMN, dt.time(3), dt.time(8)),
    ],
)
def test_a_clock_change_neither_skips_nor_doubles_the_night(
    town, tick, date, nightly, expected_utc
):
    factories.make_trips(*town.stations.all()[:2], at("08:00", date - DAY), 3)
    schedule_for(town, nightly_time=nightly)
    midnight = at("00:00", date).astimezone(dt.UTC)
    started = []

    for moment in (midnight + dt.timedelta(minutes=15 * n) for n in range(18)):
        for run in tick(moment):
            started.append((moment.time(), run.date))
            make_plan(town, date, run=claim(run.pk))

    assert started == [(expected_utc, date)]


def test_a_city_that_was_just_imported_is_left_in_peace_until_its_first_night(town, tick):
    Schedule.objects.all().delete()
    years_later = DATE + 3650 * DAY

    assert not tick(at("11:00", years_later)) + tick(at("23:00", years_later))
    assert not town.notices.exists()
    assert len(tick(at("03:00", years_later + DAY))) == 1


def test_nights_while_the_schedule_was_off_were_not_missed(town, tick):
    schedule = schedule_for(town, enabled=False)
    assert not tick(at("11:00"))

    schedule.enabled = True
    schedule.save()

    assert not tick(at("11:01"))


@pytest.mark.parametrize("lack", ["trips", "trucks", "shift"])
def test_nothing_to_plan_raises_no_alarm(town, tick, lack):
    if lack == "shift":
        for carrier in town.carriers.all():
            Shift.objects.create(carrier=carrier, starts="08:00", ends="16:00", weekdays="67")
    else:
        (town.trips if lack == "trips" else town.carriers).all().delete()

    assert not tick(at("03:00")) + tick(at("04:50")) + tick(at("12:00"))
    assert not town.notices.exists()


def test_a_plan_that_is_being_driven_is_not_made_up_for(town, tick):
    make_plan(town)

    assert not tick(at("11:00"))


@pytest.mark.parametrize("cause", ["failed", "is still waiting for a worker"])
def test_without_a_plan_near_service_a_quick_one_is_started_and_staff_are_told(town, tick, cause):
    [nightly] = tick(at("03:00"))
    if cause == "failed":
        end(nightly, error="The solver gave up.")

    assert not tick(at("04:44"))
    [quick] = tick(at("04:45"))
    assert not tick(at("04:46"))

    assert (quick.kind, quick.method, quick.date) == ("plan", "greedy", DATE)
    assert f"the nightly run {cause}" in town.notices.get(run=quick).text


def test_a_plan_that_awaits_approval_brings_a_reminder_and_no_rival(town, tick):
    tick(at("03:00"))
    make_plan(town, publish_now=False)

    assert not tick(at("04:45")) + tick(at("04:50"))
    assert "waits for approval, and service starts at 05:00" in current_notices(town).get().text
    approve(town.plans.get())
    assert not current_notices(town)


def test_replans_come_on_the_interval_and_never_pile_up(town, tick):
    make_plan(town)
    add_reading(town, at("04:00"))

    assert not tick(at("05:29"))
    [first] = tick(at("05:30"))
    assert not tick(at("06:30"))
    end(first)
    [second] = tick(at("06:31"))
    end(second)

    assert (first.kind, first.trigger) == ("replan", "Every 30 minutes")
    assert not tick(at("07:00")) + tick(at("00:30", DATE + DAY))


def test_without_any_live_data_there_is_nothing_to_replan_from(town, tick):
    make_plan(town)

    assert not tick(at("12:00"))


def test_a_truck_far_behind_starts_a_replan_but_not_one_after_another(town, tick):
    schedule_for(town, replan_minutes=0)
    stop = make_plan(town).routes.filter(stops__isnull=False).first().stops.first()
    late = stop.arrival + dt.timedelta(minutes=45)
    record_report(
        stop.route.carrier, client_id="1", kind="position", at=at("05:00"), lat=42.0, lon=-71.0
    )

    [run] = tick(late)
    end(run)

    assert stop.route.carrier.name in run.trigger
    assert not tick(late + dt.timedelta(minutes=1))


def test_a_truck_taken_out_starts_a_replan_at_once_and_a_failing_one_pauses(town, tick, clock):
    make_plan(town)
    clock(at("05:01"))
    take_out(town.plans.get(), town.carriers.first(), None)

    [run] = tick(at("05:02"))
    end(run, error="The solver gave up.")

    assert run.trigger == "Truck 1 was taken out of service"
    assert not tick(at("05:03"))
    assert tick(at("05:13"))


def test_replans_end_with_the_last_shift(town, tick):
    for carrier in town.carriers.all():
        Shift.objects.create(carrier=carrier, starts="08:00", ends="16:00")
    make_plan(town)
    add_reading(town, at("16:00"))

    assert not tick(at("16:01"))


def test_each_system_keeps_its_own_clock(db, clock):
    for slug, zone in (("tokyo", "Asia/Tokyo"), ("paris", "Europe/Paris")):
        system = factories.make_town(slug, timezone=zone)
        schedule_for(system, enabled_at=dt.datetime(2025, 6, 10, 12, tzinfo=dt.UTC))
        start_due_runs(system, dt.datetime(2025, 6, 10, 18, tzinfo=dt.UTC))

    assert [(run.system.slug, run.date) for run in Run.objects.all()] == [("tokyo", DATE)]
