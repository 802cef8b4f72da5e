"""The tables and lists in the reference folder that a release misread."""

import datetime as dt

import pytest

from ingest.errors import ImportRefused
from stations.models import Carrier, Station, StationAlias, UpkeepCount
from tests.ingest.helpers import ends, warned


@pytest.fixture
def fault(load, reference_dir):
    def fault(folder, *names, **options):
        return load(*(reference_dir / "faults" / folder / name for name in names), **options)

    return fault


def upkeep(kind):
    return list(UpkeepCount.objects.order_by("station__code").values_list(kind, flat=True))


def test_a_day_marked_as_not_worked(fault):
    fault("fleet-work-no-still-works", "stations.csv", "trucks.csv")
    fault("fleet-work-no-still-works", "roster.csv")

    truck = Carrier.objects.get()
    assert (truck.days_off, truck.shifts.get().date) == (["2025-06-11"], dt.date(2025, 6, 12))


def test_ids_that_lead_names(fault):
    fault("stations-id-leads-name", "stations.json", "trips.csv")

    assert set(Station.objects.values_list("code", flat=True)) == {"011", "012", "013", "997"}
    assert ends() == [("011", "012")]


def test_keys_and_values(fault):
    fault("stations-key-value-lists", "BikePoint.json", timezone="Europe/London")

    stored = Station.objects.order_by("code").values_list("docks", "bikes", "closed")
    assert list(stored) == [(19, 7, False), (24, 3, False), (16, 0, True)]
    assert StationAlias.objects.get(value="001011").station.code == "BikePoints_11"


def test_loose_bikes(fault):
    report = fault("stations-loose-bikes", "nextbike-live.json")

    assert Station.objects.count() == 3
    assert warned(report, "Loose bikes", "(2)")


def test_staff_moves(fault):
    report = fault("trips-staff-moves-are-demand", "stations.csv", "trips.csv")

    assert (report.counts["trips_added"], report.counts["rows_skipped"]) == (32, 32)
    assert warned(report, "“Maintenance” in “UserRole”")


@pytest.mark.parametrize(("name", "broken"), [("bikes.csv", [3, 2]), ("tickets.csv", [3, 1])])
def test_a_row_for_each_bike(fault, name, broken):
    fault("upkeep-bike-rows-last-wins", "stations.csv", name)

    assert upkeep("broken") == broken


def test_charges_in_bars(fault):
    with pytest.raises(ImportRefused, match="no charge is above 4"):
        fault("upkeep-charge-not-percent", "stations.csv", "bars.csv")


def test_bikes_without_batteries(fault):
    fault("upkeep-no-battery-is-flat", "stations.csv", "bikes.csv")

    assert upkeep("flat") == [0, 0]
