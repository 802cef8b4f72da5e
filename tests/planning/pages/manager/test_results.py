import csv
import datetime as dt
import io

import pytest

from planning.engine.model.budget import Budget
from planning.models import Run, Stop
from planning.services.nightly import plan_day
from planning.services.results import totals
from planning.services.results.measuring import measure_days
from stations import clock
from stations.models import StatusReading, System
from stations.signals import history_changed
from tests import factories

DAY = factories.DATE - dt.timedelta(1)
SERVICE_MINUTES = 19 * 60


def read_hourly(station, bikes_from_hour, **fields):
    bikes = 5
    for hour in range(24):
        bikes = bikes_from_hour.get(hour, bikes)
        at = dt.datetime.combine(DAY, dt.time(hour), station.system.zone)
        StatusReading.objects.create(station=station, at=at, bikes=bikes, **fields)


def measured(town, code):
    measure_days(town)
    return next(
        row.figures for row in totals.by_station(town, DAY, DAY) if row.station.code == code
    )


def test_minutes_and_spells_count_service_hours_only(town):
    read_hourly(town.stations.get(code="H1"), {2: 0, 6: 3, 12: 0, 14: 10, 15: 4})
    home = measured(town, "H1")
    assert (home.minutes_seen, home.minutes_empty, home.minutes_full) == (SERVICE_MINUTES, 180, 60)
    assert (home.times_empty, home.times_full, home.rentals, home.returns) == (2, 1, 12, 12)
    assert home.service_level == pytest.approx(100 * 15 / 19)


def test_failures_are_the_riders_who_usually_come_while_it_is_empty(town):
    dawn, noon = (dt.datetime.combine(DAY, dt.time(hour), town.zone) for hour in (5, 12))
    town.trips.filter(start_station__code="H1", started_at__range=(dawn, noon)).delete()
    read_hourly(town.stations.get(code="H1"), {6: 0, 11: 5})
    read_hourly(town.stations.get(code="H2"), {20: 0})
    assert measured(town, "H1").lost_rentals == pytest.approx(12, abs=1.5)
    assert measured(town, "H2").lost_rentals < 0.5


def test_a_closed_or_unread_station_has_no_service_level(town):
    read_hourly(town.stations.get(code="H1"), {0: 0}, is_open=False)
    assert measured(town, "H1").service_level is None
    assert measured(town, "H2").service_level is None


def test_a_reading_holds_while_other_stations_report_but_not_through_an_outage(town):
    for code, hours in {"H1": [8], "H2": [8, 9, 10, 11, 12]}.items():
        for hour in hours:
            at = dt.datetime.combine(DAY, dt.time(hour), town.zone)
            town.stations.get(code=code).readings.create(at=at, bikes=0)
    # The feed falls silent at noon, and is given up two hours later.
    assert [measured(town, code).minutes_empty for code in ("H1", "H2")] == [6 * 60, 6 * 60]


def test_days_are_measured_once_until_history_changes(town):
    assert (measure_days(town), measure_days(town)) == (7, 0)
    history_changed.send(System, system=town, since=DAY)
    assert totals.unmeasured_dates(town) == [DAY]


def test_rentals_count_before_a_station_has_docks_and_not_once_it_is_a_depot(manager, town):
    town.stations.update(docks=None, bikes=None)
    assert measured(town, "H1").rentals == 12
    manager.send("station_list", stations=[town.stations.get(code="H1").pk], change="depot")
    measure_days(town)
    assert totals.by_day(town, DAY, DAY)[0].figures.rentals == 36


def test_years_without_records_cost_few_queries(town, django_assert_max_num_queries):
    home, work = town.stations.all()[:2]
    factories.make_trips(home, work, dt.datetime(2022, 6, 1, 8, tzinfo=town.zone), 3)
    with django_assert_max_num_queries(150):
        assert measure_days(town) > 1000
    old = totals.by_day(town, dt.date(2022, 1, 1), dt.date(2022, 12, 31))
    assert [day.figures.rentals for day in old] == [3]


def test_planned_against_done_counts_the_published_version_only(town):
    for _ in range(2):
        plan, _solution = plan_day(town, DAY, "greedy", Budget())
    stops = Stop.objects.filter(route__plan=plan)
    done = stops.filter(drive_km__gt=0).first()
    stops.filter(pk=done.pk).update(state="done")
    stops.filter(pk=stops.exclude(pk=done.pk).first().pk).update(state="skipped")
    (day,) = totals.by_day(town, DAY, DAY)
    figures = day.figures
    assert (figures.stops_planned, figures.stops_done, figures.stops_skipped) == (len(stops), 1, 1)
    assert (figures.km_done, day.first_plan.version) == (done.drive_km, 1)


def test_the_pages_tell_estimates_from_measurements(manager, town):
    read_hourly(town.stations.get(code="H1"), {6: 0, 11: 5})
    measure_days(town)
    charts = {chart.title: chart.basis for chart in manager.open("results").context["charts"]}
    assert (charts["Failures"], charts["Service level (%)"]) == ("estimated", "measured")
    stations = manager.open("station_results").context
    assert (stations["page"][0].station.code, stations["met"], stations["seen"]) == ("H1", 0, 1)
    assert manager.open("month_results").context["months"][0].figures.times_empty == 1


def test_unmeasured_days_start_one_run(manager, town):
    assert "7 days are still to be calculated" in manager.open("results").text
    manager.send("measure_results")
    town.runs.update(state=Run.State.RUNNING)
    manager.send("measure_results")
    assert town.runs.get().kind == Run.Kind.RESULTS


def test_a_wrong_period_is_named(manager):
    assert "comes before the first" in manager.open("results", first=DAY, last="2020-01-01").text
    assert "Enter a valid date" in manager.open("station_results", first="soon", last=DAY).text


def test_the_sheet_keeps_names_as_text_and_unknowns_empty(manager, town):
    town.stations.filter(code="H1").update(name="=1+1")
    measure_days(town)
    text = manager.open("station_results", csv="").content.decode("utf-8-sig")
    row = next(row for row in csv.DictReader(io.StringIO(text)) if row["station_id"] == "H1")
    assert (row["name"], row["rentals"], row["minutes_empty"]) == ("'=1+1", "84", "")


def test_results_open_on_the_last_days_with_records_however_old(town):
    last = totals.recorded_period(town)[1]
    with clock.set_to(dt.datetime(2030, 6, 1, 12, tzinfo=town.zone)):
        town.stations.first().readings.create(at=clock.now(), bikes=1)
        assert totals.recorded_period(town)[1] == last
