"""Which stations charge e-bikes, from files and from the feed."""

import pytest

from ingest.models import Import
from ingest.undoing import undo_import
from stations.directory import directory_of
from stations.merging import merge_stations
from stations.models import AuditEntry, Station
from tests.ingest.helpers import (
    STATIONS,
    charging,
    gbfs,
    place,
    station,
    stock,
    warned,
    with_column,
)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("is_charging_station", ("True", "False", "")),
        ("is_charging", ("1", "0", "0")),
        ("is_charging", ("1.00", "0E+00", "\uff10")),
        ("Charging?", ("x", "", "")),
        ("Charging docks", ("Yes", "No", "no")),
        ("Station de recharge", ("OUI", "NON", "NON")),
        ("Estación de carga", ("Sí", "No", "No")),
        ("Ladestation", ("WAHR", "FALSCH", "FALSCH")),
        ("physical_configuration", ("ELECTRICBIKESTATION", "REGULAR", "VAULT")),
        ("Station type", ("Charging", "Not charging", "Lightweight")),
        ("kind", ("charging", "public", "public")),
    ],
)
def test_a_list_says_it_in_operators_words(load, heading, cells):
    report = load(with_column(STATIONS, heading, cells))

    assert (charging(), report.warnings) == (["11"], [])


def test_a_depot_may_charge(load):
    load("station_id,lat,lon,kind,is_charging_station\nD,48.1,-1.6,depot,1\n")

    assert (station("D").kind, charging()) == ("depot", ["D"])


def test_what_a_file_does_not_say_stays_and_the_rest_can_be_undone(load):
    load(with_column(STATIONS, "charging", ("yes", "yes", "yes")))
    load(STATIONS)
    assert charging() == ["11", "12", "13"]

    report = load(with_column(STATIONS, "charging", ("no", "", "soon")))
    assert (charging(), report.counts["stations_updated"]) == (["12", "13"], 1)
    assert warned(report, "“charging” that are not understood", "“soon”")

    undo_import(Import.objects.get(pk=report.import_id))
    assert charging() == ["11", "12", "13"]


@pytest.mark.parametrize(
    ("file", "mapping"),
    [
        ("station_id,is_charging_station\n13,yes\n11,no\n", {}),
        ("Station name,Charging\nOld Bridge,yes\nCafé Square,no\n", {}),
        ("station_id,plugged\n13,1\n11,0\n", {"is_charging_station": "plugged"}),
    ],
)
def test_two_columns_are_enough(load, file, mapping):
    load(STATIONS)
    load(file, mapping=mapping)

    assert (charging(), Station.objects.count(), station("13").docks) == (["13"], 3, 10)


@pytest.mark.parametrize(
    ("in_list", "in_status"),
    [
        ({"is_charging_station": True}, {}),
        ({"is_charging": 1}, {}),
        ({"physical_configuration": "ELECTRICBIKESTATION"}, {}),
        ({}, {"is_charging_station": "true"}),
    ],
)
def test_gbfs_files_say_it_in_the_list_or_the_status(load, in_list, in_status):
    places = gbfs([place("a", capacity=9, **in_list), place("b", capacity=9)])

    load(places, gbfs([stock("a", 4, 5, **in_status), stock("b", 4, 5)]))

    assert charging() == ["a"]


def test_an_old_status_does_not_overrule_a_list(load):
    load(with_column(STATIONS, "charging", ("yes", "no", "no")))

    load(gbfs([stock("11", 4, 5, is_charging=False)]))

    assert charging() == ["11"]


def test_a_merged_station_charges_if_either_did(load):
    load(with_column(STATIONS, "charging", ("yes", "no", "no")))
    assert directory_of(station("12").system).has_charging

    merge_stations(station("12"), station("11"))

    assert charging() == ["12"]
    assert ["Charges e-bikes", "no", "yes"] in [
        change for entry in AuditEntry.objects.all() for change in entry.changes
    ]
