import datetime as dt

import pytest

from planning.services.loading.problems import load_day
from stations.models import Shift
from tests.factories import DATE, make_trips
from tests.planning.days import at

FRIDAY = DATE + dt.timedelta(2)


def test_a_fridays_tomorrow_has_fridays_night_and_saturdays_riders(town):
    night_owls, walkers = town.stations.get(code="W1"), town.stations.get(code="H2")
    for date in (DATE - dt.timedelta(days) for days in range(1, 8)):
        if date.weekday() >= 5:
            make_trips(walkers, walkers, at("12:00", date), 6, every_minutes=1)
        if (date - dt.timedelta(1)).weekday() < 5:
            make_trips(night_owls, night_owls, at("02:00", date), 4, every_minutes=1)
    rentals = load_day(town, FRIDAY).problem.tomorrow.rentals  # from midnight
    assert rentals.shape == (4, 48)
    assert rentals[2, 2:8].sum() == pytest.approx(4, abs=1)
    assert rentals[1, 22:28].sum() == pytest.approx(6, abs=0.1)


def test_tomorrows_trucks_are_those_on_its_shifts(town):
    first, second = town.carriers.all()
    Shift.objects.create(carrier=first, starts="06:15", ends="14:00")
    Shift.objects.create(carrier=second, starts="06:00", ends="22:00", weekdays="12345")
    assert load_day(town, DATE).problem.tomorrow.trucks[11:15].tolist() == [0, 1.5, 2, 2]
    assert load_day(town, FRIDAY).problem.tomorrow.trucks.sum() == 15.5
