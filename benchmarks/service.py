"""A generated city in service, for the benchmarks `disk`, `live` and `year`."""

import datetime as dt
import io
import json
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import redirect_stdout
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any

from stations import clock

DATE = dt.date(2025, 6, 11)
ONE_DAY = dt.timedelta(days=1)
TRIPS_A_STATION = 68  # a day, as in New York
ITERATIONS = {"plan": 2000, "replan": 300}
REPLAN_SECONDS = 1800
POLLS = (60, 300, 900)


def stored_city(stations: int, trucks: int, date: dt.date, days: int, **options: Any) -> Any:
    from drrp_site.demo.city import store_city
    from planning.engine.simulation.city import generate_city

    city = generate_city(stations, trucks, TRIPS_A_STATION * stations, **options)
    stored = store_city(city, "city")
    stored.add_trips(city.history(date, days=days))
    return stored


def solve(system: Any, kind: str, date: dt.date, method: str = "search") -> None:
    """Do a plan's or a replan's run in this process."""
    from planning.jobs.claims import claim, finish
    from planning.jobs.job import perform
    from planning.jobs.runs import RunOutcome, start_run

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
    """Each stop that is still planned: its truck's number, its row, and the engine's stop."""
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
        """Play the day on until that time, or until the next midnight."""
        from ingest.polling import poll_feed

        end = self.day.at(until) if until else self.day.at(dt.time(0), 1)
        for self.second in range(self.second, end, self._poll_seconds):  # noqa: B020
            with clock.set_to(self.day.moment(self.second)):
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
