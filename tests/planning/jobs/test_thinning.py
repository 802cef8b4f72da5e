import datetime as dt

from planning.jobs.thinning import thin_status
from stations.models import StatusReading
from tests.planning.days import at

NOW = at("12:00")
OLD = NOW - dt.timedelta(days=20)


def add_readings(station, start, stocks, **fields):
    """One every ten minutes."""
    StatusReading.objects.bulk_create(
        StatusReading(station=station, at=start + dt.timedelta(minutes=10 * n), bikes=b, **fields)
        for n, b in enumerate(stocks)
    )


def stocks(station):
    return list(station.readings.order_by("at").values_list("bikes", flat=True))


def test_one_an_hour_stays_and_the_edges_of_empty_and_full_spells(town):
    station = town.stations.first()
    add_readings(station, OLD, [*(5, 4, 0, 0, 1, 2), *(3, 8, 10, 10, 9, 7), *(6, 5, 4)])

    assert thin_status(town, NOW) == 8
    assert stocks(station) == [5, 0, 1, 3, 10, 9, 6]


def test_recent_and_imported_readings_stay(town):
    recent, imported = town.stations.all()[:2]
    add_readings(recent, NOW - dt.timedelta(days=13), [5, 4, 3])
    add_readings(imported, OLD, [5, 4, 3], batch=1)

    assert thin_status(town, NOW) == 0
    assert thin_status(town, NOW + dt.timedelta(days=2)) == 2
    assert (stocks(recent), stocks(imported)) == ([5], [5, 4, 3])


def test_nothing_more_falls_due_during_service(town):
    add_readings(town.stations.first(), NOW - dt.timedelta(days=14), [5, 4, 3])

    assert thin_status(town, at("23:30")) == 0
    assert thin_status(town, at("23:30") + dt.timedelta(hours=1)) == 2


def test_of_old_counts_of_broken_bikes_each_days_last_stays(town):
    counts = town.stations.first().upkeep_counts
    for broken, moment in enumerate([OLD, OLD + dt.timedelta(hours=1), at("10:00"), at("11:00")]):
        counts.create(at=moment, broken=broken)

    thin_status(town, NOW)

    assert list(counts.order_by("at").values_list("broken", flat=True)) == [1, 2, 3]
