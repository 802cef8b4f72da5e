"""Each release's database and backup open in this version, on whichever database the suite uses."""

import gzip
import json
import sqlite3
import zipfile
from contextlib import closing

import pytest
from django.apps import apps
from django.db import connection
from django.test import Client
from django.utils.module_loading import import_string
from django_q.models import OrmQ

from ingest.importing import import_files
from planning.jobs.retention import apply_retention, apply_shared_retention
from planning.models import DroppedStop, Route, Run, StationDay, Stop, TruckState
from planning.services.results.measuring import measure_days
from stations.models import StatusReading, System
from tests.factories import PASSWORD
from tests.releases.recorded import every_release
from tests.workers import environment

from .installation import NOON, at, contents, drrp

pytestmark = [pytest.mark.django_db(transaction=True), every_release]


@pytest.fixture
def made_on():
    return connection.vendor


@pytest.fixture
def fixture(release, made_on, settings, monkeypatch):
    folder = release / made_on
    with zipfile.ZipFile(folder / "backup.zip") as backup:
        settings.SECRET_KEY = backup.read("home/secret_key").decode()
    monkeypatch.setattr("django_q.conf.Conf.SECRET_KEY", settings.SECRET_KEY)
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.PBKDF2PasswordHasher"]
    return folder


@pytest.fixture
def facts(fixture):
    return json.loads(gzip.decompress((fixture / "facts.json.gz").read_bytes()))


def replace_database(sql):
    if connection.vendor == "sqlite":
        connection.ensure_connection()
        with closing(sqlite3.connect(":memory:")) as released:
            released.executescript(sql)
            released.backup(connection.connection)
    else:
        with connection.cursor() as cursor:
            cursor.execute(f"DROP SCHEMA public CASCADE; CREATE SCHEMA public; {sql}")


def differences(was, now, place=""):
    """Keys may have been added, and nothing else."""
    if isinstance(was, dict) and isinstance(now, dict):
        for key, value in was.items():
            yield from differences(value, now.get(key, "missing"), f"{place} > {key}")
    elif isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        for index, pair in enumerate(zip(was, now, strict=True)):
            yield from differences(*pair, f"{place} > {index}")
    elif was != now:
        yield f"{place} was {was!r:.200}, and is {now!r:.200}"


def check_nothing_is_lost(facts):
    years_later = NOON.replace(year=NOON.year + 20)
    for system in System.objects.all():
        apply_retention(system, years_later)  # it is off until a manager turns it on
    apply_shared_retention()
    for label, count in facts["rows"].items():
        rows = apps.get_model(label)._base_manager.count()
        assert rows == 0 if label == "stations.PackedReadings" else rows >= count, label
    assert list(differences(facts["contents"], contents(facts["token"]))) == []
    readings = StatusReading.objects.filter(station__system__slug="harbour")
    if "readings" in facts["contents"]:  # packed ones too, which were compared value for value
        assert readings.count() == len(facts["contents"]["readings"])
    assert set(System.objects.values_list("next_door_m", flat=True)) == {0}
    check_stops_are_rows(facts)
    check_states_follow_reports(facts)


def check_stops_are_rows(facts):
    """Packed and dropped ones too. `contents` compares their values."""
    assert not Route.objects.exclude(packed_stops=None, dropped_stops=None).exists()
    for name, recorded in facts["contents"].items():
        kind, _, route = name.partition(" route ")
        if model := {"stops of": Stop, "dropped from": DroppedStop}.get(kind):
            rows = model.objects.filter(route=route, position__gte=0)
            assert [row.key for row in rows] == [stop["key"] for stop in recorded], name


def check_states_follow_reports(facts):
    """In each release's day, a truck's last word is a count of its bikes."""
    expected = {}
    for name, page in facts["contents"].items():
        if name.endswith("/reports/") and (reports := page["results"]):  # newest first
            places = ((each["lat"], each["lon"]) for each in reports if each["lat"])
            expected[int(name.split("/")[1])] = reports[0]["load"], *next(places, (None, None))
    states = TruckState.objects.filter(carrier__system__slug="harbour", cargo_at=NOON)
    assert {s.carrier_id: (s.load, s.lat, s.lon) for s in states} == expected != {}


def check_kinds_are_filled_in(system, path):
    header, *rows = drrp("export_trips", f"--system={system.slug}").splitlines()
    path.write_text("\n".join([f"{header},bike_type", *(f"{row},electric" for row in rows)]))
    import_files(system.slug, [path])
    assert list(system.trips.values_list("is_electric", flat=True)) == [True] * len(rows)


def minutes_measured(system):
    days = StationDay.objects.filter(day__system=system, minutes_seen__gt=0)
    return set(days.values_list("day__date", "station", "minutes_seen", "minutes_empty"))


def test_its_database_is_upgraded_and_stays_in_service(
    fixture, facts, monkeypatch, settings, tmp_path
):
    replace_database(gzip.decompress((fixture / "database.sql.gz").read_bytes()).decode())
    drrp("migrate")

    check_nothing_is_lost(facts)

    still_open = Client()
    still_open.cookies["sessionid"] = facts["session"]
    with at(NOON):
        assert still_open.get("/systems/harbour/", follow=True).context["user"].is_authenticated
    login = {"username": "harbour-manager", "password": PASSWORD}
    assert Client().post("/accounts/login/", login).status_code == 302

    for name, value in environment(DRRP_SECRET_KEY=settings.SECRET_KEY).items():
        monkeypatch.setenv(name, value)  # for the run's own process
    (task,) = [row.task for row in OrmQ.objects.all() if facts["queued_run"] in row.task["args"]]
    import_string(task["func"])(*task["args"])
    run = Run.objects.get(pk=facts["queued_run"])
    assert (run.state, run.error, run.plans.count()) == ("succeeded", "", 1)

    harbour = System.objects.get(slug="harbour")
    before = minutes_measured(harbour)
    drrp("undo_import", "--system=harbour", facts["last_import"])
    assert harbour.trips.count() == facts["trips_before_it"]
    with at(NOON):
        measure_days(harbour)
    assert minutes_measured(harbour) == before
    check_kinds_are_filled_in(harbour, tmp_path / "trips.csv")


@pytest.mark.parametrize("made_on", sorted({"sqlite", connection.vendor}))
def test_its_backup_is_restored_and_upgraded(fixture, facts, settings, tmp_path):
    """On PostgreSQL, SQLite's backup is how an installation moves there."""
    settings.DRRP_HOME = tmp_path
    drrp("restore", fixture / "backup.zip", "--replace")
    drrp("migrate")

    check_nothing_is_lost(facts)
    assert (tmp_path / "secret_key").read_text() == settings.SECRET_KEY
    new = System.objects.create(slug="next", name="Next", timezone="UTC")
    assert (new.pk > facts["rows"]["stations.System"], new.next_door_m) == (True, 100)
