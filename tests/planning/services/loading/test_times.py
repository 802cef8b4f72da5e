"""A city whose true speed is half the set one."""

import datetime as dt

import pytest

from planning.engine.model.budget import Budget
from planning.models import LearnedTimes
from planning.services.live.live_day import load_followed_day, load_live_day
from planning.services.loading.problems import load_day
from planning.services.nightly import plan_day
from stations import clock
from tests.factories import DATE
from tests.planning.days import at, report, store_routes

TOMORROW = DATE + dt.timedelta(1)


@pytest.fixture
def slow_town(town):
    """A crew has shuttled between Work 1 and Home 1 all morning, ever further behind its plan."""
    set_drive = load_day(town, DATE).problem.drive(2, 0, 0)
    times = [at("05:00") + dt.timedelta(seconds=n * (set_drive + 390)) for n in range(30)]
    stops = [
        (f"s{n}", "H1" if n % 2 else "W1", time.time().isoformat(), -5 if n % 2 else 5)
        for n, time in enumerate(times)
    ]
    store_routes(town, [stops, []])
    for n, time in enumerate(times):
        arrived = time + dt.timedelta(seconds=n * set_drive)
        report(town, "arrived", arrived.time().isoformat(), f"s{n}")
        report(town, "done", (arrived + dt.timedelta(seconds=390)).time().isoformat(), f"s{n}")
    return town, set_drive


def test_the_next_plan_allows_twice_the_time_until_a_manager_turns_learning_off(slow_town, manager):
    town, set_drive = slow_town
    with clock.set_to(at("03:00", TOMORROW)):
        problem = load_day(town, TOMORROW).problem
        assert problem.drive(2, 0, 2 * 3600) == pytest.approx(2 * set_drive, rel=0.05)
        assert problem.drive(2, 0, 15 * 3600) == pytest.approx(2 * set_drive, rel=0.08)
        assert problem.rules.seconds_per_bike == 30
        plan, _ = plan_day(town, TOMORROW, "greedy", Budget())
        stops = [s for route in plan.routes.all() for s in route.stops.all() if s.drive_km]
        assert stops
        for stop in stops:
            assert stop.drive_km / stop.drive_seconds * 3600 == pytest.approx(10, rel=0.08)

        page = manager.open("learned_times")
        assert page.context["drive"] == pytest.approx(20, rel=0.05)
        town.learns_times = False
        assert load_day(town, TOMORROW).problem.drive(2, 0, 2 * 3600) == set_drive


def test_a_replan_times_the_next_hours_for_a_quick_crew_where_times_vary(slow_town):
    town, _ = slow_town
    now, plan = at("14:00"), town.plans.in_force(DATE).get()

    def drives():
        day = load_followed_day(town, DATE, now)
        live = load_live_day(day, plan, now).problem
        starts = live.now, live.now + 3 * 3600
        return [live.drive(2, 0, start) / day.problem.drive(2, 0, start) for start in starts]

    with clock.set_to(now):
        assert drives() == pytest.approx([1, 1], abs=0.02)
        LearnedTimes.objects.update(driving_spread=0.25)
        assert drives() == pytest.approx([0.85, 1], abs=0.01)
