"""A system in which every set-up and manager's page has something to show."""

import datetime as dt

from ingest.models import ColumnMapping, Feed, Import
from planning.engine.model.budget import Budget
from planning.jobs.queues import STUDIES
from planning.models import Run
from planning.models.webhooks import Attempt
from planning.services.backtest import backtest
from planning.services.nightly import plan_day
from planning.services.results.fleet_study import fleet_study
from planning.services.results.measuring import measure_days
from planning.services.webhooks.outbox import payload
from planning.services.weekly.making import make_report
from stations.models import StatusReading
from stations.tokens import create_token
from tests import factories
from tests.comparisons import store_comparison

DAY = factories.DATE - dt.timedelta(1)
MARKUP = "<b>Quay</b>"


def furnish(system):
    """Returns each page as its URL's name and its arguments after the slug."""
    system.stations.update(name=MARKUP)
    station, carrier = system.stations.first(), system.carriers.first()
    system.carriers.filter(pk=carrier.pk).update(name=MARKUP)
    for each in system.carriers.all():
        shift = each.shifts.create(starts=dt.time(6), ends=dt.time(20))
        shift.breaks.create(starts=dt.time(12), ends=dt.time(13))
        driver = factories.make_member(system, "driver", each, f"driver-{each.pk}")
        create_token(system, role="driver", carrier=each, name=MARKUP)
    noon = dt.datetime.combine(DAY, dt.time(12), system.zone)
    StatusReading.objects.bulk_create(
        StatusReading(station=each, at=noon, bikes=each.pk % 3 * 5)
        for each in system.stations.all()
    )
    plan_day(system, DAY, "greedy", Budget())
    measure_days(system)
    Feed.objects.create(
        system=system, url="http://127.0.0.1/gbfs.json", enabled=False, error=MARKUP
    )
    return [
        *[(name,) for name in PLAIN_PAGES],
        *[("new_study", kind) for kind in STUDIES.kinds],
        *[("study", run.pk) for run in (*_studies(system), store_comparison(system))],
        *_imports(system),
        *_webhooks(system),
        ("weekly_report", make_report(system, DAY)[0].week),
        ("edit_station", station.pk),
        ("merge_station", station.pk),
        ("edit_carrier", carrier.pk),
        ("add_shift", carrier.pk),
        ("edit_shift", shift.carrier_id, shift.pk),
        ("edit_member", driver.memberships.get().pk),
    ]


PLAIN_PAGES = (
    "setup",
    "imports",
    "sources",
    "feed",
    "router",
    "station_list",
    "add_station",
    "carriers",
    "data_check",
    "system_settings",
    "schedule_settings",
    "staff",
    "tokens",
    "webhooks",
    "results",
    "station_results",
    "month_results",
    "weekly_reports",
    "forecast",
    "studies",
)


def _studies(system):
    terms = (system, DAY, DAY, "greedy", Budget())
    results = {
        Run.Kind.BACKTEST: {"backtests": [backtest(*terms).as_json()]},
        Run.Kind.FLEET_STUDY: fleet_study(*terms, most_trucks=2).as_json(),
    }
    return [
        system.runs.create(kind=kind, state=Run.State.SUCCEEDED, result=result)
        for kind, result in results.items()
    ]


def _webhooks(system):
    webhook = system.webhooks.create(
        name=MARKUP, url="https://receiver.invalid/", events=["run.failed"], state="paused"
    )
    attempt = Attempt(dt.datetime.now(dt.UTC), 0.1, 500, MARKUP).as_json()
    body = payload(system, "run.failed", {"error": MARKUP})
    delivery = webhook.deliveries.create(event="run.failed", body=body, log=[attempt])
    return [("webhook", webhook.pk), ("delivery", delivery.pk)]


def _imports(system):
    file = {
        "name": MARKUP,
        "kind": "trips",
        "header": [MARKUP, "<b>Other</b>"],
        "columns": {"started_at": MARKUP},
        "counts": {"trips_added": 1, "rows_skipped": 1},
        "warnings": [MARKUP],
        "skipped": [{"reason": MARKUP, "count": 1, "lines": [2]}],
    }
    record = Import.objects.create(system=system, label=MARKUP, state=Import.State.DONE)
    record.files.create(**file)
    ColumnMapping.objects.create(system=system, header=file["header"], columns=file["columns"])
    preview = system.runs.create(
        kind=Run.Kind.IMPORT, state=Run.State.SUCCEEDED, result=file["counts"] | {"files": [file]}
    )
    source = system.file_sources.create(name=MARKUP, folder=f"/{MARKUP}", passed_over=[MARKUP])
    source.pulls.create(name=MARKUP, state="held", remark=MARKUP, layouts=[file])
    source.pulls.create(name=f"{MARKUP}.csv", state="imported", record=record)
    return [
        ("source", source.pk),
        ("import_record", record.pk),
        ("import_run", preview.pk),
        ("correct_columns", preview.pk, 0),
    ]
