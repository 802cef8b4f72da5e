"""Every binding fact about the real files in the reference folder."""

import datetime as dt
import json
import os
import re
from pathlib import Path

import pytest
from django.db.models import Q, Sum

from ingest.errors import ImportRefused
from ingest.identity.spelling import name_key, number_key
from stations.models import Station, StatusReading, Trip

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
