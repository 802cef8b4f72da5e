import datetime as dt
import hashlib
import json

import pytest
from django.core import serializers
from django.core.management import CommandError

from ingest.errors import ImportRefused
from ingest.models import Import, ImportedFile
from stations.models import Station, StationAlias, System, Trip
from tests.factories import make_member, make_system
from tests.ingest.helpers import (
    CARRIERS,
    HEADER,
    STATIONS,
    STORED,
    TRIPS,
    WHEN,
    ends,
    exported,
    run,
    skipped,
)


def test_a_repeated_import_adds_nothing(load):
    load(STATIONS, TRIPS, CARRIERS)

    counts = load(STATIONS, TRIPS, CARRIERS).counts

    assert {name: count for name, count in counts.items() if count} == {"trips_duplicate": 3}
    assert exported() == STORED


@pytest.mark.parametrize("together", [True, False])
def test_overlapping_files_store_a_trip_once_but_equal_rows_are_other_riders(load, together):
    month, year = HEADER + f"{WHEN},1,2\n" * 2, HEADER + f"{WHEN},1,2\n" * 3 + f"{WHEN},2,1\n"

    for files in [(month, year)] if together else [(month,), (year,)]:
        report = load(*files)

    assert report.counts["trips_duplicate"] == 2
    assert ends() == [("1", "2")] * 3 + [("2", "1")]


def test_trip_ids_decide_where_both_files_have_them(load):
    first = load(f"trip_id,{HEADER}07,{WHEN}:25,1,2\n07,{WHEN}:25,1,2\n")
    resaved = load(f"trip_id,{HEADER}7,{WHEN},1,2\n8,{WHEN}:25,1,2\n")
    without_ids = load(HEADER + f"{WHEN}:25,1,2\n" * 2)

    outcomes = [
        (r.counts["trips_added"], r.counts["trips_duplicate"])
        for r in (first, resaved, without_ids)
    ]
    assert outcomes == [(1, 1), (1, 1), (0, 2)]


def test_trips_of_one_moment_keep_the_order_of_the_file(load):
    load(HEADER + "".join(f"{WHEN},{n},1\n" for n in (9, 3, 7, 5)))

    assert [start for start, _ in ends()] == ["9", "3", "7", "5"]


def test_a_ride_with_one_end_is_demand_there(load):
    rows = [
        f"{WHEN},1,",
        f"{WHEN},,2",
        "2024-05-13 09:00,1900-01-01 00:00,1,",
        f"{WHEN},,",
        f"{WHEN},1,2",
    ]

    report = load(HEADER + "\n".join(rows))

    assert (report.counts["trips_added"], report.counts["half_trips_added"]) == (1, 3)
    assert list(skipped(report).values()) == [[5]]
    assert len(exported()) == 1
    assert [row[2:] for row in exported("--half-trips")] == [
        ("1", ""),
        ("", "2"),
        ("1", "2"),
        ("1", ""),
    ]


def test_nothing_about_riders_is_stored_not_even_from_skipped_rows(load):
    header = "rider name,birth year," + HEADER
    rows = [
        f"Zebulon,1987,{WHEN},1,2",
        "Zebulon,1987,Zebulon,1987,1,2",
        f"Z,Zebulon,1987,{WHEN},1,2",
    ]

    report = load(header + "\n".join([*rows, rows[0]]))

    models = (Import, ImportedFile, Station, StationAlias, Trip)
    stored = serializers.serialize("json", [row for model in models for row in model.objects.all()])
    assert report.counts["rows_skipped"] == 2
    assert "Zebulon" not in stored + json.dumps(report.as_json())


def test_an_import_is_recorded(load, write):
    user = make_member(make_system(timezone="Europe/Paris"), "manager")
    path = write(f"{TRIPS}soon,,1,2\n", "may.csv")

    load(path, user=user)

    record = Import.objects.get()
    (file,) = record.files.all()
    assert (record.user, record.state, record.label) == (user, "done", "may.csv")
    assert record.counts == {"trips_added": 3, "stations_added": 3, "rows_skipped": 1}
    assert file.checksum == hashlib.sha256(path.read_bytes()).hexdigest()
    assert file.columns["started_at"] == "started_at"
    assert file.skipped == [{"reason": "The start time cannot be read", "count": 1, "lines": [5]}]
    assert "may.csv: 3 trips added" in run("list_imports", "--system", "town")


def test_a_dry_run_reports_the_same_and_stores_nothing(load, write):
    files = [write(text) for text in (STATIONS, TRIPS, TRIPS + "soon,,1,2\n", CARRIERS)]

    rehearsal = load(*files, dry_run=True)

    assert not System.objects.exists()
    assert not Import.objects.exists()
    assert rehearsal.files == load(*files).files


def test_stored_times_compare_like_those_that_django_writes(load):
    load(TRIPS)

    start = dt.datetime.fromisoformat(STORED[0][0])
    assert Trip.objects.filter(started_at=start).count() == 1


def test_the_command_takes_files_after_its_options_and_prints_json(db, write):
    path = write(TRIPS.replace("started_at,ended_at", "t0,t1"))
    options = ["--system", "town", "--timezone", "Europe/Paris", "--json"]

    result = json.loads(run("import_data", *options, "--map", "started_at=t0", "ended_at=t1", path))

    assert (result["trips_added"], result["carriers_added"], len(result["warnings"])) == (3, 0, 1)


def test_exported_ids_cannot_run_as_formulas(load):
    load(f"{HEADER}{WHEN},=1+1,2\n")

    assert ends() == [("'=1+1", "2")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--system", "new"], "give its time zone"),
        (["--system", "new", "--timezone", "Mars/Base"], "no time zone “Mars/Base”"),
        (["--system", "../x", "--timezone", "UTC"], "cannot name a system"),
        (["--system", "town", "--timezone", "UTC"], "is in the time zone America/New_York"),
        (["--system", "town", "--encoding", "morse"], "no encoding “morse”"),
        (["--system", "town", "missing.csv"], "missing.csv cannot be opened"),
    ],
)
def test_bad_options_name_their_cause(db, write, options, message):
    make_system()

    with pytest.raises(CommandError, match=message):
        run("import_data", *options, write(TRIPS))

    assert not Trip.objects.exists()


def test_a_file_without_one_usable_row_is_refused(load):
    with pytest.raises(ImportRefused, match="Line 2: The ride ends before it starts"):
        load(f"{HEADER}2024-05-13 09:00,2024-05-13 08:10,1,2\n")
