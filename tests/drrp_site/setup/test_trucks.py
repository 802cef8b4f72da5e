import datetime as dt

import pytest

from stations.models import Shift
from tests import factories

SHIFT = {
    "starts": "22:00",
    "ends": "06:00",
    "weekdays": list("123457"),
    "breaks-TOTAL_FORMS": 2,
    "breaks-INITIAL_FORMS": 0,
}


def pause(number, starts, ends):
    return {f"breaks-{number}-starts": starts, f"breaks-{number}-ends": ends}


def truck(town, **changes):
    start = town.stations.first().pk
    return {
        "name": "Van",
        "count": 1,
        "capacity": 12,
        "start_load": 0,
        "start_station": start,
    } | changes


def test_several_trucks_take_the_next_free_numbers(manager, town):
    manager.send("carriers", **truck(town, name="Truck 3", count=2))
    assert [each.name for each in town.carriers.filter(capacity=12)] == ["Truck 3", "Truck 4"]


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        ({"name": "Truck 1"}, "already has a truck of that name"),
        ({"start_load": 13}, "more bikes than it holds"),
        ({"capacity": 0}, "at least one bike"),
        ({"start_station": ""}, "required"),
    ],
)
def test_a_wrong_truck_is_refused_with_the_cause(manager, town, wrong, complaint):
    assert complaint in manager.send("carriers", **truck(town, **wrong)).text
    assert town.carriers.count() == 2


def test_a_truck_cannot_start_in_another_system(manager, town):
    elsewhere = factories.make_town("city").stations.first()
    page = manager.send("carriers", **truck(town, start_station=elsewhere.pk))
    assert "start_station" in page.context["form"].errors


def test_a_night_shift_with_a_break_after_midnight_is_copied_to_every_truck(manager, town):
    first, second = town.carriers.all()
    page = manager.send("add_shift", first.pk, **SHIFT, **pause(0, "01:00", "01:30"))
    assert "Mon–Fri, Sun" in page.text
    manager.send("share_shifts", first.pk)
    shift = second.shifts.get()
    assert (shift.weekdays, shift.breaks.get().starts) == ("123457", dt.time(1))


def test_a_shift_on_one_date_needs_no_weekdays(manager, town):
    manager.send(
        "add_shift", town.carriers.first().pk, **SHIFT | {"weekdays": [], "date": "2025-07-04"}
    )
    assert Shift.objects.get().date == dt.date(2025, 7, 4)


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        (pause(0, "12:00", "12:30"), "within the shift"),
        (pause(0, "05:45", "06:15"), "within the shift"),
        (pause(0, "23:00", "00:30") | pause(1, "00:00", "01:00"), "before another has ended"),
        (pause(0, "23:00", ""), "required"),
        ({"weekdays": []}, "at least one day"),
    ],
)
def test_a_wrong_shift_stores_nothing(manager, town, wrong, complaint):
    assert complaint in manager.send("add_shift", town.carriers.first().pk, **SHIFT | wrong).text
    assert not Shift.objects.exists()


def test_a_truck_is_deleted_only_without_a_driver(manager, town):
    driven, spare = town.carriers.all()
    factories.make_member(town, "driver", driven)
    assert "has a driver" in manager.send("delete_carrier", driven.pk).text
    manager.send("delete_carrier", spare.pk)
    assert list(town.carriers.all()) == [driven]
