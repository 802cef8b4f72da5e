"""Figures that were drawn from whole readings outlast their thinning, whatever happens next."""

import datetime as dt

import numpy as np
import pytest

from ingest.undoing import undo_import
from planning.jobs.retention import tidy
from planning.jobs.thinning import thin_status
from stations import clock
from stations.merging import merge_stations
from stations.models import StatusReading
from tests.factories import DATE, make_station
from tests.planning.days import at

from .town import demand, import_readings, import_trips, results, totals

THINNED = DATE - dt.timedelta(4)


@pytest.fixture
def before(polled):
    figures = demand(polled, DATE), results(polled)
    assert thin_status(polled, clock.now()) > 300
    return figures


def test_six_trips_change_their_own_stations_on_their_own_day(polled, before, tmp_path):
    record = import_trips(
        polled, tmp_path, [(at(f"12:0{n}", THINNED), "H1", "H2") for n in range(6)]
    )

    after = results(polled)
    ends = [(station.pk, THINNED) for station in polled.stations.all()[:2]]
    assert sorted(key for key in after if after[key] != before[1][key]) == ends
    np.testing.assert_allclose(demand(polled, DATE), before[0], atol=1e-4)

    undo_import(record)
    assert results(polled) == before[1]


def test_undoing_a_whole_day_of_trips_brings_back_what_the_polls_showed(polled, before, tmp_path):
    thinned = demand(polled, DATE)
    starts = (at("06:00", THINNED) + dt.timedelta(minutes=5 * n) for n in range(200))
    record = import_trips(polled, tmp_path, [(start, "H1", "W1") for start in starts])
    assert not np.allclose(demand(polled, DATE), thinned)

    undo_import(record)

    np.testing.assert_array_equal(demand(polled, DATE), thinned)
    assert results(polled) == before[1]


def test_a_merge_into_a_new_id_hands_over_what_the_polls_showed(polled, before):
    old, new = polled.stations.last(), make_station(polled, "N", "New", 1, 2)
    expected = {
        (new.pk if pk == old.pk else pk, day): each for (pk, day), each in before[1].items()
    }

    merge_stations(new, old)

    np.testing.assert_allclose(demand(polled, DATE), before[0], atol=1e-4)
    assert results(polled) == expected


def test_another_zone_keeps_the_riders_and_the_old_one_gets_its_figures_back(polled, before):
    polled.timezone, polled.opens, polled.closes = "America/Chicago", dt.time(4), dt.time(23)
    polled.save()
    assert demand(polled, DATE).sum() == pytest.approx(before[0].sum(), rel=0.02)
    assert results(polled).items() >= before[1].items()  # the days have the same bounds

    polled.opens = dt.time(9)
    polled.save()
    assert results(polled) != before[1]

    polled.timezone, polled.opens, polled.closes = "America/New_York", dt.time(5), dt.time(0)
    polled.save()
    np.testing.assert_allclose(demand(polled, DATE), before[0], atol=1e-4)
    assert results(polled) == before[1]


def test_polled_readings_that_are_imported_again_count_once(polled, tmp_path):
    before = demand(polled, DATE), results(polled)
    exported = list(StatusReading.objects.values_list("station__code", "at", "bikes"))
    tidy(polled, at("03:00", DATE + dt.timedelta(5)))

    import_readings(polled, tmp_path, exported)

    assert StatusReading.objects.count() == len(exported)
    np.testing.assert_allclose(demand(polled, DATE), before[0], atol=1e-4)
    assert results(polled) == before[1]


def test_old_days_have_their_minutes_empty_when_service_ends_before_midnight(polled):
    polled.opens, polled.closes = dt.time(6), dt.time(22)
    polled.save()
    whole = totals(polled)
    assert all(day["minutes_empty"] > 0 for day in whole.values())
    polled.measured_days.all().delete()

    tidy(polled, at("03:00", DATE + dt.timedelta(30)))

    for date, day in totals(polled).items():
        measured = [name for name in day if "minutes" in name or "times" in name]
        assert [day[name] for name in measured] == [whole[date][name] for name in measured]
    assert len(whole) == 5
