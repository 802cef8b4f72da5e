"""Plays the city's days into the database: riders, the status feed, and drivers who report."""

import datetime as dt
import logging
import random
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from planning.engine.model import plan as engine
from planning.engine.model.scope import Scope
from planning.engine.model.tasks import Work, handling_seconds, work_of
from planning.engine.simulation.city import RecordedDay
from planning.engine.simulation.outcome import SimulatedStop
from planning.jobs.presence import beating
from planning.models import Plan, Report, Route, Stop
from planning.services.reports import take_reports
from planning.services.versions.next_stops import refresh_next_stops
from planning.services.versions.storage import published_plan
from stations import clock
from stations.models import CrewMove, UpkeepCount
from stations.revisions import Part, revise
from stations.upkeep import UpkeepBacklog, changed_counts

from .city import StoredCity
from .crews import OwnCrews, as_left

logger = logging.getLogger(__name__)

READING_SECONDS = 600  # in the past; a living day is read at every beat
BEAT_SECONDS = 30
SKIPPED_SHARE = 0.03
SKIP_REASONS = ("Nowhere to park", "No longer needed")
UNFINISHED = (Stop.State.PLANNED, Stop.State.ARRIVED)
LATEST_SECONDS = 150  # by which a driver misses the planned time


class DemoDay:
    """One service day, whose drivers follow whichever plan is published.

    It starts from the city's morning stock, or as its `eve` has left the bikes.
    """

    def __init__(self, stored: StoredCity, date: dt.date, eve: "DemoDay | None" = None) -> None:
        self.stored, self.day = stored, stored.city.day(date)
        problem = stored.city.problem(date)
        if eve:
            problem = as_left(problem, eve._simulation)
        self._simulation: RecordedDay = RecordedDay(problem, stored.city.trips(date))
        self._crews: OwnCrews | None = None
        self._stations = {station.pk: n for n, station in enumerate(stored.stations)}
        self._trucks = {carrier.pk: n for n, carrier in enumerate(stored.carriers)}
        self._clock = -self.day.seconds
        self._trips_stored = 0
        self._counts: dict[int, UpkeepCount] = {}
        self._sent: set[str] = set()
        self._reported: set[str] = set()

    def advance(self, moment: dt.datetime) -> None:
        """Store all that happens until then. Before service, stations hold their morning stock."""
        until = min(self.day.elapsed(moment), self.day.seconds)
        if until <= self._clock:
            return
        plan = published_plan(self.stored.system, self.day.date)
        routes = [r for r in plan.routes.all() if r.carrier_id in self._trucks] if plan else []
        driven = [route for route in routes if not route.is_out]
        for route in driven:
            self._send(route, until)
        self._play(until)
        revise(self.stored.system.pk, Part.STOCK)
        if plan and until > 0:
            self._report(plan, driven)

    def play_with_own_crews(self) -> None:
        """Play the whole day with crews that have no plan, and store their log."""
        self._crews = OwnCrews(self.stored, self._simulation)
        self.advance(self.day.end - dt.timedelta(seconds=1))
        CrewMove.objects.bulk_create(self._crews.log())

    def _send(self, route: Route, until: int) -> None:
        for stop in route.stops.all():
            arrival = max(self.day.elapsed(stop.arrival) + _lateness(stop), self._clock)
            if stop.key in self._sent or arrival >= until:
                continue
            self._sent.add(stop.key)
            if stop.station_id in self._stations and not _skip_reason(stop):
                station = self._stations[stop.station_id]
                work = engine.Stop(
                    station, arrival, target=stop.target, key=stop.key, electric=stop.electric
                )
                self._simulation.send(
                    self._trucks[route.carrier_id], [work.with_work(work_of(stop))]
                )

    def _play(self, until: int) -> None:
        """Play the riders until then. Readings are stored where they change, and all at the end."""
        first = max(self._clock + READING_SECONDS, 0)
        ticks, readings = [*range(first, until, READING_SECONDS), until], []
        city, counts = self._simulation, []
        for tick in ticks:
            city.run(tick)
            if self._crews:
                self._crews.dispatch(tick)
            disabled = np.add(city.wear.broken, city.wear.flat)
            readings.append(np.array([city.stock, disabled, city.electric]))
            counts += self._new_counts(tick)
        UpkeepCount.objects.bulk_create(counts, ignore_conflicts=True)
        kept = np.abs(np.diff(readings, axis=0, prepend=-1)).sum(axis=1) > 0
        kept[-1] = True
        when, station = np.nonzero(kept)
        epochs = self.day.start_epoch + np.array(ticks)[when]
        bikes, disabled, ebikes = np.array(readings)[when, :, station].T
        self.stored.add_readings(
            station, epochs, bikes, disabled, ebikes if city.problem.kinds else None
        )
        trips = self._simulation.finished_trips()
        self.stored.add_trips(trips[np.arange(self._trips_stored, len(trips))])
        self._clock, self._trips_stored = until, len(trips)

    def _new_counts(self, tick: int) -> list[UpkeepCount]:
        """The counts of broken bikes and batteries that a feed of docked vehicles would give."""
        if self._simulation.problem.upkeep is None:
            return []
        wear = self._simulation.wear
        backlogs = map(UpkeepBacklog, wear.broken, wear.flat, wear.low)
        news, at = dict(zip(self._stations, backlogs, strict=True)), self.day.moment(tick)
        rows = changed_counts(news, self._counts, at, UpkeepCount.Source.VEHICLES)
        self._counts |= {row.station_id: row for row in rows}
        return rows

    def _report(self, plan: Plan, routes: list[Route]) -> None:
        now = self.day.moment(self._clock)
        visits = {visit.stop.key: visit for visit in self._simulation.visits}
        reports = [self._position(route, now) for route in routes if now < route.ends_at]
        for route in routes:
            for stop in route.stops.all():
                # Whoever tries the driver page has the last word on a stop.
                if stop.key in self._sent and stop.state in UNFINISHED:
                    reports += self._stop_reports(route, stop, visits.get(stop.key))
        due = [r for r in reports if r.at <= now and r.client_id not in self._reported]
        take_reports(plan.system, due, refresh=False)
        refresh_next_stops(plan.system, now)  # as after a poll of the feed
        self._reported.update(report.client_id for report in due)

    def _stop_reports(self, route: Route, stop: Stop, visit: SimulatedStop | None) -> list[Report]:
        def said(kind: str, planned: dt.datetime, **details: Any) -> Report:
            at = planned + dt.timedelta(seconds=_lateness(stop))
            return self._new_report(route, kind, at, stop_key=stop.key, **details)

        if reason := _skip_reason(stop):
            return [said(Report.Kind.SKIPPED, stop.arrival, reason=reason)]
        work = {"bikes": abs(visit.load_change) if visit else 0}
        if visit:
            work |= visit.reported(route.plan.scope)
            work |= {"electric": visit.electric} if Scope.KINDS in route.plan.scope else {}
        done_at = stop.arrival + self._time_for(visit.done if visit else {})
        return [said(Report.Kind.ARRIVED, stop.arrival), said(Report.Kind.DONE, done_at, **work)]

    def _time_for(self, work: Work) -> dt.timedelta:
        """How long the work that was really done takes. Planned work would teach false times."""
        system = self.stored.system
        return dt.timedelta(seconds=system.parking_seconds + handling_seconds(work, system))

    def _position(self, route: Route, now: dt.datetime) -> Report:
        """Report the truck's position: on the line between two stops, as the timetable has it."""
        path = [(route.starts_at, route.start_station)]
        for stop in route.stops.all():
            leaves = max(stop.arrival - dt.timedelta(seconds=stop.drive_seconds), path[-1][0])
            path.append((leaves, path[-1][1]))
            path += [(stop.arrival, stop.station), (stop.departure, stop.station)]
        times = [moment.timestamp() for moment, _ in path]
        lat = np.interp(now.timestamp(), times, [station.lat or 0 for _, station in path])
        lon = np.interp(now.timestamp(), times, [station.lon or 0 for _, station in path])
        return self._new_report(route, Report.Kind.POSITION, now, lat=float(lat), lon=float(lon))

    def _new_report(self, route: Route, kind: str, at: dt.datetime, **details: Any) -> Report:
        about = details.get("stop_key") or at.timestamp()
        name = f"demo {route.carrier_id} {kind} {about}"
        return Report(
            carrier=route.carrier, client_id=name, kind=kind, date=self.day.date, at=at, **details
        )


def _lateness(stop: Stop) -> int:
    return random.Random(stop.key).randrange(LATEST_SECONDS)


def _skip_reason(stop: Stop) -> str:
    if stop.is_reported:
        return stop.skip_reason or ("Skipped" if stop.state == Stop.State.SKIPPED else "")
    chance = random.Random(stop.key + "skip")
    return chance.choice(SKIP_REASONS) if chance.random() < SKIPPED_SHARE else ""


def kept_alive(
    today: DemoDay, heartbeat_seconds: float = BEAT_SECONDS
) -> AbstractContextManager[None]:
    """Let the city go on in real time, day after day, while the block runs."""

    def catch_up() -> None:
        nonlocal today
        try:
            while (now := clock.now()) >= today.day.end:
                today.advance(today.day.end - dt.timedelta(seconds=1))
                today = DemoDay(today.stored, today.day.date + dt.timedelta(days=1))
            today.advance(now)
        except Exception:
            logger.exception(
                "The demo city could not be updated. If it goes on, start the demo again."
            )

    return beating(heartbeat_seconds, catch_up)
