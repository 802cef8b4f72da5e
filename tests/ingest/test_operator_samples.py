"""Every binding fact about the real files in the reference folder."""

import csv
import datetime as dt
import json
import os
import re
from collections import Counter
from pathlib import Path

import pytest
from django.db.models import Q, Sum

from ingest.errors import ImportRefused
from ingest.identity.spelling import name_key, number_key
from stations.models import Station, StatusReading, Trip
from tests.ingest.helpers import charging, kinds, warned

FOLDER = Path(os.environ.get("DRRP_REFERENCE_DIR", "")) / "formats"
EXPECTED = (
    json.loads((FOLDER / "expected.json").read_text())
    if os.environ.get("DRRP_REFERENCE_DIR")
    else {"trips": {"none": {}}, "stations": {"none": {}}, "gbfs": {"none": {}}}
)
pytestmark = pytest.mark.usefixtures("reference_dir")


def samples(folder, wanted=lambda name, facts: True):
    chosen = [(n, f) for n, f in EXPECTED[folder].items() if not f or wanted(n, f)]
    return pytest.mark.parametrize(
        ("path", "facts"), [pytest.param(FOLDER / folder / n, f, id=n) for n, f in chosen]
    )


def options_for(facts):
    order = facts["date_order"].lower() if facts.get("day_month_ambiguous") else None
    return {"timezone": facts["time_zone"] or "UTC", "date_order": order}


def is_station(station, first, side):
    code = first[f"{side}_station_id"] or first.get(f"{side}_id_in_name")
    if code is None:
        return name_key(station.name) == name_key(first[f"{side}_station_name"])
    return station.code == code or number_key(station.code) == (number_key(code) or False)


@samples("trips")
def test_trips(load, path, facts):
    if facts["day_month_ambiguous"]:
        with pytest.raises(ImportRefused, match="--date-order"):
            load(path, timezone=facts["time_zone"])

    counts = load(path, **options_for(facts)).counts

    assert counts["trips_added"] == facts["usable_trips"]
    others = counts["half_trips_added"] + counts["rows_skipped"]
    assert counts["trips_added"] + others == facts["data_rows"]
    first, system = facts["first_usable"], Station.objects.first().system
    start = dt.datetime.fromisoformat(first["start_local"]).replace(tzinfo=system.zone)
    assert any(
        is_station(trip.start_station, first, "start")
        and is_station(trip.end_station, first, "end")
        for trip in Trip.objects.filter(started_at=start)
    )
    again = load(path, **options_for(facts)).counts
    assert (again["trips_added"], again["half_trips_added"], again["stations_added"]) == (0, 0, 0)


def check_list(facts):
    assert Station.objects.count() == facts["distinct_ids"]
    assert Station.objects.filter(lat=None).count() == facts["without_coordinates"]


@samples("stations")
def test_station_lists(load, path, facts):
    load(path, **options_for(facts))

    check_list(facts)
    totals = Station.objects.aggregate(docks=Sum("docks"), bikes=Sum("bikes"))
    assert totals["bikes"] == facts["total_bikes_available"]
    if facts["station_count"] == facts["distinct_ids"]:  # else the total counts a station twice
        assert totals["docks"] == facts["total_capacity"]
    first = facts["first"]
    stored = Station.objects.values_list("name", "lat", "lon", "docks").get(code=first["id"])
    assert stored == (first["name"], float(first["lat"]), float(first["lon"]), first["capacity"])


@samples("gbfs", lambda name, facts: "total_capacity" in facts)
def test_station_information(load, path, facts):
    load(path, **options_for(facts))

    check_list(facts)
    stored = {station.code: station for station in Station.objects.all()}
    for entry in json.loads(path.read_text())["data"]["stations"]:
        station = stored[str(entry["station_id"])]
        assert (station.lat, station.lon) == (entry["lat"], entry["lon"])
        by_type = sum(entry.get("vehicle_type_capacity", {}).values())
        assert station.docks == (entry.get("capacity") or by_type or None)


@samples("gbfs", lambda name, facts: "pairs_with" in facts)
def test_station_status(load, path, facts):
    report = load(path, path.with_name(facts["pairs_with"]), **options_for(facts))

    leftovers = facts["status_without_information"]
    assert report.counts["readings_added"] == facts["distinct_ids"] - leftovers
    bikes = StatusReading.objects.aggregate(total=Sum("bikes"))["total"]
    assert bikes == facts["bikes_at_stations_in_information"]
    assert any("no list has" in warning for warning in report.warnings) == bool(leftovers)
    silent = any("without status" in warning for warning in report.warnings)
    assert silent == bool(facts["information_without_status"])


def pairs():
    """The lists that the notes on each trip file name."""
    for name, facts in EXPECTED["trips"].items():
        if named := re.search(r"Pairs (?:by name )?with (\S+?)\.?$", facts.get("notes", "")):
            yield pytest.param(FOLDER / "trips" / name, facts, named[1], id=name)


@pytest.mark.parametrize(("path", "facts", "pattern"), list(pairs()))
@pytest.mark.parametrize("list_first", [True, False])
def test_paired_files_join(load, path, facts, pattern, list_first):
    steps = [sorted(FOLDER.glob(pattern)), [path]]
    for paths in steps if list_first else reversed(steps):
        load(*paths, **options_for(facts))

    off_the_list = Trip.objects.filter(
        Q(start_station__listed=False) | Q(end_station__listed=False)
    )
    listed_names = {name_key(s.name) for s in Station.objects.filter(listed=True)}
    unlisted = Station.objects.filter(listed=False)
    # Lists and trips were not taken on one day, so a few stations had closed.
    assert off_the_list.count() < 0.1 * Trip.objects.count()
    assert not [station for station in unlisted if name_key(station.name) in listed_names]


@pytest.mark.parametrize(
    ("name", "heading", "electric"),
    [
        ("bluebikes_2024_lyft.csv", "rideable_type", "electric_bike"),
        ("buenos_aires_2024.csv", "modelo_bicicleta", "EFIT"),
        ("citibike_jc_2021_lyft.csv", "rideable_type", "electric_bike"),
        ("divvy_2021_depot_rows.csv", "rideable_type", "electric_bike"),
        ("indego_2021q2_virtual_station.csv", "bike_type", "electric"),
        ("london_2023_new_format.csv", "Bike model", "PBSC_EBIKE"),
        ("mobi_vancouver_2025.csv", "Electric bike", "TRUE"),
        ("toronto_2026_float_end_id.csv", "Bike_Model", "EFIT"),
    ],
)
def test_trips_keep_their_kinds(load, name, heading, electric):
    path = FOLDER / "trips" / name

    report = load(path, **options_for(EXPECTED["trips"][name]))

    rows = csv.DictReader(path.read_text().splitlines())
    assert Counter(kinds()) == Counter(row[heading] == electric for row in rows)
    assert not warned(report, heading)


def of_types(*codes):
    return lambda entry: sum(
        part["count"]
        for part in entry["vehicle_types_available"]
        if part["vehicle_type_id"] in codes
    )


@pytest.mark.parametrize(
    ("name", "flag", "flagged", "ebikes"),
    [
        ("bixi_2025_v1", "is_charging", 137, lambda entry: entry["num_ebikes_available"]),
        ("divvy_v2.3", "is_charging_station", 0, of_types("2")),
        ("dubai_2024_pbsc_v2.3", "is_charging_station", 119, of_types("EFIT", "BOOST")),
        ("nantes_2026_v3.0", "is_charging_station", 0, lambda entry: 0),
        ("velib_2024_v1", "is_charging", 0, lambda e: e["num_bikes_available_types"][1]["ebike"]),
        (
            "bicing_2021_pbsc_v1",
            "is_charging_station",
            508,
            lambda entry: entry["num_bikes_available_types"]["ebike"],
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_feeds_give_their_charging_stations_and_counts_by_kind(load, name, flag, flagged, ebikes):
    paths = [FOLDER / "gbfs" / f"{name}_station_{part}.json" for part in ("information", "status")]
    listed, status = (
        {str(entry["station_id"]): entry for entry in json.loads(p.read_text())["data"]["stations"]}
        for p in paths
    )
    others = sorted((FOLDER.parent / "outside" / "divvy-2025").iterdir()) if "divvy" in name else []

    load(*paths, *others)

    both = {code: listed[code] | status[code] for code in listed.keys() & status.keys()}
    assert charging() == sorted(code for code, entry in both.items() if entry.get(flag))
    assert len(charging()) == flagged
    stored = StatusReading.objects.values_list("station__code", "bikes", "ebikes")
    assert {code: counts for code, *counts in stored} == {
        code: [entry.get("num_bikes_available", entry.get("num_vehicles_available")), ebikes(entry)]
        for code, entry in both.items()
    }
