"""A day in the town with routes written by hand, so that tests can name its stops."""

import datetime as dt
import itertools
from zoneinfo import ZoneInfo

from planning.engine.model import plan as engine
from planning.engine.model.budget import Budget
from planning.services.loading.fleet.routes import routes_in_force
from planning.services.loading.problems import load_day
from planning.services.nightly import plan_day
from planning.services.replanning import replan_reason
from planning.services.reports import record_report
from planning.services.versions.drafts import draft_plan
from planning.services.versions.next_stops import refresh_next_stops
from planning.services.versions.storage import published_plan, save_draft
from stations import clock
from stations.models import StatusReading
from tests.factories import DATE
from tests.remembering import remembered

ZONE = ZoneInfo("America/New_York")
NEXT = DATE + dt.timedelta(1)
QUICK = Budget(iterations=150, threads=1)
# Key, station, time and change of load. Riders empty the homes and fill the offices from 07:00.
ROUTES = (
    (
        ("a", "W1", "05:00", 5),
        ("b", "H1", "05:30", -5),
        ("c", "W1", "08:00", 4),
        ("d", "H1", "08:20", -4),
    ),
    (("e", "W2", "06:00", 5), ("f", "H2", "06:30", -5)),
)
_ids = itertools.count()


def at(time, date=DATE):
    return dt.datetime.combine(date, dt.time.fromisoformat(time), ZONE)


@remembered
def store_routes(system, routes=ROUTES, publish_now=True):
    day = load_day(system, DATE)
    index, clock = day.problem.network.index, day.problem.day

    def stop(key, code, time, change):
        arrival = clock.elapsed(at(time))
        return engine.Stop(index[code], arrival, max(change, 0), max(-change, 0), key=key)

    plan = engine.Plan(tuple(tuple(stop(*row) for row in route) for route in routes))
    draft = draft_plan(day, engine.Solution(plan, "greedy"))
    return save_draft(draft, user=None, reason="", publish_now=publish_now)


def truck(system, number=1):
    return system.carriers.get(name=f"Truck {number}")


def report(system, kind, time, key="", number=1, **details):
    details.setdefault("client_id", f"report {next(_ids)}")
    return record_report(truck(system, number), kind=kind, at=at(time), stop_key=key, **details)


def read(system, time, is_open=True, **bikes):
    moment = at(time) if isinstance(time, str) else time
    for code, count in bikes.items():
        station = system.stations.get(code=code)
        StatusReading.objects.create(station=station, at=moment, bikes=count, is_open=is_open)


def stops(system, number=1):
    """The published stops of a truck, by key and in order."""
    routes = published_plan(system, DATE).routes.all()
    route = next(route for route in routes if route.carrier.name == f"Truck {number}")
    return {stop.key: stop for stop in route.stops.all()}


def planned(system, method="greedy", date=DATE):
    return plan_day(system, date, method, QUICK)[0]


def say(system, kind, time, key="", **details):
    with clock.set_to(at(time)):
        report(system, kind, time, key, **details)


def counts(system, time=None):
    if time:
        refresh_next_stops(system, at(time))
    return {key: (s.load_change, s.load_after) for key, s in stops(system).items()}


def reason_to_replan(system, now):
    return replan_reason(routes_in_force(system, DATE), now)
