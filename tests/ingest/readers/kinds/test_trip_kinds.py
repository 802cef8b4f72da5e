import pytest

from ingest.readers.values.bike_words import BIKE, EBIKE, NO_BIKE, NOT_TOLD, type_named
from stations.models import StatusReading
from tests.ingest.feeds.fleet import TYPES, document
from tests.ingest.helpers import (
    STORED,
    TRIPS,
    WHEN,
    exported,
    kinds,
    run,
    skipped,
    trips_on,
    warned,
)

SPELLINGS = {
    EBIKE: """electric_bike Electric E-Bike ebike eBike e_bike PBSC_EBIKE EFIT E-FIT EFIT_G5 BOOST
        ASTRO pedelec Électrique vélo_électrique VAE assistance_électrique Eléctrica elétrica
        elettrica Elektrofahrrad elsykkel electric_assist pedal-assist electricBike 전기자전거 E""",
    BIKE: """classic_bike docked_bike CLASSIC standard regular ICONIC FIT smart Mécanique mechanical
        musculaire classique Mecánica convencional clásica klassisch human pedal_bike non-electric
        not_electric unassisted sans_assistance classicBike LCD자전거 일반자전거""",
    NO_BIKE: "electric_scooter scooter E-Scooter moped trottinette patinete_eléctrico car",
    NOT_TOLD: "cargo tandem bike X7 2 unknown NULL other non-standard",
}


@pytest.mark.parametrize("kind", SPELLINGS)
def test_operators_spellings(kind):
    assert [word for word in SPELLINGS[kind].split() if type_named(word) != kind] == []


@pytest.mark.parametrize(
    ("heading", "electric", "classic"),
    [
        ("rideable_type", "electric_bike", "docked_bike"),
        ("Bike model", "PBSC_EBIKE", "CLASSIC"),
        ("Model", "EFIT G5", "ICONIC"),
        ("Electric bike", "TRUE", "FALSE"),
        ("is_electric", "1", "0"),
        ("Type de vélo", "Électrique", "Mécanique"),
        ("tipo_bicicleta", " ELÉCTRICA ", "mecánica"),
        ("Fahrradtyp", "Pedelec", "Fahrrad"),
        ("type", "electric", "mechanic"),
        ("equipment", "ebike", "bike"),
    ],
)
def test_the_kind_is_found_under_operators_headings(load, heading, electric, classic):
    report = load(trips_on(electric, classic, "", heading=heading))

    assert kinds() == [True, False, None]
    assert not warned(report, heading)


def test_a_riders_pass_is_not_taken_for_the_bike(load):
    load(trips_on("electric", "standard", "standard", heading="membership"))

    assert kinds() == [None] * 3


def test_a_station_is_not_taken_for_the_bike(load):
    load(f"started_at,ended_at,from,to\n{WHEN},Electric Avenue,Quay\n{WHEN},Regular Street,Quay\n")

    assert kinds() == [None, None]


def test_an_unknown_spelling_is_named_and_its_trip_kept(load):
    report = load(trips_on("electric_bike", "Tandem", "classic_bike"))

    assert kinds() == [True, None, False]
    assert warned(report, "“rideable_type” that are not understood", "(1): “Tandem”")


def test_a_column_of_something_else_is_not_quoted(load):
    rows = "".join(f"2024-05-13 08:{n:02},2024-05-13 09:00,1,2,Rider {n}\n" for n in range(30))
    report = load(f"started_at,ended_at,start_station_id,end_station_id,bike_type\n{rows}")

    assert warned(report, "too many different values")
    assert not warned(report, "Rider")


def test_scooters_are_left_out_unless_the_column_is_unread(load):
    file = trips_on("electric_bike", "electric_scooter", "classic_bike")

    assert skipped(load(file)) == {
        "The ride is on a scooter or another vehicle that is no bike": [3]
    }
    assert kinds() == [True, False]
    assert load(file, mapping={"rideable_type": ""}).counts["trips_added"] == 1


def test_the_feeds_types_explain_their_ids(load):
    load(
        trips_on("volt", "kick", "plain", heading="vehicle_type_id"), document(vehicle_types=TYPES)
    )

    assert kinds() == [True, False]


@pytest.mark.parametrize(
    ("field", "cells"), [("bike_type", ("EFIT", "FIT", "FIT")), ("is_electric", "YNN")]
)
def test_the_column_can_be_named(load, field, cells):
    load(trips_on(*cells, heading="c9"), mapping={field: "c9"})

    assert kinds() == [True, False, False]


def test_the_export_has_the_kinds_only_if_some_are_known(load):
    load(TRIPS)
    assert exported() == STORED

    load(trips_on("ebike", "", "standard"))
    assert [row[4] for row in exported()] == ["electric_bike", "", "classic_bike"]
    again = load(run("export_trips", "--system", "town"))
    assert (again.counts["trips_duplicate"], again.warnings) == (3, [])


def test_status_by_type_counts_ebikes_only_where_every_type_is_known(load):
    rows = [
        "1,EFIT,2",
        "1,ICONIC,3",
        "1,Tandem,0",
        "2,EFIT,1",
        "2,Tandem,4",
        "3,volt,6",
        "3,kick,9",
    ]
    table = "time,station_id,rideable_type,bikes\n" + "".join(
        f"2024-05-13 08:00,{r}\n" for r in rows
    )

    report = load(table, document(vehicle_types=TYPES))

    readings = StatusReading.objects.order_by("station__code")
    assert list(readings.values_list("bikes", "ebikes")) == [(5, 2), (5, None), (6, 6)]
    assert warned(report, "not understood", "“Tandem”")


def test_the_bikes_beyond_the_classic_ones_are_electric(load):
    load("time,station_id,bikes,mechanical\n2024-05-13 08:00,1,7,4\n2024-05-13 08:10,1,6,6\n")

    assert list(StatusReading.objects.order_by("at").values_list("ebikes", flat=True)) == [3, 0]
