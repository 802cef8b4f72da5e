import multiprocessing
import os
import signal
import threading

import pytest
from django.db import connection, connections

from ingest.errors import ImportCancelled, ImportRefused
from ingest.importing import import_files
from ingest.models import Import
from stations.locking import try_data_lock
from stations.models import HiddenBatch, Station, System, Trip
from tests.factories import make_system
from tests.ingest.helpers import CARRIERS, HEADER, STATIONS, TRIPS

MONTHS = HEADER + "".join(f"2024-0{n}-01 08:00,2024-0{n}-01 08:10,11,99\n" for n in range(1, 7))


def is_half_stored():
    return 0 < Trip.including_hidden.count() < 6


def test_a_fault_in_the_last_file_stores_nothing_of_the_others(load):
    with pytest.raises(ImportRefused, match="unknown station"):
        load(STATIONS, TRIPS, CARRIERS.replace("11", "77"))

    assert not System.objects.exists()
    assert "unknown station" in Import.objects.get(state="failed").error


def test_a_cancelled_import_leaves_nothing(load):
    with pytest.raises(ImportCancelled):
        load(STATIONS, MONTHS, cancelled=is_half_stored)

    assert not Trip.including_hidden.exists()
    assert not HiddenBatch.objects.exists()
    assert not Station.objects.exists()


@pytest.mark.django_db(transaction=True)
def test_others_write_meanwhile_and_see_nothing_until_the_end(load):
    seen, fractions = [], []

    def look_and_write():
        make_system(f"other-{len(seen)}")
        seen.append((Trip.objects.count(), Station.objects.count()))
        connection.close()

    def progress(fraction, text):
        fractions.append(fraction)
        if is_half_stored():
            other = threading.Thread(target=look_and_write)
            other.start()
            other.join()

    load(STATIONS, MONTHS, progress=progress)

    assert seen == [(0, 0)] * 5
    assert System.objects.get(slug="town").trips.count() == 6
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def import_until_killed(paths):
    def die_half_way(fraction, text):
        if is_half_stored():
            os.kill(os.getpid(), signal.SIGKILL)

    import_files("town", paths, timezone="Europe/Paris", progress=die_half_way)


@pytest.mark.django_db(transaction=True)
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_killed_import_shows_nothing_and_the_next_one_clears_up(load, write):
    paths = [write(STATIONS), write(MONTHS)]
    connections.close_all()
    child = multiprocessing.get_context("fork").Process(target=import_until_killed, args=[paths])
    child.start()
    child.join(60)
    child.kill()

    assert is_half_stored()
    assert (Trip.objects.count(), Station.objects.count(), System.objects.count()) == (0, 0, 0)

    assert load(*paths).counts["trips_added"] == 6
    assert Trip.including_hidden.count() == 6
    assert [record.state for record in Import.objects.all()] == ["done", "failed"]


@pytest.mark.django_db(transaction=True)
def test_a_second_import_waits_for_the_first(load):
    held, release, texts = threading.Event(), threading.Event(), []

    def hold():
        with try_data_lock("town"):
            held.set()
            release.wait(60)
        connection.close()

    def progress(fraction, text):
        texts.append(text)
        release.set()

    holder = threading.Thread(target=hold)
    holder.start()
    held.wait(60)
    report = load(TRIPS, progress=progress)
    holder.join()

    assert texts[0] == "Waiting for another import"
    assert report.counts["trips_added"] == 3
