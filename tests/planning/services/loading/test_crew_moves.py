import datetime as dt

from planning.engine.hindsight.moves import UNNAMED
from planning.engine.model.trips import NOWHERE
from planning.models import Report
from planning.services.loading.crew_moves import recorded_moves
from stations.models import HiddenBatch
from tests.factories import make_station
from tests.planning.days import ROUTES, ZONE, at, report, stops, store_routes


def visits(town, first="00:00", last="23:59", stations=None):
    """Each source's visits as time, station, bikes left there and truck."""
    stations = stations or list(town.stations.all())
    codes = dict(enumerate(station.code for station in stations)) | {NOWHERE: None}
    return {
        source: [
            (f"{dt.datetime.fromtimestamp(second, ZONE):%H:%M}", codes[station], bikes, name)
            for second, station, bikes, truck in zip(*vars(found.moves).values(), strict=True)
            for name in [None if truck == UNNAMED else found.trucks[truck]]
        ]
        for source, found in recorded_moves(town, stations, at(first), at(last)).items()
    }


def store(town, time, code, **fields):
    town.crew_moves.create(at=at(time), station=town.stations.get(code=code), **fields)


def test_reports_give_the_bikes_really_moved_when_the_work_began(town, plan):
    report(town, "arrived", "05:01", "a")
    report(town, "done", "05:07", "a", bikes=4)
    report(town, "done", "05:09", "a", bikes=3)
    report(town, "skipped", "05:30", "b")
    report(town, "done", "08:05", "c")
    report(town, "reopened", "08:06", "c")
    report(town, "done", "08:30", "d", bikes=0)
    report(town, "done", "06:40", "f", number=2, bikes=2)
    work = stops(town, 2)["f"].departure - stops(town, 2)["f"].arrival
    expected = [("05:01", "W1", -3, "Truck 1"), (f"{at('06:40') - work:%H:%M}", "H2", 2, "Truck 2")]
    assert visits(town) == {"reports": expected}
    assert visits(town, first="05:02") == {"reports": expected[1:]}
    assert visits(town, last="05:02") == {"reports": expected[:1]}


def test_a_reported_stop_counts_once_through_replans_and_outlasts_its_reports(town, plan):
    report(town, "arrived", "05:01", "a")
    report(town, "done", "05:07", "a")
    store_routes(town)
    store_routes(town, ((), ROUTES[1]))
    Report.objects.all().delete()
    assert visits(town) == {"reports": [("05:01", "W1", -5, "Truck 1")]}


def test_a_log_is_placed_among_the_stations_and_depots(town):
    depot = make_station(town, "D", "Yard", 3, 3, kind="depot")
    store(town, "07:00", "H1", picked_up=2, dropped_off=6, truck="Van")
    store(town, "06:00", "D", picked_up=6, truck="Van")
    store(town, "07:03", "H1", dropped_off=4, truck="Van")
    store(town, "08:00", "W1", dropped_off=2)
    store(town, "09:00", "H1", dropped_off=2, batch=HiddenBatch.objects.create(batch=9).pk)
    assert visits(town, stations=[town.stations.get(code="H1"), depot])["log"] == [
        ("06:00", "D", -6, "Van"),
        ("07:00", "H1", -2, "Van"),
        ("07:00", "H1", 6, "Van"),
        ("07:03", "H1", 4, "Van"),
        ("08:00", None, 2, None),
    ]


def test_rows_of_single_bikes_are_gathered_into_visits(town):
    for time in ("07:00", "07:01", "07:05", "07:30"):
        store(town, time, "W1", picked_up=1, source="staff_rows")
    for minute in range(10, 40, 4):
        store(town, f"07:{minute}", "H1", dropped_off=1, source="staff_rows")
    store(town, "12:00", "H1", dropped_off=1)
    found = visits(town)
    assert list(found) == ["log", "staff_rows"]
    assert found["staff_rows"] == [
        ("07:00", "W1", -3, None),
        ("07:10", "H1", 5, None),
        ("07:30", "W1", -1, None),
        ("07:30", "H1", 3, None),
    ]
