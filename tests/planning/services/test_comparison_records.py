"""Comparisons of days whose records have gaps and faults."""

import datetime as dt

import pytest
from django.db.models import F

from planning.engine.model.budget import Budget
from planning.engine.support.errors import Cancelled, PlanningError
from planning.services.comparison import compare, work_saved
from stations import clock
from stations.models import ContractRule, CrewMove, Station, StatusReading, Trip
from tests.planning.street import CITY, FIRST, LAST, make_street

pytestmark = pytest.mark.django_db


def at(days, hour, minute=0):
    return dt.datetime.combine(FIRST + dt.timedelta(days), dt.time(hour, minute), CITY.zone)


def compared(system, first=FIRST, last=FIRST, **budget):
    budget = Budget(iterations=1, **budget)
    return compare(system, first, last, "greedy", budget, replan_every=None, draws=2).as_json()


def test_a_day_without_readings_counts_for_no_side():
    system = make_street()
    StatusReading.objects.filter(at__gte=at(1, 5), at__lt=at(2, 5)).delete()

    found, alone = compared(system, last=LAST), work_saved(system, LAST, LAST).as_json()

    assert [day["date"] for day in found["days"]] == [str(FIRST), str(LAST)]
    assert (found["crews"]["shifts"], found["actual"]["stops"]) == (2, 30)
    assert found["days"][1]["no_trucks"] == pytest.approx(alone["no_trucks"]["failures"], rel=0.2)


def test_a_silent_feed_shows_no_moves_and_earns_no_fines():
    system = make_street(has_crew=False)
    ContractRule.objects.create(system=system, allowed_minutes=0, cost_per_hour=60)
    StatusReading.objects.filter(at__gte=at(0, 7, 30), at__lt=at(0, 9, 10)).delete()
    StatusReading.objects.filter(at__gte=at(0, 12)).delete()

    found = work_saved(system, FIRST, FIRST).as_json()

    assert found["actual"]["bikes_moved"] == 0
    minutes_seen = len(CITY.stock) * 9 * 60  # from 05:00, until two hours after the last reading
    minutes_out = minutes_seen * (1 - found["actual"]["service_level"] / 100)
    assert 0 < found["actual"]["breach_minutes"] <= minutes_out + 1
    assert any("cover only a part of 2025-06-10" in note for note in found["notes"])


def test_moves_at_a_depot_leave_the_stations_alone():
    system = make_street(has_log=True)
    place = {"lat": CITY.network.lat[3], "lon": CITY.network.lon[3], "docks": 100}
    depot = Station.objects.create(system=system, code="D", kind=Station.Kind.DEPOT, **place)
    before = work_saved(system, FIRST, FIRST).as_json()["actual"]
    CrewMove.objects.create(system=system, at=at(0, 7), station=depot, picked_up=20, dropped_off=0)

    after = work_saved(system, FIRST, FIRST).as_json()["actual"]

    assert after["bikes_moved"] == before["bikes_moved"] + 20
    assert all(after[key] == before[key] for key in ("failures", "service_level"))


def test_a_log_in_another_time_zone_is_left_out_with_a_note():
    system = make_street(has_log=True)
    moves = CrewMove.objects.filter(at__lt=at(1, 5))
    moved = sum(move.picked_up + move.dropped_off for move in moves)
    moves.update(at=F("at") + dt.timedelta(hours=4))

    found = work_saved(system, FIRST, FIRST).as_json()

    assert (found["actual"]["bikes_moved"], found["actual"]["moves_from"]) == (moved, "readings")
    assert any("readings contradict them" in note for note in found["notes"])


def test_today_is_left_out_and_a_lack_of_history_is_noted():
    system, today = make_street(), at(1, 12).date()
    Trip.objects.filter(started_at__lt=at(0, 5)).delete()

    with clock.set_to(at(1, 12)):
        found = compared(system, last=today)
        with pytest.raises(PlanningError, match="2025-06-11 is not over yet"):
            compared(system, today, today)

    assert found["last"] == str(FIRST)
    assert "Left out, since it is not over yet: 2025-06-11." in found["notes"]
    assert any("no earlier trips or readings" in note for note in found["notes"])


@pytest.mark.parametrize("stage", ["Drawing the riders", str(FIRST)])
def test_a_comparison_stops_at_any_stage(stage):
    said = []

    def is_asked_to_stop():
        return stage in said

    def hear(share, text):
        said.append(text.split(",")[0])

    with pytest.raises(Cancelled):
        compared(make_street(), should_stop=is_asked_to_stop, on_progress=hear)

    assert any("real crews" in text for text in said) == (stage == str(FIRST))
