from dataclasses import replace

import numpy as np
import pytest

from planning.engine.learning.times import NOT_REPORTED, ReportedStops, learn_times


def crews(traffic, *, parking=240, per_bike=30, slack=0, mishaps=0, count=600):
    """Crews that were planned at the set times with `slack`, and never arrive early on purpose."""
    random = np.random.default_rng(0)
    hour, bikes = random.integers(6, 22, count), random.integers(1, 15, count)
    set_drive = random.uniform(200, 900, count)
    allowed = set_drive + random.uniform(-400, 200, count) + slack * (random.random(count) < 0.5)
    usual = set_drive * traffic(hour)
    drive = np.maximum(allowed - usual, 0) + usual * random.lognormal(-0.02, 0.2, count)
    work = parking * random.lognormal(-0.06, 0.35, count) + per_bike * bikes
    coffee, late_tap, no_tap = random.random((3, count)) < mishaps
    drive += coffee * 1800
    finished = np.cumsum(drive + work).astype(int)
    arrived = np.where(late_tap, finished - 2, finished - work.astype(int))
    planned = (finished - work - drive + allowed).astype(int)
    arrived[no_tap] = NOT_REPORTED
    never = np.zeros(count, dtype=bool)
    route = np.arange(count) // 30
    return ReportedStops(
        route, planned, arrived, finished, bikes, 0 * bikes, set_drive, never, never, hour, hour
    )


def test_rush_hours_are_learned_in_spite_of_waiting_pauses_and_late_taps():
    visits = crews(
        lambda hour: np.where((hour >= 16) & (hour < 19), 1.5, 1),
        slack=1500,
        mishaps=0.08,
        count=2000,
    )
    working, off = learn_times(visits, 240, 30).driving
    assert working[17] == pytest.approx(1.5, abs=0.12)
    assert working[8:14] == pytest.approx(1, abs=0.12)
    assert off == pytest.approx(1, abs=0.08)  # none has been seen, so it goes by the quiet hours


def test_crews_that_are_faster_than_set_are_found_out_although_they_wait():
    assert learn_times(crews(lambda hour: 0.7), 240, 30).driving[0, 6:22].mean() == pytest.approx(
        0.7, abs=0.04
    )


def test_crews_that_run_ahead_of_the_plan_are_timed_too():
    visits = crews(lambda hour: 0.7, slack=-9999)  # half of them never wait
    never_waited = visits.planned < np.roll(visits.finished, 1)
    ahead = replace(visits, planned=visits.arrived + 1800 * never_waited)
    assert learn_times(ahead, 240, 30).driving[0, 6:22].mean() == pytest.approx(0.7, abs=0.04)


def test_parking_and_handling_are_told_apart():
    times = learn_times(crews(lambda hour: 1, parking=150, per_bike=55, mishaps=0.05), 240, 30)
    assert times.seconds_per_bike == pytest.approx(55, abs=3)
    assert 240 * times.parking[0, 6:22].mean() == pytest.approx(150, abs=25)


def test_how_much_times_vary_is_learned_too():
    times = learn_times(crews(lambda hour: 1, mishaps=0.03), 240, 30)
    assert (times.driving_spread, times.parking_spread) == pytest.approx((0.2, 0.35), abs=0.04)
    assert learn_times(crews(lambda hour: 1, count=2), 240, 30).parking_spread < 0.1


def test_a_few_reports_move_the_set_times_only_a_little():
    times = learn_times(crews(lambda hour: 1.6, count=3), 240, 30)
    assert 1 < times.driving.mean() < 1.35
