"""Whatever is done to a system's history, in whatever order, changes only what it touches."""

import datetime as dt
import os
import shutil
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest
from django.db import transaction
from django.test import override_settings
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from ingest.undoing import undo_import
from planning.engine.model.budget import Budget
from planning.jobs.retention import tidy
from planning.models import Schedule
from planning.services.loading.demand.sums import load_records, sum_up_days
from planning.services.nightly import plan_day
from stations import clock
from stations.merging import merge_stations
from stations.models import StatusReading, System
from stations.signals import history_changed
from tests.factories import DATE, make_station, make_system, make_trips
from tests.planning.days import at

from .town import DOCKS, busy_rows, demand, import_readings, import_trips, poll, results

EFFORT = int(os.environ.get("DRRP_TEST_EFFORT", "1"))
MINUTE, HOUR, DAY = dt.timedelta(minutes=1), dt.timedelta(hours=1), dt.timedelta(days=1)
FIRST = at("00:00", DATE - 3 * DAY).astimezone(dt.UTC)
ZONES = ["America/New_York", "America/Chicago", "Asia/Kolkata", "Europe/Paris"]
HOURS = [("05:00", "00:00"), ("06:00", "22:00"), ("05:30", "02:00"), ("00:00", "00:00")]

any_station, any_time = st.integers(0, 4), st.floats(0, 1)
any_stock = st.sampled_from([0, 0, 3, 7, DOCKS])
any_status = st.fixed_dictionaries(
    {"num_bikes_available": any_stock},
    optional={
        "num_docks_available": st.sampled_from([0, 2]),
        "is_renting": st.just(0),
        "is_returning": st.just(0),
        "last_reported": st.just(int(FIRST.timestamp())),
    },
)


class History(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.context = ExitStack()
        self.folder = Path(self.context.enter_context(tempfile.TemporaryDirectory()))
        self.context.enter_context(override_settings(DRRP_HOME=self.folder))
        self.context.enter_context(transaction.atomic())
        self.imports = []

    def teardown(self):
        transaction.set_rollback(True)
        self.context.close()

    @initialize(seed=st.integers(0, 99), is_thinned=st.booleans())
    def begin(self, seed, is_thinned):
        """A week-old day of trips, and three days of polls, which broke off for an afternoon."""
        self.set_clock(FIRST + 3 * DAY + 3 * HOUR)
        self.system = system = make_system()
        stations = [make_station(system, f"S{n}", f"Square {n}", n, n % 2) for n in range(5)]
        system.carriers.create(name="Van", capacity=10, start_station=stations[0])
        system.contract_rules.create(kind="station", allowed_minutes=20, cost_per_hour=10)
        Schedule.objects.create(system=system, keep_status_days=2)
        for origin, destination in zip(stations, np.roll(stations, 1), strict=True):
            make_trips(origin, destination, FIRST - DAY + 6 * HOUR, 16, every_minutes=60)
        rows = [
            *busy_rows(stations[:4], FIRST, self.now, seed, minutes=20),
            *busy_rows(stations[4:], FIRST + 7 * MINUTE, FIRST + 30 * HOUR, seed, minutes=30),
        ]
        is_heard = lambda row: not 13 * HOUR < row.at - FIRST < 19 * HOUR  # noqa: E731
        StatusReading.objects.bulk_create(filter(is_heard, rows))
        if is_thinned:
            tidy(system, self.now)
        self.demand, self.results = self.figures()

    def set_clock(self, moment):
        self.now = moment
        self.context.enter_context(clock.set_to(moment))

    def station(self, number):
        stations = list(self.system.stations.all())
        return stations[number % len(stations)]

    def with_imported_readings(self):
        """Imported readings are one source, so each of these stations vouches for the others."""
        return list(self.system.stations.filter(readings__batch__isnull=False).distinct())

    def moment(self, share):
        return FIRST + dt.timedelta(seconds=int(share * ((self.now - FIRST).total_seconds() - 60)))

    def figures(self):
        return demand(self.system, self.system.service_date()), results(self.system)

    def changes_of_stock(self, but):
        """What the other stations' demand is learned from, on the days without trips."""
        days = sum_up_days(self.system, self.system.service_date(), audit=True)
        found = {}
        for day in (day for day in days if day.source == "readings"):
            records = load_records([day])
            assert (records.changes.start < records.changes.end).all()
            tables = [np.array([*vars(t).values()]) for t in (records.changes, records.outages)]
            found[day.date] = [table[:, ~np.isin(table[0], but)].tolist() for table in tables]
        return found

    @contextmanager
    def touching(self, stations=(), since=None, until=None):
        """All results stay but those of these stations, from a day before to a day after."""
        pks = [station.pk for station in stations]
        changes, before = self.changes_of_stock(but=pks), self.results
        yield
        self.demand, self.results = self.figures()
        assert np.isfinite(self.demand).all()
        first = (since - 2 * DAY).date() if since else dt.date.min
        last = (until + 2 * DAY).date() if until else dt.date.max
        for pk, date in before.keys() | self.results.keys():
            if not (pk in pks and first <= date <= last) and date < self.last_measured(before):
                assert self.results.get((pk, date)) == before.get((pk, date)), (pk, date)
        now = self.changes_of_stock(but=pks)
        for date in changes.keys() & now.keys():
            assert now[date] == changes[date], date

    def last_measured(self, figures):
        return max(date for _, date in figures) + DAY

    def assert_back_at(self, before):
        self.demand, self.results = self.figures()
        np.testing.assert_array_equal(self.demand, before[0])
        for key in before[1].keys() | self.results.keys():
            assert self.results.get(key) == before[1].get(key), key

    def imported(self, stations, times, action, is_undone):
        before = self.demand, self.results
        with self.touching(stations, min(times), max(times)):
            record = action()
        if is_undone:
            undo_import(record)
            self.assert_back_at(before)
        else:
            self.imports.append((record, [station.code for station in stations]))

    @rule(
        ends=st.tuples(any_station, any_station),
        when=any_time,
        trips=st.sampled_from([6, 70]),
        is_undone=st.booleans(),
    )
    def import_some_trips(self, ends, when, trips, is_undone):
        stations = [self.station(number) for number in ends]
        times = [self.moment(when) - n * MINUTE for n in range(trips)]
        rows = [(time, *(station.code for station in stations)) for time in times]
        self.imported(
            stations, times, lambda: import_trips(self.system, self.folder, rows), is_undone
        )

    @rule(
        number=any_station,
        when=any_time | st.just(0.2),
        stocks=st.lists(any_stock, min_size=1, max_size=6),
        is_undone=st.booleans(),
    )
    def import_some_readings(self, number, when, stocks, is_undone):
        station = self.station(number)
        times = [self.moment(when) - n * 47 * MINUTE for n in range(len(stocks))]
        rows = [(station.code, *row) for row in zip(times, stocks, strict=True)]
        others = self.with_imported_readings()
        self.imported(
            [station, *others],
            times,
            lambda: import_readings(self.system, self.folder, rows),
            is_undone,
        )

    @precondition(lambda self: self.imports)
    @rule(number=st.integers(0, 9))
    def undo_an_earlier_import(self, number):
        record, codes = self.imports.pop(number % len(self.imports))
        stations = self.system.stations.all()
        named = stations.filter(code__in=codes) | stations.filter(aliases__value__in=codes)
        with self.touching([*named, *self.with_imported_readings()]):
            undo_import(record)

    @rule(
        polls=st.lists(
            st.tuples(st.sampled_from([1, 10, 50, 170]), any_status), min_size=1, max_size=6
        )
    )
    def poll_the_feed(self, polls):
        stations = list(self.system.stations.all())
        with self.touching(stations, since=self.now + DAY):
            for minutes, status in polls:
                self.set_clock(self.now + minutes * MINUTE)
                poll(self.system, self.now, **{s.code: status if s.pk % 2 else 4 for s in stations})

    @precondition(lambda self: self.system.stations.count() > 3)
    @rule(number=any_station, apart=st.integers(1, 2))
    def merge_two_stations(self, number, apart):
        pair = self.station(number), self.station(number + apart)
        with self.touching(pair):
            merge_stations(*pair)

    @rule(
        number=any_station,
        change=st.sampled_from([{"closed": True}, {"closed": False}, {"docks": 20}, {"lat": 42.1}]),
    )
    def change_a_station_from_now_on(self, number, change):
        with self.touching(self.with_imported_readings()):
            self.system.stations.filter(pk=self.station(number).pk).update(**change)
            self.measure_again()

    @rule(zone=st.sampled_from(ZONES), hours=st.sampled_from(HOURS), is_taken_back=st.booleans())
    def change_the_hours_and_zone(self, zone, hours, is_taken_back):
        if self.with_imported_readings():
            self.measure_again()
            self.demand, self.results = self.figures()
        before, rows = (self.demand, self.results), System.objects.filter(pk=self.system.pk)
        settings = rows.values("timezone", "opens", "closes").get()
        riders = self.riders_seen()
        rows.update(timezone=zone, opens=hours[0], closes=hours[1])
        self.system.refresh_from_db()
        self.demand, self.results = self.figures()
        after = self.riders_seen()
        assert all(after[hour] == riders[hour] for hour in riders.keys() & after.keys())
        if is_taken_back:
            rows.update(**settings)
            self.system.refresh_from_db()
            self.assert_back_at(before)

    def riders_seen(self):
        """The polled changes of stock in each half hour since 1970 that has no day of trips."""
        found = {}
        for changes, _outages in self.changes_of_stock(but=[]).values():
            for station, _start, end, bikes in zip(*changes, strict=True):
                found.setdefault(end // 1800, []).append((station, end, bikes))
        return found

    @rule(days=st.sampled_from([0, 1, 3, 40]))
    def thin_and_apply_retention(self, days):
        self.set_clock(self.now + days * DAY)
        before = self.demand, self.results = self.figures()
        with self.touching(self.with_imported_readings()):
            tidy(self.system, self.now)
            self.measure_again()
        np.testing.assert_allclose(self.demand, before[0], rtol=1e-3, atol=1e-4)

    def measure_again(self):
        """Nothing may rest on a sum or a forecast that happens to be at hand."""
        history_changed.send(System, system=self.system)
        self.system.day_sums.all().delete()
        shutil.rmtree(self.folder / "cache", ignore_errors=True)

    @rule()
    def plan_tomorrow(self):
        tomorrow = self.system.service_date() + DAY
        with self.touching():
            plan, _ = plan_day(self.system, tomorrow, "greedy", Budget())
        assert plan.routes.exists()


@pytest.mark.django_db
def test_history_changes_only_where_it_is_touched():
    how = settings(
        max_examples=3 * EFFORT,
        stateful_step_count=10,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],  # shrinking would take hours
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(History, settings=how)
