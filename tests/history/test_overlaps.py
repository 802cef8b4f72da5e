"""Two records of one station at one time: after a merge, or an import beside the polls."""

import datetime as dt

import numpy as np
import pytest

from planning.engine.learning.demand.records import Periods
from planning.engine.model.budget import Budget
from planning.services.loading.demand.status import load_status_log
from planning.services.nightly import plan_day
from stations.merging import merge_stations
from stations.models import StatusReading
from tests.factories import DATE, make_station
from tests.planning.days import at

from .town import busy_rows, demand, import_readings, poll, results

YESTERDAY = DATE - dt.timedelta(1)


def changes(system):
    log = load_status_log(system, at("00:00", YESTERDAY), at("00:00"))
    return log.stock_changes(Periods.none())


def twin_for_two_hours(town):
    twin = make_station(town, "T", "Twin", 0, 0)
    rows = busy_rows([twin], at("10:07", YESTERDAY), at("12:07", YESTERDAY), seed=5)
    StatusReading.objects.bulk_create(rows)
    return twin


def test_a_merge_of_two_ids_that_were_in_the_feed_together_counts_their_riders_once(polled):
    before = demand(polled, DATE), results(polled)

    merge_stations(polled.stations.first(), twin_for_two_hours(polled))

    np.testing.assert_array_equal(demand(polled, DATE), before[0])
    assert results(polled) == before[1]


def test_an_id_that_lingered_shut_in_the_feed_takes_the_readings_of_its_successor(town):
    for time, bikes in [("08:00", 3), ("09:00", 4), ("10:00", 5)]:
        poll(town, at(time), H1={"num_bikes_available": 0, "is_renting": 0}, H2=bikes)
    old, new = town.stations.all()[:2]

    merge_stations(old, new)

    assert [reading.bikes for reading in old.readings.order_by("at")] == [3, 4, 5]


def test_overlapping_readings_that_are_stored_already_stop_no_plan(polled):
    twin_for_two_hours(polled).readings.update(station=polled.stations.first())

    assert (changes(polled).start < changes(polled).end).all()
    assert np.isfinite(demand(polled, DATE)).all()
    assert plan_day(polled, DATE, "greedy", Budget())[0].routes.exists()


@pytest.mark.parametrize("time", ["10:05:00", "10:14:30", "10:15:00.4"])
def test_a_reading_imported_between_polls_changes_no_figure(polled, tmp_path, time):
    before = demand(polled, DATE), results(polled)

    import_readings(polled, tmp_path, [("H1", at(time, YESTERDAY), 0)])

    np.testing.assert_array_equal(demand(polled, DATE), before[0])
    assert results(polled) == before[1]


def test_imported_readings_fill_a_gap_in_the_polls_of_their_own_station_only(polled, tmp_path):
    gap = at("08:00", YESTERDAY), at("16:00", YESTERDAY)
    StatusReading.objects.filter(at__range=gap).delete()
    before, home = results(polled), (polled.stations.first().pk, YESTERDAY)
    hours = [at(f"{hour:02}:30", YESTERDAY) for hour in range(8, 16)]

    import_readings(polled, tmp_path, [("H1", hour, 0) for hour in hours])

    after = results(polled)
    assert after[home]["minutes_seen"] == 19 * 60 > before[home]["minutes_seen"]
    assert [key for key in after if after[key] != before[key]] == [home]
    unseen = load_status_log(polled, at("00:00", YESTERDAY), at("00:00")).unseen(Periods.none())
    stations = np.array(polled.stations.values_list("pk", flat=True))
    noon = np.full(4, int(at("12:00", YESTERDAY).timestamp()))
    assert unseen.include(stations, noon).tolist() == [False, True, True, True]
