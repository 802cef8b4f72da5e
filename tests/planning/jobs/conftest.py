import datetime as dt
import shutil
from zoneinfo import ZoneInfo

import pytest
from django.db import connection
from django.utils import timezone

from planning.models import Schedule
from tests import factories, workers
from tests.planning.jobs import clock as shared_clock
from tests.planning.jobs.faults import Gate

NEW_YORK = ZoneInfo("America/New_York")
# For `workers.running`. A dead worker is noticed soon, but a busy machine does not look like one.
TEST_PROCESSES = {
    "DJANGO_SETTINGS_MODULE": "tests.planning.jobs.settings",
    "DRRP_SILENCE_SECONDS": 10,
}

on_postgresql = pytest.mark.skipif(
    connection.vendor != "postgresql", reason="runs when DATABASE_URL names a PostgreSQL"
)
# The suite runs on both databases, and slow tests that do not depend on which need only one turn.
on_sqlite = pytest.mark.skipif(connection.vendor != "sqlite", reason="runs in the suite on SQLite")


def at(hour, minute=0, date=factories.DATE):
    return dt.datetime.combine(date, dt.time(hour, minute), NEW_YORK)


def schedule_for(system, **fields):
    """A quick schedule that has been in force for years."""
    usual = {"nightly_method": "greedy", "replan_method": "greedy"}
    since = dt.datetime(2020, 1, 1, tzinfo=dt.UTC)
    return Schedule.objects.update_or_create(
        system=system, defaults={"enabled_at": since} | usual | fields
    )[0]


@pytest.fixture
def clock(monkeypatch):
    """Call it with a moment to move every process there. It starts the night before the day."""
    monkeypatch.setattr(timezone, "datetime", shared_clock.ShiftedDatetime)
    shared_clock.set_to(at(2))
    yield shared_clock.set_to
    shared_clock.reset()


@pytest.fixture
def gate():
    gate = Gate()
    gate.shut()
    yield gate
    shutil.rmtree(gate.folder)


@pytest.fixture
def children(transactional_db, monkeypatch, settings):
    """Lets `execute_run` be called here, with its child on the test database."""
    settings.DRRP_NICENESS = 0
    for name, value in workers.environment(**TEST_PROCESSES).items():
        monkeypatch.setenv(name, value)
