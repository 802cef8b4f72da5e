import datetime as dt

import numpy as np
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ingest.importing import import_files
from ingest.undoing import undo_import
from planning.engine.model.budget import Budget
from planning.jobs.thinning import thin_status
from planning.models import Schedule
from planning.services.dispatch.edits import pin_stop
from planning.services.loading.day import service_day
from planning.services.loading.demand.learning import Freshness, load_learned
from planning.services.loading.problems import load_day
from planning.services.nightly import plan_day
from stations.merging import merge_stations
from stations.models import StatusReading, System
from stations.signals import history_changed
from tests.factories import DATE, lengthen_history, make_station, make_trips
from tests.planning.days import at, read

YESTERDAY = DATE - dt.timedelta(1)


@pytest.fixture(autouse=True)
def own_cache(settings, tmp_path):
    settings.DRRP_HOME = tmp_path


def learned(system, freshness=Freshness.AUDITED, date=DATE):
    return load_learned(system, list(system.stations.all()), service_day(system, date), freshness)


def dates_summed_by(action):
    with CaptureQueriesContext(connection) as queries:
        action()
    writes = [
        q["sql"] for q in queries if "planning_daysum" in q["sql"][:40] and "arrays" in q["sql"]
    ]
    return sum(sql.startswith(("UPDATE", "INSERT")) for sql in writes)


def reads_history(action):
    with CaptureQueriesContext(connection) as queries:
        action()
    return any('"stations_trip"' in query["sql"] for query in queries)


def poll_commuters(system, dates):
    """The feed as polls store it: Home 1 empties into Work 1 each morning, and fills at night."""
    home, work = system.stations.get(code="H1"), system.stations.get(code="W1")
    for date in dates:
        moments = [at(f"{hour:02}:00", date) for hour in range(24)]
        moments += [at(f"{hour:02}:{minute}", date) for hour in (8, 17) for minute in (15, 30, 45)]
        rows, gone = [], 0
        for moment in sorted(moments):
            gone += (moment.minute > 0) * (1 if moment.hour == 8 else -1)
            rows += [
                StatusReading(station=home, at=moment, bikes=6 - gone),
                StatusReading(station=work, at=moment, bikes=2 + gone),
            ]
        StatusReading.objects.bulk_create(rows)


def test_a_replan_reads_no_history_and_an_import_or_its_undoing_redoes_one_day(town, tmp_path):
    before = learned(town).demand.rentals
    assert not reads_history(lambda: learned(town, Freshness.CURRENT))
    file = tmp_path / "rides.csv"
    file.write_text(
        "started_at,ended_at,start_station_id,end_station_id\n"
        f"{YESTERDAY} 12:00:00,{YESTERDAY} 12:10:00,H1,W2\n"
    )
    import_files(town.slug, [file])
    assert dates_summed_by(lambda: learned(town, Freshness.CURRENT)) == 1
    assert learned(town, Freshness.CURRENT).demand.rentals.sum() > before.sum()
    undo_import(town.imports.get())
    assert dates_summed_by(lambda: learned(town, Freshness.CURRENT)) == 1
    assert np.array_equal(learned(town, Freshness.CURRENT).demand.rentals, before)


def test_one_more_day_of_a_long_history_waits_for_the_next_plan(town):
    lengthen_history(town, 14)
    before = learned(town).demand.rentals
    make_trips(*town.stations.all()[:2], at("12:00", YESTERDAY), 5)
    history_changed.send(System, system=town, since=YESTERDAY)
    assert np.array_equal(learned(town, Freshness.CURRENT).demand.rentals, before)
    assert learned(town).demand.rentals.sum() > before.sum()


def test_a_merge_redoes_the_days_on_which_the_station_had_rides(town):
    twin, home = make_station(town, "T", "Twin", 0, 0), town.stations.get(code="H1")
    make_trips(twin, home, at("12:00", YESTERDAY), 5)
    before = learned(town).demand.rentals
    merge_stations(home, twin)
    assert dates_summed_by(lambda: learned(town, Freshness.CURRENT)) == 1
    assert learned(town, Freshness.CURRENT).demand.rentals[0].sum() > before[0].sum() + 0.5


def test_an_edit_learns_nothing_even_after_the_stations_have_changed(town):
    plan, _ = plan_day(town, DATE, "greedy", Budget())
    planned = learned(town).demand
    make_station(town, "N", "New", -0.5, 0)
    stop = plan.routes.first().stops.last()
    assert not reads_history(lambda: pin_stop(plan, stop.key, None, now=at("05:10")))
    recalled = learned(town, Freshness.AS_PLANNED).demand
    assert np.array_equal(recalled.rentals, np.vstack([planned.rentals, np.zeros(38)]))
    assert town.plans.first().demand == plan.demand != {}


def test_days_after_the_last_trips_are_learned_from_readings(town):
    town.trips.exclude(start_station__code__in=["H1", "W1"], started_at__minute=0).delete()
    poll_commuters(town, [YESTERDAY, DATE, DATE + dt.timedelta(1)])
    evidence = learned(town, date=DATE + dt.timedelta(2)).evidence
    assert (evidence.trip_days, evidence.reading_days) == (7, 2)
    assert evidence.last_day == DATE + dt.timedelta(1)


def test_a_sum_outlives_the_thinning_of_its_readings(town):
    town.trips.all().delete()
    poll_commuters(town, [DATE - dt.timedelta(days) for days in range(1, 8)])
    Schedule.objects.update_or_create(system=town, defaults={"keep_status_days": 2})
    before = learned(town).demand
    assert before.net_inflow(0, 7 * 3600)[[0, 2]] == pytest.approx([-3, 3], abs=1.5)
    assert before.flows.rate.sum() == pytest.approx(before.rentals.sum(), rel=0.01)
    assert thin_status(town, at("01:00")) > 0
    assert dates_summed_by(lambda: learned(town)) == 0


def test_the_stock_alone_gives_a_plan_that_evens_it_out(town):
    town.trips.all().delete()
    read(town, at("10:00", YESTERDAY), H1=0, H2=5, W1=10, W2=5)
    assert load_day(town, DATE).problem.stock.tolist() == [0, 5, 10, 5]
    plan, _ = plan_day(town, DATE, "search", Budget(iterations=50))
    assert plan.demand["last_day"] is None
    first = {}
    for stop in sorted(
        (s for r in plan.routes.all() for s in r.stops.all()), key=lambda s: s.arrival
    ):
        first.setdefault(stop.station.code, stop.load_change)
    assert first["H1"] < 0 < first["W1"]
