"""Towns with a published plan, and the early morning of that plan's day."""

import datetime as dt
from zoneinfo import ZoneInfo

from ingest.models import ColumnMapping, Feed, Import
from planning.engine.model.budget import Budget
from planning.jobs.notices import notify
from planning.jobs.runs import start_run
from planning.models import (
    Breach,
    Closure,
    District,
    DroppedStop,
    Event,
    ForecastTrial,
    Goal,
    LearnedTimes,
    Report,
    StationDay,
    SystemDay,
)
from planning.services.loading.demand.records import Records
from planning.services.nightly import plan_day
from stations import clock
from stations.models import (
    Break,
    ContractRule,
    DockCount,
    FormerState,
    GroupPriority,
    Road,
    Router,
    Shift,
    StationAlias,
    StatusReading,
)
from stations.tokens import create_token
from tests.factories import DATE, make_member, make_town
from tests.remembering import remembered

DAWN = dt.datetime.combine(DATE, dt.time(4), ZoneInfo("America/New_York"))


@remembered
def plan_town(system, publish_now=True):
    return plan_day(system, DATE, "greedy", Budget(seconds=5), publish_now=publish_now)[0]


@remembered
def fill_town(slug, size=1):
    """A system with rows in every table, each of whose names holds the slug."""
    system = make_town(slug, pairs=size, trucks=size)
    for station in system.stations.all():
        station.name = f"{slug} {station.code}"
        station.save()
        StationAlias.objects.create(system=system, station=station, value=f"{slug} alias")
        DockCount.objects.create(station=station, since=DATE, docks=10)
        former = FormerState(
            station=station, until=DAWN, lat=station.lat, lon=station.lon, docks=10
        )
        FormerState.objects.bulk_create([former])  # saving would have the days measured again
        StatusReading.objects.create(station=station, at=DAWN, bikes=5)
        station.packed_readings.create(until=DAWN, packed=b"")
        system.crew_moves.create(at=DAWN, station=station, picked_up=1, truck=slug)
        station.upkeep_counts.create(at=DAWN, source="crew")
        system.vehicle_types.create(code=station.code)
        Road.objects.create(origin=station, destination=station, km=0, seconds=0)
        day, _ = SystemDay.objects.get_or_create(system=system, date=DATE)
        StationDay.objects.create(day=day, station=station)
    for n, carrier in enumerate(system.carriers.all()):
        carrier.name = f"{slug} truck {n}"
        carrier.save()
        shift = Shift.objects.create(carrier=carrier, starts="05:00", ends="23:00")
        Break.objects.create(shift=shift, starts="12:00", ends="12:30")
        user = make_member(system, "driver", carrier, f"{slug} driver {n}")
        create_token(system, role="driver", carrier=carrier, name=f"{slug} token")
        Report.objects.create(carrier=carrier, kind="position", date=DATE, at=DAWN, load=0)
        carrier.messages.create(client_id="m", sender="crew", text=f"{slug} message")
        notify(system, f"{slug} notice", run=start_run(system, "plan", time_limit=n + 1, user=user))
        record = Import.objects.create(system=system, slug=slug, label=f"{slug}.csv", user=user)
        record.files.create(name=f"{slug}.csv", kind="trips")
        ColumnMapping.objects.create(system=system, signature=n, header=[slug], columns={"a": "b"})
    Feed.objects.create(system=system, url=f"https://feed.invalid/{slug}/gbfs.json", enabled=False)
    source = system.file_sources.create(name=slug, folder=f"/nowhere/{slug}", enabled=False)
    source.pulls.create(name=f"{slug}.csv", state="held", stamp="1", layouts=[TRIPS_LAYOUT])
    # It has just failed, so nothing asks it.
    router = Router.objects.create(system=system, url="http://127.0.0.1", failed_at=clock.now())
    router.shapes.create(leg=slug, fetched_at=DAWN)
    ForecastTrial.objects.create(
        system=system, date=DATE, first=DATE, last=DATE, days=1, pooled_error=2, forecast_error=1
    )
    _give_orders(system)
    system.calendar.create(date=DATE + dt.timedelta(30), kind="off")
    system.day_sums.create(date=DATE)
    system.kept_changes.create(since=DAWN, until=DAWN, arrays=Records.joined([]).packed())
    system.former_figures.create(date=DATE, stations=[])
    LearnedTimes.objects.create(system=system)
    blank = ("summary", "gaps", "headlines", "tables", "notes", "levels", "replayed_days")
    content = {"system": slug, "period": "9–15 June 2025"} | {key: [] for key in blank}
    report = system.weekly_reports.create(week=dt.date(2025, 6, 9), content=content)
    report.mails.create(address=f"{slug}@example.org", mail_due_at=None, sent_at=DAWN)
    stop = plan_town(system).routes.first().stops.last()
    DroppedStop.objects.create(**stop.fields() | {"key": "dropped"})
    system.carriers.first().states.update_or_create(date=DATE)
    webhook = system.webhooks.create(
        name=slug, url="https://receiver.invalid/", events=["run.failed"], state="disabled"
    )
    webhook.deliveries.create(event="run.failed", body='{"data": {"error": ""}}', state="failed")
    return system


TRIPS_LAYOUT = {"kind": "trips", "header": ["start"], "columns": {"started_at": "start"}}


def _give_orders(system):
    """Adds a rule and an order of each kind, none of which bears on the day's plan."""
    station, slug = system.stations.first(), system.slug
    rule = ContractRule(system=system, kind="station", group=slug, cost_per_hour=1)
    ContractRule.objects.bulk_create([rule])  # saving would have the days measured again
    GroupPriority.objects.create(system=system, group=slug)
    times = {"outage_since": DAWN, "fined_from": DAWN, "minutes": 1, "side": "empty"}
    Breach.objects.create(day=system.measured_days.get(), rule=rule, station=station, **times)
    starts = DAWN + dt.timedelta(days=7)
    order = {"system": system, "starts_at": starts, "ends_at": starts + dt.timedelta(hours=1)}
    Closure.objects.create(station=station, note=slug, **order)
    Event.objects.create(lat=station.lat, lon=station.lon, leaving=1, note=slug, **order)
    Goal.objects.create(station=station, least=1, note=slug, **order)
    District.objects.create(carrier=system.carriers.first(), area=[[0, 0], [80, 0], [40, -170]])
