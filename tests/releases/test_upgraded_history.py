"""What the upgrade makes of 0.2.0's history, in cases that the recorded databases do not hold."""

import datetime as dt
import json
import zlib
from importlib import import_module

import numpy as np
from django.apps import apps
from django.db import connection

from planning.jobs.thinning import thin_status
from planning.models import Schedule
from planning.services.results.measuring import measure_days
from planning.services.results.totals import by_day
from stations import clock
from stations.models import FormerState, PackedReadings, StatusReading
from tests.factories import DATE
from tests.history.town import busy_rows, demand
from tests.planning.days import at


def migrate(name, step):
    getattr(import_module(name), step)(apps, connection.schema_editor())


def unpack():
    migrate("stations.migrations.0014_unpack_readings", "unpack_readings")


def pack(station, stocks):
    columns = {"at": [int(at(time).timestamp()) for time in stocks], "bikes": [*stocks.values()]}
    packed = zlib.compress(json.dumps(columns).encode())
    station.packed_readings.create(until=at("23:00"), packed=packed)


def test_of_two_readings_at_one_moment_the_first_polled_one_stays(town):
    station = town.stations.first()
    station.readings.create(at=at("08:00"), bikes=1)
    station.readings.create(at=at("09:00"), bikes=1, free_docks=9, batch=7)
    pack(station, {"08:00": 2, "09:00": 2, "10:00": 2})
    pack(station, {"09:00": 3, "10:00": 3, "11:00": 3})

    unpack()

    rows = station.readings.order_by("at").values_list("at", "bikes", "free_docks", "batch")
    stocks = {"08:00": 1, "09:00": 2, "10:00": 2, "11:00": 3}
    assert list(rows) == [(at(time), bikes, None, None) for time, bikes in stocks.items()]
    assert StatusReading.objects.filter(at=at("11:00"), is_open=True).exists()
    assert not PackedReadings.objects.exists()


def test_a_packed_day_that_was_stored_as_blank_is_measured_again_and_no_other(town):
    town.trips.all().delete()
    town.opens, town.closes = dt.time(6), dt.time(22)
    town.save()
    station, day_after = town.stations.first(), DATE + dt.timedelta(1)
    pack(station, {"08:00": 0, "09:30": 4})
    station.readings.create(at=at("23:00"), bikes=4)
    town.measured_days.create(date=DATE)
    quiet = town.measured_days.create(date=day_after)

    unpack()
    migrate("planning.migrations.0021_blank_days", "forget_blank_days")

    assert list(town.measured_days.all()) == [quiet]
    with clock.set_to(at("12:00", day_after)):
        measure_days(town)
    assert [day.figures.minutes_empty for day in by_day(town, DATE, DATE)] == [90]


def test_the_sums_of_thinned_days_are_not_rebuilt_from_what_is_left(town, settings, tmp_path):
    settings.DRRP_HOME = tmp_path
    town.trips.all().delete()
    rows = busy_rows(town.stations.all(), at("00:00", DATE - dt.timedelta(3)), at("00:00"))
    StatusReading.objects.bulk_create(rows)
    before = demand(town, DATE)
    Schedule.objects.create(system=town, keep_status_days=2)
    with clock.set_to(at("03:00")):
        assert thin_status(town, clock.now()) > 0
    town.kept_changes.all().delete()  # that release had only the sums

    migrate("planning.migrations.0025_kept_changes_and_figures", "keep_summed_changes")

    town.day_sums.all().delete()
    np.testing.assert_allclose(demand(town, DATE), before, atol=1e-4)


def test_how_stations_stood_before_is_read_from_the_audit_log(town):
    for change in ({"docks": 12, "lat": 42.5}, {"note": "By the gate"}, {"closed": True}):
        town.stations.filter(code="H1").update(**change)
    states = FormerState.objects.values_list("station", "lat", "lon", "docks", "closed")
    recorded = list(states)
    FormerState.objects.all().delete()

    migrate("stations.migrations.0016_former_states", "recall_former_states")

    assert list(states.all()) == recorded
    assert len(recorded) == 2
