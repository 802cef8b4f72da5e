"""The town's week from 2 June 2025, with readings and a contract, and its report."""

import datetime as dt
import io
from zoneinfo import ZoneInfo

from planning.jobs.claims import claim, finish
from planning.jobs.job import Job
from planning.jobs.weekly import report_job
from planning.services.weekly.making import make_report
from stations import clock
from stations.models import ContractRule, StatusReading
from stations.revisions import Part, revise
from stations.signals import history_changed
from tests import factories
from tests.remembering import remembered

MONDAY = dt.date(2025, 6, 2)
ONE_WEEK = dt.timedelta(weeks=1)


def on(day, time="00:00"):
    """A moment on the town's clock, so many days after `MONDAY`."""
    date = MONDAY + dt.timedelta(days=day)
    return dt.datetime.combine(date, dt.time.fromisoformat(time), ZoneInfo("America/New_York"))


def do(run):
    claimed = claim(run.pk)
    finish(claimed, report_job(Job(claimed, io.StringIO())))


def read(town, days, empty_hours=range(7, 10), hours=range(24), **fields):
    """Hourly readings, in which H1 is empty for some hours and no other station ever is."""
    StatusReading.objects.bulk_create(
        StatusReading(station=station, at=on(day, f"{hour:02}:00"), bikes=bikes, **fields)
        for station in town.stations.all()
        for day in days
        for hour in hours
        for bikes in [0 if station.code == "H1" and hour in empty_hours else 5]
    )
    revise(town.pk, Part.STOCK)
    history_changed.send(type(town), system=town)


def make_week(**fields):
    """A town with trips on each day of the week."""
    return factories.make_town(date=MONDAY + ONE_WEEK, **fields)


def add_contract(town):
    ContractRule.objects.create(system=town, kind="station", allowed_minutes=60, cost_per_hour=60)


def store_report(system):
    """A report on the week that says next to nothing."""
    blank = ("summary", "gaps", "headlines", "tables", "notes", "levels", "replayed_days")
    content = {"system": system.name, "period": "2–8 June 2025"} | {key: [] for key in blank}
    return system.weekly_reports.create(week=MONDAY, content=content)


def reported_town():
    """A town with a report on the week. Only Monday has readings, which keeps the replay short."""
    with clock.set_to(on(7)):
        return _reported_town()


@remembered
def _reported_town():
    town = make_week(name="Town <b>&\nBcc: x@example.org", currency="USD")
    add_contract(town)
    read(town, [0])
    make_report(town, MONDAY)
    return town
