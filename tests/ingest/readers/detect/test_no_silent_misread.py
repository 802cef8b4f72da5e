"""Files that could pass for another kind, false ids, and columns that are not read."""

import re

import pytest

from ingest.errors import ImportRefused
from ingest.readers.detect.unread import warn_of_unread
from stations.models import Station
from tests.ingest.helpers import HEADER, STATIONS, WHEN, ends, reader_of, run, warned


def rows(pattern, count=4):
    return "".join(pattern.format(n=n, code=11 + n % 2) + "\n" for n in range(count))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,capacity\nVan 1,20\nVan 2,20\n", "looks like carriers"),
        ("id,name,capacity,lat,lon,lunch\n1,North,20,48.1,-1.6,12-13\n", "looks like carriers"),
        (
            "station_id,bikes,free docks\n" + rows("{code},{n},5"),
            "status but has no column for time",
        ),
        (
            "station_id,name,lat,lon,capacity,time,qq\n"
            + rows("{code},A{code},48.1,-1.6,20,2024-05-13 08:0{n},{n}"),
            "status but has no column for bikes",
        ),
        ("station_id,time,capacity,free docks\n11,2024-05-13 08:00,20,5\n", "no column for bikes"),
        ("vehicle_id,capacity,lat,lon\nV1,20,48.2,-1.6\n", "looks like carriers"),
        ("bike id,from,to,duration_s\n7,11,12,600\n", "looks like trips"),
        ("origin_id,destination_id,cost\n11,12,1500.2\n", "may be roads.*distance_m=cost"),
    ],
)
def test_a_missing_column_does_not_make_a_file_another_kind(load, text, message):
    with pytest.raises(ImportRefused, match=message):
        load(STATIONS, text)


def test_dock_counts_with_positions_are_not_a_list(load):
    text = "station_id,lat,lon,date,docks\n" + rows("{code},48.1,-1.6,2024-05-1{n},2{n}")

    assert load(text).counts["dock_counts_added"] == 4


def test_ids_never_come_from_totals_times_or_spellings_of_null(load):
    nulls = ["undefined", "(null)", "#REF!", "-1", "2024-05-13 08:00:00", "Total"]
    status = "station_id,time,bikes\n11,2024-05-13 08:00,4\nTotal,,4\nstation_id,time,bikes\n"

    report = load(
        STATIONS, HEADER + "".join(f"{WHEN},11,{to}\n" for to in [*["12"] * 30, *nulls]), status
    )

    assert Station.objects.count() == 3
    assert report.counts["half_trips_added"] == len(nulls)


def test_a_lists_row_numbers_are_no_alias(load):
    load("No.,station code,name,docks\n1,31,A,9\n2,32,B,9\n", f"{HEADER}{WHEN},31,2\n")

    assert ends() == [("31", "2")]


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}12:31.0,22:10.0,11,12\n45:02.0,55:10.0,11,12\n",
        "date,start time,end time,from,to\n" + rows("2024-05-13,{n}5:02,{n}9:00,11,12", 6),
        "started_at,duration,from,to\n" + rows("2024-05-1{n} 00:00,600,11,12"),
        "started_at,duration,from,to\n"
        + "".join(f"2024-05-{10 + n % 7} {1 + n % 12}:15,600,11,12\n" for n in range(120)),
    ],
    ids=["tenths", "minutes", "midnight", "twelve hours"],
)
def test_times_that_have_lost_their_hour_are_refused(load, text):
    with pytest.raises(ImportRefused, match="have lost their hour"):
        load(text)


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("truck,capacity,depot,sign-on,plate\nA,20,11,06:00,AB 123\n", "times.*“sign-on”"),
        (
            "truck,capacity,depot,trailer extra,phone\nA,20,11,8,0123456\n",
            "counts.*“trailer extra”",
        ),
        ("truck,capacity,depot,loading\nA,20,11,15 min\n", "durations.*“loading”"),
        (
            "station_id,time,bikes,tandems,weather\n11,2024-05-13 08:00,4,2,sun\n",
            "counts.*“tandems”",
        ),
        ("id,name,docks,phase,kiosk\n11,A,9,Planned,Yes\n", "states.*“phase”"),
        (
            f"{HEADER.strip()},trips,birth year\n{WHEN},1,2,4,1980\n{WHEN},1,3,2,1981\n",
            "counts.*“trips”",
        ),
    ],
)
def test_an_unread_column_that_may_matter_is_warned_of(text, holds):
    layout = reader_of(text).layout

    warn_of_unread(layout)

    (warning,) = layout.table.notes.warnings
    assert re.search(f"Columns of {holds}\\.$", warning)
    assert "(1)" in warning


def test_the_report_names_unread_columns_and_none_of_their_values(load, write):
    load(STATIONS)
    path = write(f"{HEADER.strip()},rider,born\n{WHEN},11,12,Ada Example,1980-02-03\n")

    report = run("import_data", "--system", "town", path)

    assert "Not read: rider, born" in report
    assert not re.search("Ada|1980|Warning", report)


def test_a_kind_that_the_list_gives_is_not_put_down_to_the_name(load):
    assert not warned(load("id,name,lat,lon,kind\n9,Yard,48.1,-1.6,depot\n"), "by their names")
    assert Station.objects.get(code="9").kind == "depot"
