import fcntl
import gc
import hashlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.db import connection
from django.utils import timezone

from planning.engine.simulation.city import generate_city
from planning.jobs.processes import python_command
from tests import factories, workers
from tests.planning.days import at
from tests.planning.jobs import clock as shared_clock
from tests.visitor import Visitor

ROOT = Path(__file__).parents[1]

admin.autodiscover()  # some tests are made for each of its pages as they are collected


def pytest_configure():
    gc.set_threshold(50_000)  # or the collector goes through the libraries again and again


def pytest_xdist_auto_num_workers():
    """One worker more than there are cores, since tests of processes and pages often wait."""
    return os.cpu_count() + 1


@pytest.fixture(scope="session")
def django_db_modify_db_settings(request):
    """Each parallel worker has its own DRRP_HOME, where SQLite's file must keep its name."""
    if connection.vendor == "sqlite":
        shutil.copy(migrated_database(request.config.cache), connection.settings_dict["NAME"])
    else:
        request.getfixturevalue("django_db_modify_db_settings_parallel_suffix")


@pytest.fixture(scope="session")
def django_db_keepdb(django_db_keepdb):
    return django_db_keepdb or connection.vendor == "sqlite"  # or Django would replace the copy


def migrated_database(cache):
    """The file that `drrp migrate` makes, kept until a migration or a library changes."""
    sources = [ROOT / "requirements.txt", *sorted(ROOT.glob("*/migrations/*.py"))]
    home = cache.mkdir(hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest())
    with (home / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (home / "done").exists():
            command = python_command("drrp_site", "migrate")
            subprocess.run(command, env=workers.environment(DRRP_HOME=home), check=True)
            (home / "done").touch()
    return home / "drrp.sqlite3"


@pytest.fixture(scope="session")
def reference_dir():
    folder = os.environ.get("DRRP_REFERENCE_DIR")
    if not folder:
        pytest.skip("DRRP_REFERENCE_DIR is not set, so operators' real files are not at hand")
    return Path(folder)


@pytest.fixture
def town(db):
    """A small commuter town with a week of trips before `factories.DATE`."""
    return factories.make_town()


@pytest.fixture(scope="session")
def city():
    return generate_city(60, 3, 2500, seed=1)


@pytest.fixture
def manager(town):
    return Visitor(factories.make_member(town, "manager"), town)


@pytest.fixture
def administrator(town):
    return Visitor(User.objects.create_superuser("administrator"), town)


@pytest.fixture
def clock(monkeypatch):
    """Call it with a moment to move every process there. It starts the night before the day."""
    monkeypatch.setattr(timezone, "datetime", shared_clock.ShiftedDatetime)
    shared_clock.set_to(at("02:00"))
    yield shared_clock.set_to
    shared_clock.reset()
