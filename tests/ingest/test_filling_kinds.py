"""Importing trips again gives the stored ones their kind of bike."""

import datetime as dt

import numpy as np
import pytest

from ingest.errors import ImportRefused
from ingest.models import Import
from ingest.reports import describe
from ingest.storage.duplicates import SharedRows
from ingest.undoing import undo_import
from stations.signals import history_changed
from tests.ingest.helpers import HEADER, TRIPS, WHEN, kinds, trips_on, warned

TOLD = trips_on("electric_bike", "classic_bike", "")


def undo(report):
    undo_import(Import.objects.get(pk=report.import_id))


def test_kinds_are_filled_in_once_and_taken_back(load):
    load(TRIPS)
    assert load(TOLD, dry_run=True).counts["trip_kinds_added"] == 2
    assert kinds() == [None] * 3

    report = load(TOLD)
    assert describe(report).endswith("3 trips duplicate, 2 trip kinds added.")
    assert kinds() == [True, False, None]
    undo(load(TOLD))
    assert kinds() == [True, False, None]

    undo(report)
    assert kinds() == [None] * 3


def test_learning_is_told_which_days_changed(load):
    load(TRIPS)
    told = []

    def listen(since, until, **_):
        told.append(since <= dt.date(2024, 5, 13) <= until)

    history_changed.connect(listen)
    load(TOLD)
    load(TOLD)
    history_changed.disconnect(listen)

    assert told == [True]


def test_a_later_import_that_tells_a_kind_too_keeps_it(load):
    load(TRIPS)
    first, second = load(TOLD), load(trips_on("electric_bike", "", "classic_bike"))

    undo(first)
    assert kinds() == [True, None, False]
    undo(second)
    assert kinds() == [None] * 3


def test_trips_that_pass_to_a_later_import_keep_only_the_kinds_that_it_tells(load):
    first = load(TOLD)
    load(trips_on("", "classic_bike", ""))

    undo(first)

    assert kinds() == [None, False, None]


def test_a_stored_kind_is_not_overwritten(load):
    load(TOLD)

    report = load(trips_on("classic_bike", "classic_bike", "electric_bike"))

    assert kinds() == [True, False, True]
    assert warned(report, "stored with the other kind of bike, and keep it: 1")


def test_of_two_files_in_one_import_either_may_tell_the_kind(load):
    report = load(TRIPS, TOLD)

    assert kinds() == [True, False, None]
    assert (report.counts["trips_added"], report.counts["trip_kinds_added"]) == (3, 0)


def test_friends_who_rode_together_keep_a_kind_each(load):
    def together(*cells):
        return f"{HEADER.strip()},bike_type\n" + "".join(f"{WHEN},1,2,{cell}\n" for cell in cells)

    load(together("electric", ""))
    report = load(together("classic", "electric"))

    assert kinds() == [True, False]
    assert not warned(report, "other kind")


def test_a_failed_import_fills_in_nothing(load, monkeypatch):
    def refuse(loader, journal):
        raise ImportRefused("A station was deleted while the import ran.")

    load(TRIPS)
    monkeypatch.setattr("ingest.loading.Loader.save", refuse)
    with pytest.raises(ImportRefused):
        load(TOLD)

    assert kinds() == [None] * 3


def test_scooters_that_were_stored_as_trips_go_with_their_import(load):
    first = load(TRIPS)

    report = load(trips_on("electric_bike", "electric_scooter", "classic_bike"))
    assert warned(report, "Undo that import to remove them")

    undo(first)
    assert kinds() == [True, False]


def test_shared_ids_are_listed_as_they_were_added():
    ids, shared = np.flatnonzero(np.random.default_rng(0).random(400_000) < 0.8), SharedRows()
    shared.add("trip", ids[:10])
    shared.add("trip", ids[10:])

    assert np.array_equal(np.concatenate([*SharedRows(shared.packed()).ids("trip")]), ids)
