"""Tables with a row for each bike: how they add up, their charges' scale, and their types."""

import json

import pytest

from ingest.errors import ImportRefused
from stations.models import UpkeepCount
from tests.ingest.helpers import STATIONS, skipped, warned


def counts():
    rows = UpkeepCount.objects.values_list("station__code", "broken", "flat", "low")
    return {code: tuple(rest) for code, *rest in rows}


def table(header, *rows):
    return "\n".join([header, *" ".join(rows).replace("_", "\0").split()]).replace("\0", " ")


@pytest.mark.parametrize(
    "text",
    [
        table("bike_id,station_id,broken", "a,11,yes b,11,yes c,11,no d,12,yes e,12,no"),
        table("station_id,broken", "11,true 11,true 11,false 12,true"),
        table(
            "station_id,bike_number,problem,broken",
            "11,1,chain,1 11,1,bell,0 11,2,seat,1 12,3,tyre,1",
        ),
        table("Vélo;Station;En panne", "a;11;oui b;11;x c;11; d;12;oui"),
        table("Rad;Station;Defekt", "a;11;ja b;11;ja c;11;nein d;12;ja"),
        table("bike,station_id,status", "a,11,broken b,11,damaged c,11,ok d,12,needs_repair"),
        table(
            "bike_id,station_id,time,broken",
            "a,11,2024-05-13T08:00,1 b,11,2024-05-13T09:00,1 c,11,2024-05-13T08:00,1",
            "c,12,2024-05-13T11:00,1 d,12,2024-05-13T08:00,1 d,12,2024-05-13T10:00,0",
        ),
        table("station_id,bike_type,broken", "11,classic,1 11,ebike,1 11,scooter,4 12,ebike,1"),
        json.dumps(
            [{"vehicle_id": n, "station_id": 11 + n // 3, "is_disabled": n > 0} for n in range(4)]
        ),
    ],
    ids=["flags", "no ids", "tickets", "french", "german", "words", "history", "types", "json"],
)
def test_rows_of_bikes_add_up(load, text):
    load(STATIONS, text)

    assert counts() == {"11": (2, 0, 0), "12": (1, 0, 0)}


def test_a_bike_counts_under_its_worst_fault_and_a_loose_one_is_named(load):
    text = table("bike_id,station_id,broken,flat", "a,11,1,1 b,11,0,1 c,11,0,1 d,,1,0")

    report = load(STATIONS, text)

    assert counts() == {"11": (1, 2, 0)}
    assert skipped(report) == {"The bike is loose, at no station": [5]}


@pytest.mark.parametrize(
    ("text", "broken", "warning"),
    [
        (table("station_id,broken", "11,1 11,1"), 2, "added up"),
        (table("station_id,fault,broken", "11,chain,3 11,brake,2"), 5, "added up"),
        (table("station_id,broken,note", "11,3,7 11,2,8"), 2, "last row holds"),
        (table("station_id,broken", "11,3 11,2"), 2, "last row holds"),
        (table("station_id,date,broken", "11,2024-05-12,1 11,2024-05-13,1"), 1, "last row holds"),
    ],
)
def test_a_station_with_several_rows_of_counts_is_named(load, text, broken, warning):
    report = load(STATIONS, text)

    assert counts() == {"11": (broken, 0, 0)}
    assert warned(report, "listed several times", warning, "11")


def charges(heading, cells):
    return table(f"station_id,{heading}", *(f"11,{cell}" for cell in cells.split()))


@pytest.mark.parametrize(
    ("heading", "cells", "cause"),
    [
        ("charge", "4 4 3 1", "no charge is above 4"),
        ("charge", "0 0 0", "no charge is above 0"),
        ("battery_voltage", "36.2 41", "voltage"),
        ("battery", "36.2V 41V", "“v”"),
        ("battery range", "12 60", "range"),
        ("Akku (Wh)", "40 90", "wh"),
        ("battery", "12 80 200 255", "up to 255"),
    ],
)
def test_charges_on_another_scale_are_refused(load, heading, cells, cause):
    with pytest.raises(ImportRefused, match=f"may not be a percentage.*{cause}.*charge_percent"):
        load(STATIONS, charges(heading, cells))


def test_beside_broken_bikes_they_are_left_out(load):
    report = load(STATIONS, table("station_id,charge,broken", "11,4,no 11,1,yes 11,3,yes"))

    assert counts() == {"11": (2, 0, 0)}
    assert warned(report, "no charge is above 4", "left out")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("charge", "0/4 1/4 4/4"),
        ("battery bars (0-4)", "0 1 4"),
        ("charge out of 255", "20 100 250"),
        ("SoC", "4 30 90"),
        ("battery level (0-100)", "4 30 90"),
        ("battery_voltage,battery_level", "33,4 36,30 41,90"),
    ],
)
def test_a_scale_that_is_stated_is_read(load, heading, cells):
    report = load(STATIONS, charges(heading, cells))

    assert (counts(), report.warnings) == ({"11": (0, 1, 1)}, [])


@pytest.mark.parametrize(
    ("heading", "cells", "mapping"),
    [
        ("charge %", "1 2 4", {}),
        ("charge", "1% 0% 1%", {}),
        ("charge", "1 2 4", {"charge_percent": "charge"}),
    ],
)
def test_low_charges_that_are_said_to_be_percent_are_flat(load, heading, cells, mapping):
    report = load(STATIONS, charges(heading, cells), mapping=mapping)

    assert (counts(), report.warnings) == ({"11": (0, 3, 0)}, [])


@pytest.mark.parametrize("cells", ["9 10 2 7", "36.2 41.0 38.5"])
def test_charges_that_may_be_on_another_scale_are_warned_of(load, cells):
    assert warned(load(STATIONS, charges("charge", cells)), "may not be one")


@pytest.mark.parametrize(
    ("heading", "classic", "electric"),
    [
        ("bike_type", "classic", "electric"),
        ("rideable_type", "classic_bike", "electric_bike"),
        ("Type de vélo", "mécanique", "VAE"),
        ("propulsion_type", "human", "electric_assist"),
        ("Typ", "non-electric", "Pedelec"),
        ("fleet", "classic", "e-bike"),
        ("model", "ICONIC", "EFIT"),
        ("is_ebike", "0", "1"),
        ("has_battery", "no", "yes"),
    ],
)
def test_a_bike_without_a_battery_is_not_flat(load, heading, classic, electric):
    rows = f"a,11,{classic},0\nb,11,{electric},80\nc,12,{electric},0\n"

    load(STATIONS, f"bike_id,station_id,{heading},charge\n{rows}")

    assert counts() == {"11": (0, 0, 0), "12": (0, 1, 0)}


def test_many_charges_of_zero_without_types_are_warned_of(load):
    assert warned(load(STATIONS, charges("charge", "0 0 80 60")), "2 bikes", "add a bike_type")


def test_tickets_with_times_are_no_history(load):
    rows = "1,11,1,2024-05-13T08:00 2,11,1,2024-05-13T10:00"

    load(STATIONS, table("ticket_id,station_id,broken,reported_at", rows))

    assert counts() == {"11": (2, 0, 0)}


def test_scooters_are_neither_flat_nor_broken_bikes(load):
    rows = "11,e-scooter,9,no 11,Trottinette,70,yes 11,classic,-1,yes 11,ebike,30,no"

    report = load(STATIONS, table("station_id,vehicle_type,charge,broken", rows))

    assert counts() == {"11": (1, 0, 1)}
    assert warned(report, "“vehicle_type”", "no bikes", "e-scooter, Trottinette")


def test_the_feeds_vehicle_types_say_what_an_id_is(load):
    types = [
        {"vehicle_type_id": "1", "form_factor": "bicycle", "propulsion_type": "electric_assist"},
        {"vehicle_type_id": "2", "form_factor": "scooter", "propulsion_type": "electric"},
    ]
    feed = json.dumps({"last_updated": 1715580000, "ttl": 0, "data": {"vehicle_types": types}})

    load(STATIONS, feed, table("station_id,vehicle_type_id,charge", "11,1,30 11,2,9"))

    assert counts() == {"11": (0, 0, 1)}
