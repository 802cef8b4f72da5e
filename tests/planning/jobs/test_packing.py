"""Packed readings must tell every reader what their rows did."""

import datetime as dt
import random
import zlib

import numpy as np
import pytest
from django.db import transaction

from planning.jobs.retention import apply_retention, tidy
from planning.jobs.thinning import thin_status
from planning.models import Schedule
from planning.services.loading.demand.status import load_status_log
from planning.services.loading.readings import load_steps
from planning.services.measuring import measure_days
from planning.services.results import by_day
from stations import clock
from stations.merging import merge_stations
from stations.models import PackedReadings, StatusReading
from stations.readings import latest_readings, readings_of
from stations.signals import history_changed
from tests.planning.jobs.conftest import at

FIRST, HOUR = at(0), dt.timedelta(hours=1)
LATER = FIRST + dt.timedelta(days=30)


@pytest.fixture
def unthinned(town):
    """Three days of readings in every state."""
    dice = random.Random(0)
    for station in town.stations.all()[:3]:
        for n in range(3 * 72):
            moment, is_open = FIRST + n * HOUR / 3, dice.random() < 0.8
            station.readings.create(
                at=moment,
                confirmed_at=dice.choice([None, moment + HOUR / 6]),
                silent_since=dice.choice([None, None, moment - HOUR]),
                bikes=dice.choice([0, 0, 4, 10]),
                free_docks=dice.choice([None, 0, 3]),
                disabled_bikes=dice.choice([None, 1]),
                is_open=is_open,
                is_installed=is_open or dice.choice([None, False]),
                is_renting=is_open or dice.choice([None, True, False]),
            )
    with clock.set_to(LATER):
        yield town


@pytest.fixture
def polled(unthinned):
    thin_status(unthinned, LATER)
    return unthinned


def fields_of(reading):
    return {name: value for name, value in vars(reading).items() if name not in ("id", "_state")}


def all_that_is_read(town):
    stations, period = list(town.stations.all()), (FIRST + 29.5 * HOUR, FIRST + 55 * HOUR)
    latest = [
        latest_readings(town, FIRST + hour * HOUR, FIRST + (hour - back) * HOUR, is_open=is_open)
        for hour in (0, 5, 24, 24.5, 30, 47.9, 90)
        for back in (1, 24)
        for is_open in (None, True)
    ]
    history_changed.send(type(town), system=town)
    measure_days(town)
    return {
        "steps": vars(load_steps(town, stations, *period)),
        "log": vars(load_status_log(town, *period)),
        "page": list(map(fields_of, readings_of(stations[0], *period))),
        "latest": [{pk: fields_of(row) for pk, row in each.items()} for each in latest],
        "results": [day.figures for day in by_day(town, FIRST.date(), LATER.date())],
    }


def test_packing_leaves_a_row_a_day_and_changes_nothing_that_is_read(polled):
    before = all_that_is_read(polled)
    assert sum(day.minutes_empty for day in before["results"]) > 0

    apply_retention(polled, LATER)

    assert StatusReading.objects.count() == PackedReadings.objects.count() == 3 * 3
    np.testing.assert_equal(all_that_is_read(polled), before)


def test_young_days_are_packed_whole_and_later_thinned_as_rows_would_be(unthinned):
    before = all_that_is_read(unthinned)
    with transaction.atomic():
        thin_status(unthinned, LATER)
        thinned = all_that_is_read(unthinned)
        transaction.set_rollback(True)

    tidy(unthinned, FIRST + dt.timedelta(days=5, hours=12))
    assert PackedReadings.objects.count() == 3 * 2
    np.testing.assert_equal(all_that_is_read(unthinned), before)

    tidy(unthinned, LATER)
    after = all_that_is_read(unthinned)
    assert after["results"] == thinned["results"]
    assert len(thinned["page"]) <= len(after["page"]) <= len(thinned["page"]) + 1  # a day's last
    assert len(after["page"]) < len(before["page"])


def test_a_pack_of_plain_columns_opens():
    packed = zlib.compress(b'{"at":[60,120],"confirmed_at":[90,null],"bikes":[4,5]}')
    readings = PackedReadings(packed=packed).unpacked()
    assert [(r.seen_at.timestamp(), r.bikes) for r in readings] == [(90, 4), (120, 5)]


def test_nothing_is_packed_until_retention_is_on_and_then_the_old_days_are(polled):
    for is_on, packs in [(False, 0), (True, 9), (True, 9)]:
        Schedule.objects.filter(system=polled).update(retention=is_on)
        apply_retention(polled, LATER)
        assert PackedReadings.objects.count() == packs


def test_imported_readings_stay_rows_so_that_their_import_can_be_undone(polled):
    imported = StatusReading.objects.update(batch=1)

    apply_retention(polled, LATER)

    assert StatusReading.objects.count() == imported


def test_a_merge_takes_packed_readings_along(polled):
    drop, *_, keep = polled.stations.all()
    stocks = [reading.bikes for reading in readings_of(drop, FIRST, LATER)]
    apply_retention(polled, LATER)

    merge_stations(keep, drop)

    assert [reading.bikes for reading in readings_of(keep, FIRST, LATER)] == stocks
