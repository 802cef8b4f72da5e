"""Status histories that are not GBFS, and what they may change."""

import csv
import datetime as dt
import io
import json
import random

import pytest

from ingest.errors import ImportRefused
from stations import clock
from stations.models import Station, StationAlias, StatusReading
from tests.ingest.helpers import STATIONS, gbfs, run, station, stations, stock, warned

# Station, minute after 06:00 UTC, bikes without a motor, e-bikes, free docks, open.
HISTORY = [
    ("11", 0, 3, 2, 15, True),
    ("12", 0, 0, 4, 11, True),
    ("11", 5, 6, 0, 14, False),
    ("12", 5, 1, 1, 13, True),
]
EXPECTED = sorted((code, f"06:{m:02}", a + b, free, up) for code, m, a, b, free, up in HISTORY)
NAMES = {"11": "Café Square", "12": "Mill Lane, North"}
STATIONS_AS = [
    lambda code, n: {"station_id": code},
    lambda code, n: {"id": str(900 + n), "Station ID": code},
    lambda code, n: {"id": str(12 + n), "name": NAMES[code]},
    lambda code, n: {"#": str(n + 1), "number": code},
]
TIMES_AS = [
    lambda at: {"timestamp": f"{at:%Y-%m-%dT%H:%M:%SZ}"},
    lambda at: {"last_update": int(at.timestamp() * 1000)},
    lambda at: {"date": f"{at + dt.timedelta(hours=2):%d/%m/%Y %H:%M}"},
    lambda at: {"time (UTC)": f"{at:%Y-%m-%d %H:%M}"},
]
BIKES_AS = [
    lambda plain, e, free: {"bikes": plain + e, "free": free},
    lambda plain, e, free: {"mechanical": plain, "e-bikes": e, "empty_slots": free},
    lambda plain, e, free: {"nbbike": plain, "nbebike": e, "nbfreedock": free},
    lambda plain, e, free: {
        "bikes available": plain + e,
        "ebikes available": e,
        "free docks": free,
    },
    lambda plain, e, free: {
        "Vélos mécaniques": plain,
        "Vélos électriques": e,
        "Places libres": free,
    },
]
STATES_AS = [
    lambda up: {"status": "In Service" if up else "Not In Service"},
    lambda up: {"état": "OUVERT" if up else "FERMÉ"},
    lambda up: {"operative": up},
    lambda up: {"closed": int(not up)},
    lambda up: {"is_renting": "yes" if up else "no"},
]


def as_csv(records, times):
    text = io.StringIO()
    writer = csv.DictWriter(text, [*records[0], *times[0]], delimiter=";")
    writer.writeheader()
    writer.writerows(record | time for record, time in zip(records, times, strict=True))
    return text.getvalue()


def as_nested_json(records, times):
    rows = [record | time for record, time in zip(records, times, strict=True)]
    return json.dumps({"network": {"id": "town", "stations": rows}})


def as_snapshot_lines(records, times):
    return "\n".join(json.dumps(times[n] | {"stations": records[n : n + 2]}) for n in (0, 2))


def as_list_lines(records, times):
    rows = [record | time for record, time in zip(records, times, strict=True)]
    return "\n".join(json.dumps(rows[n : n + 2]) for n in (0, 2))


def readings():
    rows = StatusReading.objects.values_list(
        "station__code", "at", "bikes", "free_docks", "is_open"
    )
    return sorted((code, f"{at:%H:%M}", *rest) for code, at, *rest in rows)


def test_one_history_written_in_many_ways(load):
    load(STATIONS)
    before, draw = stations(), random.Random(12)
    for _ in range(30):
        ways = (STATIONS_AS, TIMES_AS, BIKES_AS, STATES_AS)
        who, when, bikes, state = (draw.choice(each) for each in ways)
        write = draw.choice([as_csv, as_nested_json, as_snapshot_lines, as_list_lines])
        records = [
            who(row[0], n) | bikes(*row[2:5]) | state(row[5]) for n, row in enumerate(HISTORY)
        ]
        times = [when(dt.datetime(2024, 5, 13, 6, row[1], tzinfo=dt.UTC)) for row in HISTORY]
        text = write(records, times)

        report = load(text)

        assert (readings(), report.warnings, stations()) == (EXPECTED, [], before), text
        StatusReading.objects.all().delete()
    assert not StationAlias.objects.exists()


def test_gbfs_that_a_logger_has_wrapped(load):
    feed = {"data": {"stations": [stock("11", 4, 16)]}}
    lines = (json.dumps({"fetched_at": f"2024-05-13T06:0{n}Z", "body": feed}) for n in (0, 5))

    load(STATIONS, "\n".join(lines))

    assert readings() == [("11", "06:00", 4, 16, True), ("11", "06:05", 4, 16, True)]


def test_geojson_lists_stations(load):
    place = {"type": "Point", "coordinates": [-1.6, 48.1]}
    feature = {
        "type": "Feature",
        "geometry": place,
        "properties": {"id": 7, "name": "Quay", "docks": 9},
    }

    load(json.dumps({"type": "FeatureCollection", "features": [feature]}))

    assert stations() == [("7", "Quay", 48.1, -1.6, 9, None)]


def test_the_zone_of_a_files_bare_times(load, write):
    load(STATIONS)
    path = write("station_id,time,bikes\n11,2024-05-13 06:00,4\n12,2024-05-13T08:00+02:00,4\n")

    run("import_data", "--system", "town", "--file-timezone", "UTC", path)

    assert [row[1] for row in readings()] == ["06:00", "06:00"]
    with pytest.raises(ImportRefused, match="no time zone “Mars”"):
        load(path, file_timezone="Mars")


OLD = """\
station_id,name,lat,lon,capacity,bikes,time
11,Market,48.1005,-1.68,35,30,2019-04-01 17:00
77,Gone,48.2,-1.6,9,1,2019-04-01 17:00
"""


def test_history_never_overwrites_the_present(load):
    load(STATIONS)
    before = stations()

    report = load(OLD)

    assert stations()[:3] == before
    assert report.counts["readings_added"] == 2
    assert station("77").closed
    assert warned(report, "other docks then", "11")


def test_the_present_updates_docks_but_not_the_morning_stock(load):
    load(STATIONS)

    with clock.set_to(dt.datetime(2019, 4, 1, 18, tzinfo=dt.UTC)):
        load(OLD)

    assert (station("11").docks, station("11").bikes, station("77").closed) == (35, 8, False)


def test_without_a_list_each_history_adds_open_stations(load):
    load(OLD)
    load(OLD.replace("77,Gone", "78,New").replace("2019", "2020"))

    assert (station("77").closed, station("78").closed) == (False, False)
    assert not Station.objects.filter(closed=True).exists()


def test_a_list_closes_and_opens_its_stations(load):
    text = "id,name,lat,lon,total docks,docks in service,status\n1,A,48.1,-1.6,20,15,{}\n"

    assert warned(load(text.format("Under construction")), "Closed", "1 “A”")
    assert (station("1").closed, station("1").docks) == (True, 15)
    load(text.format("Active"))
    assert not station("1").closed


def test_many_files_with_one_fault_give_one_warning(load, write, tmp_path):
    load(STATIONS)
    for n in range(30):
        entries = [stock(code, 1, 1) for code in ("11", "12", "13", f"x{n % 2}")]
        write(gbfs(entries, last_updated=1715580000 + n), f"log/{n:02}.json")
        write("<html>", f"log/{n:02}.html")

    lines = run("import_data", "--system", "town", tmp_path / "log").splitlines()

    passed_over, unknown = (line for line in lines if "Warning" in line)
    assert "29 other files" in passed_over
    assert "x0, x1. This covers 29 other files" in unknown
    assert len(lines) == 5


def stocks():
    rows = StatusReading.objects.order_by("at", "station__code")
    return list(rows.values_list("station__code", "bikes", "free_docks"))


AT, LATER = "2024-05-13 08:00", "2024-05-13 08:05"


def load_at_once(load, text):
    with clock.set_to(dt.datetime(2024, 5, 13, 7, tzinfo=dt.UTC)):
        return load(STATIONS, text)


@pytest.mark.parametrize(
    "rows", [f"11,{AT},4,16\n11,{LATER},7,13\n", f"11,{AT},4,16\n12,{AT},12,3\n"]
)
def test_a_bare_column_of_docks_is_the_free_ones_if_its_counts_say_so(load, rows):
    load_at_once(load, f"station_id,time,bikes,spaces\n{rows}")

    assert stocks()[0] == ("11", 4, 16)
    assert station("11").docks == 20


def test_docks_that_a_bare_column_changes_are_named(load):
    report = load_at_once(load, f"station_id,time,bikes,docks\n11,{AT},4,16\n")

    assert warned(report, "map it to free_docks", "Café Square")


def test_a_row_for_each_type_of_vehicle_is_added_up_without_scooters(load):
    types = {"classic": 4, "e-bike": 3, "electric scooter": 5}
    rows = "".join(f"11,{AT},{name},{count}\n" for name, count in types.items())

    load(STATIONS, f"station_id,time,vehicle_type,count\n{rows}")

    assert StatusReading.objects.values_list("bikes", "ebikes").get() == (7, 3)


def test_a_further_type_of_bike_does_not_pass_for_the_total(load):
    report = load(STATIONS, f"station_id,time,classic,ebikes,kids_bikes\n11,{AT},5,3,2\n")

    assert stocks() == [("11", 8, None)]
    assert warned(report, "not read", "kids_bikes")


@pytest.mark.parametrize(
    "content",
    [
        {AT: {"11": {"bikes": 4}}, LATER: {"11": {"bikes": 7}}},
        [{"time": at, "stations": {"11": {"bikes": n}}} for at, n in ((AT, 4), (LATER, 7))],
        [{"station_id": "11", "log": [{"time": AT, "bikes": 4}, {"time": LATER, "bikes": 7}]}],
        [{"id": "11", "time": f"20240513T08{m}00", "bikes": n} for m, n in (("00", 4), ("05", 7))],
    ],
)
def test_readings_are_found_under_ids_times_and_stations(load, content):
    load(STATIONS, json.dumps(content))

    assert stocks() == [("11", 4, None), ("11", 7, None)]


def test_a_state_under_a_joined_key_is_not_taken_for_a_time(load):
    entry = {"id": 11, "availableBikes": 4, "statusValue": "Not In Service"}

    load(STATIONS, json.dumps({"time": AT, "list": [entry]}))

    assert not StatusReading.objects.get().is_open


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"station_id,time,bikes\n11,{AT},4\n11,{AT},9\n", "same time; the first holds (1): 3"),
        (f"station_id,time,tz,bikes\n11,{AT},UTC,4\n", "--file-timezone"),
        (f"station_id,time,bikes,locked\n11,{AT},4,true\n12,{AT},4,false\n", "states"),
        ("station_id,time,bikes\n11,2024-12-05 08:00,4\n", "in the future"),
    ],
)
def test_a_history_that_may_be_misread_is_warned_of(load, text, words):
    assert warned(load_at_once(load, text), words)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station_id,time,bikes\n11,week 20,4\n", "the times in “time” cannot be read"),
        (f"time,11,12,13\n{AT},4,5,6\n{LATER},4,5,7\n", "a row for each reading"),
    ],
)
def test_a_history_that_cannot_be_read_says_why(load, text, message):
    with pytest.raises(ImportRefused, match=message):
        load(STATIONS, text)


def test_a_snapshot_at_midnight_in_epoch_seconds_is_status(load):
    midnight = int(dt.datetime(2024, 5, 13, tzinfo=dt.UTC).timestamp())

    load(STATIONS, f"station_id,time,bikes\n11,{midnight},4\n")

    assert stocks() == [("11", 4, None)]
