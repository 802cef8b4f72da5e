"""A generated city in service, for `benchmarks.year` and `benchmarks.released`.

This file also runs as a script inside a checkout of the release, so it uses only what that has.
"""

import datetime as dt
import io
import json
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock
from zoneinfo import ZoneInfo

import django
import numpy as np
import psutil

DATE = dt.date(2025, 6, 11)
ONE_DAY = dt.timedelta(days=1)
TRIPS_A_STATION = 68  # a day, as in New York
ITERATIONS = {"plan": 2000, "replan": 300}
REPLAN_SECONDS = 1800
POLLS = (60, 300, 900)
YEAR = 365
TABLE_BYTES = """
    SELECT t.relname, SUM(GREATEST(pg_relation_size(part.oid) - unused, 0))::bigint
    FROM pg_stat_user_tables t JOIN pg_class c ON c.oid = t.relid, LATERAL (
        SELECT unnest(ARRAY[c.oid, c.reltoastrelid]), 4096
        UNION SELECT indexrelid, 8192 + 4096 FROM pg_index
        WHERE indrelid IN (c.oid, c.reltoastrelid)
    ) part (oid, unused)
    GROUP BY t.relname
"""
DAYS_SUMMED = 57  # a sum goes once so many later days have one, which no single day can show


@contextmanager
def clock_at(moment: dt.datetime) -> Iterator[None]:
    class Stopped(dt.datetime):
        @classmethod
        def now(cls, tz: dt.tzinfo | None = None) -> Any:
            return moment.astimezone(tz)

    with mock.patch("django.utils.timezone.datetime", Stopped):
        yield


def stored_city(stations: int, trucks: int, date: dt.date, days: int, **options: Any) -> Any:
    from drrp_site.demo.city import store_city
    from planning.engine.simulation.city import generate_city

    city = generate_city(stations, trucks, TRIPS_A_STATION * stations, **options)
    stored = store_city(city, "city")
    stored.add_trips(city.history(date, days=days))
    return stored


def solve(system: Any, kind: str, date: dt.date, method: str = "search") -> None:
    """As a run, but in this process."""
    from planning.jobs.claims import claim, finish
    from planning.jobs.job import perform
    from planning.jobs.outcome import RunOutcome
    from planning.jobs.runs import start_run

    inputs = {"iterations": ITERATIONS[kind]}
    run = claim(start_run(system, kind, date=date, method=method, inputs=inputs).pk)
    assert run is not None
    events = io.StringIO()
    with redirect_stdout(io.StringIO()):
        perform(run.pk, run.attempt, events)
    outcome = RunOutcome(**json.loads(events.getvalue().splitlines()[-1])["outcome"])
    if outcome.error:
        sys.exit(outcome.error)
    finish(run, outcome)


def open_stops(stored: Any, plan: Any) -> Iterator[tuple[int, Any, Any]]:
    """Each with its truck's number, as a row and in the engine's terms."""
    from planning.engine.model.plan import Stop

    day, index = stored.city.day(plan.date), stored.city.network.index
    for route in plan.routes.all():
        for row in route.stops.filter(state="planned").select_related("station"):
            work = row.pickup, row.dropoff, row.target, row.key
            stop = Stop(index[row.station.code], day.elapsed(row.arrival), *work)
            yield stored.carriers.index(route.carrier), row, stop


class Service:
    """One day: the feed is polled and each truck is heard from, every so many seconds."""

    def __init__(self, stored: Any, date: dt.date, poll_seconds: int) -> None:
        from ingest.models import Feed
        from planning.engine.simulation.city import RecordedDay

        self.stored, self.system, self.day = stored, stored.system, stored.city.day(date)
        self.city = RecordedDay(stored.city.problem(date), stored.city.trips(date))
        self.second = self.day.at(dt.time(0))
        self._poll_seconds = poll_seconds
        self._sent: set[str] = set()
        self._ahead: list[tuple[int, Any, Any]] = []
        self._at_work: list[tuple[int, Any]] = []
        self._places = [stored.stations[start] for start in stored.city.truck_starts]
        self._server = _feed_server(self)
        url = f"http://127.0.0.1:{self._server.server_port}/gbfs"
        self._feed = Feed.objects.update_or_create(system=self.system, defaults={"url": url})[0]

    def play(self, until: dt.time | None = None) -> None:
        """From midnight or where it left off, to that time or to the next midnight."""
        from ingest.polling import poll_feed

        end = self.day.at(until) if until else self.day.at(dt.time(0), 1)
        for self.second in range(self.second, end, self._poll_seconds):  # noqa: B020
            with clock_at(self.day.moment(self.second)):
                self._drive()
                poll_feed(self._feed)
                if self.second == self.day.at(dt.time(3)):
                    self._solve("plan")
                elif self.second > 0 and not self.second % REPLAN_SECONDS and self._on_shift():
                    self._solve("replan")
        self.second = end

    def document(self, name: str) -> dict[str, Any]:
        network, flags = self.stored.city.network, ("is_installed", "is_renting", "is_returning")
        stations = zip(network.ids, network.docks.tolist(), self.city.stock, strict=True)
        data: dict[str, Any] = {"stations": []}
        if name == "gbfs":
            feeds = [{"name": n, "url": n} for n in ("station_information", "station_status")]
            data = {"en": {"feeds": feeds}}
        for n, (code, docks, bikes) in enumerate(stations if "stations" in data else ()):
            entry = {"num_bikes_available": bikes, "num_docks_available": docks - bikes}
            entry |= dict.fromkeys(flags, True)
            if name == "station_information":
                entry = {"name": network.names[n], "lat": network.lat[n], "lon": network.lon[n]}
                entry["capacity"] = docks
            data["stations"].append({"station_id": code, **entry})
        return {"last_updated": self.day.start_epoch + self.second, "ttl": 0, "data": data}

    def _solve(self, kind: str) -> None:
        solve(self.system, kind, self.day.date)
        plan = self.system.plans.in_force(self.day.date).get()
        self._ahead = list(open_stops(self.stored, plan))

    def _on_shift(self) -> bool:
        from drrp_site.demo.city import SHIFT

        return bool(self.day.at(SHIFT[0]) <= self.second < self.day.at(SHIFT[1]))

    def _drive(self) -> None:
        for truck, row, stop in self._ahead:
            if stop.arrival < self.second and stop.key not in self._sent:
                self._sent.add(stop.key)
                self.city.send(truck, [stop])
                self._places[truck] = row.station
                self._at_work.append((truck, row))
                self._report(truck, "arrived", stop_key=stop.key)
        self.city.run(self.second)
        now = self.day.moment(self.second)
        for truck, row in [work for work in self._at_work if work[1].departure <= now]:
            self._at_work.remove((truck, row))
            visit = next(v for v in reversed(self.city.visits) if v.stop.key == row.key)
            self._report(truck, "done", stop_key=row.key, bikes=abs(visit.load_change))
        for truck, place in enumerate(self._places if self._on_shift() else ()):
            self._report(truck, "position", lat=place.lat, lon=place.lon)

    def _report(self, truck: int, kind: str, **details: Any) -> None:
        from planning.services.reports import record_report

        at, name = self.day.moment(self.second), str(uuid.uuid4())
        record_report(self.stored.carriers[truck], client_id=name, kind=kind, at=at, **details)


def _feed_server(service: Service) -> HTTPServer:
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            body = json.dumps(service.document(self.path.strip("/"))).encode()
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: Any) -> None:
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


def tidy(system: Any, now: dt.datetime) -> None:
    from planning.jobs.retention import apply_retention
    from planning.jobs.thinning import thin_status

    thin_status(system, now)
    apply_retention(system, now)


def table_bytes() -> dict[str, int]:
    """With their indexes, and without the room that dead rows hold.

    On average half of the last page of a table or an index is free, and a year pays that only once.
    """
    from django.db import connection

    with connection.cursor() as cursor:
        cursor.execute("VACUUM FULL")
        cursor.execute(TABLE_BYTES)
        return dict(cursor.fetchall())


def disk(stations: int, trucks: int, poll_seconds: int) -> dict[str, Any]:
    """Each table's bytes from one day, and from a year of such days, each as its age leaves it."""
    from django_q.models import OrmQ

    from planning.models import Schedule
    from planning.services.results.measuring import measure_days

    stored = stored_city(stations, trucks, DATE, days=7)
    system, service = stored.system, Service(stored, DATE, poll_seconds)

    def weighed(age: int) -> dict[str, int]:
        with clock_at(now := service.day.start + (age + 1) * ONE_DAY):
            measure_days(system)
            tidy(system, now)
        OrmQ.objects.all().delete()  # as a worker would have
        return table_bytes()

    before = weighed(-1)
    service.play()
    stored.add_trips(service.city.finished_trips())
    kept = [days for name, days in vars(Schedule.of(system)).items() if name.startswith("keep_")]
    tables = {table: {"day": 0, "year": 0} for table in before}
    ages = {0, DAYS_SUMMED, YEAR, *(min(days, YEAR) for days in kept)}
    for age, until in pairwise(sorted(ages)):
        for table, size in weighed(age).items():
            if table != "planning_daysum" or age < DAYS_SUMMED:
                grown = max(size - before[table], 0)
                tables[table]["day"] += 0 if age else grown
                tables[table]["year"] += (until - age) * grown
    return {table: sizes for table, sizes in tables.items() if sizes["year"]}


def replans(stations: int, trucks: int, days: int, seconds: float) -> dict[str, Any]:
    """At about noon on the real clock, by a real worker that has replanned before."""
    from drrp_site.demo.days import DemoDay
    from ingest.importing import import_files
    from planning.models import Schedule

    hours_behind = dt.datetime.now(dt.UTC).hour - 12
    zone = f"Etc/GMT{hours_behind:+d}"
    date = dt.datetime.now(ZoneInfo(zone)).date()
    stored = stored_city(stations, trucks, date - ONE_DAY, days - 1, zone=zone)
    system, today = stored.system, DemoDay(stored, date)
    with clock_at(today.day.moment(-7200)):
        solve(system, "plan", date, "greedy")  # the same in both, and so is their morning
    # So that each replan starts from the same plan in force. The last one is published.
    Schedule.objects.update_or_create(system=system, defaults={"replans_need_approval": True})
    command = [sys.executable, "-P", "-m", "drrp_site", "worker"]
    with subprocess.Popen(command, stdout=sys.stderr) as worker, TemporaryDirectory() as folder:
        try:
            results = {}
            for name in ("first", "usual", "after an import"):
                if name == "after an import":
                    import_files("city", [_yesterdays_trips(stored, date, Path(folder))])
                    Schedule.objects.update(replans_need_approval=False)
                today.advance(dt.datetime.now(dt.UTC))
                results[name] = _timed_replan(stored, date, seconds, psutil.Process(worker.pid))
        finally:
            worker.terminate()
    return results


def _yesterdays_trips(stored: Any, date: dt.date, folder: Path) -> Path:
    trips, ids = stored.city.history(date, days=1), np.array(stored.city.network.ids)
    starts, ends = (
        np.datetime_as_string(t.astype("M8[s]"), timezone="UTC") for t in (trips.start, trips.end)
    )
    rows = zip(starts, ends, ids[trips.origin], ids[trips.destination], strict=True)
    lines = ["started_at,ended_at,start_station_id,end_station_id", *map(",".join, rows)]
    (path := folder / "trips.csv").write_text("\n".join(lines))
    return path


def _timed_replan(
    stored: Any, date: dt.date, seconds: float, worker: psutil.Process
) -> dict[str, float]:
    from planning.jobs.runs import start_run

    run, peak = start_run(stored.system, "replan", time_limit=seconds), 0
    while not run.is_over:
        for process in worker.children(recursive=True):
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
        time.sleep(0.1)
        run.refresh_from_db()
    if run.error:
        sys.exit(run.error)
    plan = run.plans.first() or stored.system.plans.in_force(date).get()
    taken = ((run.finished_at or run.created_at) - run.created_at).total_seconds()
    return {"seconds": taken, "peak_mb": peak / 2**20, **_cut(stored, plan, run.created_at)}


def _cut(stored: Any, plan: Any, now: dt.datetime) -> dict[str, float]:
    """The share of the rest of the day's failures that the plan avoids, on the real rides."""
    from planning.engine.model.plan import Plan
    from planning.engine.simulation.simulator import simulate

    problem, trips = stored.city.problem(plan.date), stored.city.trips(plan.date)
    stock = [station.readings.latest("at").bikes for station in stored.stations]
    routes: list[list[Any]] = [[] for _ in problem.trucks]
    trucks = list(problem.trucks)
    for truck, row, stop in open_stops(stored, plan):
        if not routes[truck]:
            load = min(max(row.load_after - stop.load_change, 0), trucks[truck].capacity)
            trucks[truck] = replace(trucks[truck], load=load)
        routes[truck].append(stop)
    second = problem.day.elapsed(now)
    problem = replace(problem, now=second, stock=np.array(stock), trucks=tuple(trucks))
    ours = simulate(problem, trips, Plan(tuple(map(tuple, routes))))
    without = simulate(problem, trips).failures
    return {"without": without, "cut": 1 - ours.failures / without}


if __name__ == "__main__":
    django.setup()
    measures: dict[str, Any] = {"disk": disk, "replans": replans}
    print(json.dumps(measures[sys.argv[1]](**json.loads(sys.argv[2]))))
