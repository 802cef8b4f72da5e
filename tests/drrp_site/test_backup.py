"""On whichever database the suite runs on; `.ci/run` uses both."""

import io
import json
import zipfile

import pytest
from django.apps import apps
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.db import connection

from planning.engine.model.budget import Budget
from planning.jobs.presence import check_in
from planning.models import Process
from planning.services.nightly import plan_day
from stations.models import System
from tests.factories import DATE, PASSWORD, make_member, make_system, make_town

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture(autouse=True)
def home(settings, tmp_path):
    settings.DRRP_HOME = tmp_path / "home"
    (settings.DRRP_HOME / "runs" / "1").mkdir(parents=True)
    return settings.DRRP_HOME


@pytest.fixture
def backup(tmp_path):
    make_system("kept")
    drrp("backup", tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def drrp(*arguments):
    printed = io.StringIO()
    call_command(*map(str, arguments), stdout=printed)
    return printed.getvalue()


def every_row():
    models = apps.get_models(include_auto_created=True)
    return {model: list(model._base_manager.order_by("pk").values()) for model in models}


def slugs():
    return sorted(System.objects.values_list("slug", flat=True))


def rewritten(backup, change):
    """A copy of the backup whose members have passed through `change(name, content)`."""
    copy = backup.with_name("changed.zip")
    with zipfile.ZipFile(backup) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            target.writestr(name, change(name, source.read(name)))
    return copy


def test_a_round_trip_brings_back_every_row_and_file(home, tmp_path):
    town = make_town(name='Tab\there, "quoted",\nback\\slash, Zürich')
    make_member(town, "manager")
    plan_day(town, DATE, "greedy", Budget())
    deleted = make_system("deleted").pk
    System.objects.filter(pk=deleted).delete()
    (home / "secret_key").write_text("the key")
    (home / "runs" / "1" / "chart.svg").write_text("<svg/>")
    before = every_row()
    drrp("backup", tmp_path / "backup.zip")

    town.delete()
    User.objects.all().delete()
    make_system("later")
    (home / "secret_key").write_text("another key")
    (home / "runs" / "1" / "chart.svg").unlink()
    assert "migrate" not in drrp("restore", tmp_path / "backup.zip", "--replace")

    assert every_row() == before
    assert User.objects.get().check_password(PASSWORD)
    assert (home / "secret_key").read_text() == "the key"
    assert (home / "runs" / "1" / "chart.svg").read_text() == "<svg/>"
    assert make_system("next").pk > deleted
    assert (tmp_path / "backup.zip").stat().st_mode & 0o077 == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["backup.zip", "home"]


def test_a_backup_of_an_older_version_is_restored_and_then_upgraded(tmp_path):
    make_town()
    trips = list(System.objects.get().trips.order_by("pk").values())
    try:
        drrp("migrate", "sessions", "zero")
        drrp("backup", tmp_path / "old.zip")
        drrp("migrate")
        assert "Run `drrp migrate`" in drrp("restore", tmp_path / "old.zip", "--replace")
        assert "django_session" not in connection.introspection.table_names()
    finally:
        drrp("migrate")
    assert "django_session" in connection.introspection.table_names()
    assert list(System.objects.get().trips.order_by("pk").values()) == trips


def test_a_restore_destroys_data_only_when_told_to(backup):
    make_system("later")
    with pytest.raises(CommandError, match="--replace"):
        drrp("restore", backup)
    assert slugs() == ["kept", "later"]


def test_a_restore_waits_for_workers_to_stop(backup):
    check_in(Process.Role.WORKER)
    with pytest.raises(CommandError, match="A worker is running"):
        drrp("restore", backup, "--replace")


def test_a_backup_is_never_overwritten_and_needs_a_folder(backup):
    with pytest.raises(CommandError, match="exists already"):
        drrp("backup", backup)
    with pytest.raises(CommandError, match="cannot be written"):
        drrp("backup", backup.parent / "missing" / "backup.zip")


def test_files_that_cannot_be_restored_change_nothing(backup):
    def with_manifest(**changes):
        def change(name, content):
            return json.dumps(json.loads(content) | changes) if name == "manifest.json" else content

        return rewritten(backup, change)

    def refused(path, message):
        with pytest.raises(CommandError, match=message):
            drrp("restore", path, "--replace")
        assert slugs() == ["kept", "later"]

    make_system("later")
    if connection.vendor == "sqlite":
        refused(with_manifest(database="postgresql"), "DATABASE_URL")
    else:
        refused(with_manifest(database="sqlite"), "is damaged, or")
    refused(with_manifest(migrations=[["planning", "9999_future"]]), "newer DRRP")
    refused(
        rewritten(backup, lambda n, c: c if n.endswith(".json") else b"junk"), "not be restored"
    )
    refused(backup.with_name("missing.zip"), "cannot be read")
    whole = backup.read_bytes()
    for damaged in (whole[:-100], whole[:300] + bytes(200) + whole[500:], b"text"):
        backup.write_bytes(damaged)
        refused(backup, "is damaged, or")
