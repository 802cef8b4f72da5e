"""A small installation in the middle of a day's service, and all that can be read from it."""

import datetime as dt
import io
import json
from unittest import mock

from django.contrib.auth.models import User
from django.core.management import call_command
from django.core.serializers.json import DjangoJSONEncoder
from django.test import Client

from ingest.importing import import_files
from planning.engine.model.budget import Budget
from planning.jobs.retention import tidy
from planning.models import Breach, Route, StationDay, SystemDay
from planning.services.nightly import plan_day
from planning.services.replanning import replan
from planning.services.results.measuring import measure_days
from stations.models import RouterMatrix, System
from stations.readings import readings_of
from tests.factories import DATE, PASSWORD, make_member
from tests.planned import DAWN, fill_town

API = "/api/v1/systems/harbour/"
NOON = DAWN + dt.timedelta(hours=8)

STATIONS = """id,name,lat,lon,docks,bikes
1,Fähre,42.000,-71.000,10,5
2,Mill Lane,42.005,-71.000,10,5
3,Town Hall,42.000,-70.987,10,5
4,"Quay, east",42.005,-70.987,10,5
"""
TRUCKS = """name,capacity,start_station_id,days,shift_start,shift_end,break_start,break_end
Van A,10,3,Mon-Sun,6:00,22:00,12:30,13:00
Van B,8,4,Mon-Sun,6:00,22:00,,
"""
CONTRACT = """rule,allowed_minutes,cost_per_hour
station,30,10
pair,15,100
"""


def at(moment):
    return mock.patch("django.utils.timezone.now", return_value=moment.astimezone(dt.UTC))


def _trips(days_back):
    lines = ["started_at,ended_at,start_station_id,end_station_id"]
    for day in (DATE - dt.timedelta(back) for back in days_back):
        for hour, ends in ((7, "1,3"), (8, "2,4"), (16, "3,1"), (17, "4,2")):
            lines += [f"{day} {hour}:{m:02}:00,{day} {hour}:{m + 9:02}:30,{ends}" for m in range(9)]
    return "\n".join(lines)


def _status():
    day = DATE - dt.timedelta(1)
    rows = [f"1,{day} {hour:02}:00,{hour % 4},{10 - hour % 4}" for hour in range(24)]
    return "\n".join(["station_id,timestamp,bikes_available,docks_available", *rows])


def fill(folder):
    """Returns what a later version needs to get in, and to undo the last import."""
    with at(DAWN):
        _other_kinds()
        _import(folder, stations=STATIONS, trucks=TRUCKS, trips=_trips(range(1, 8)), log=_status())
        system = System.objects.get(slug="harbour")
        _import(folder, contract=CONTRACT)
        _poll(system)
        trips_before = system.trips.count()
        _import(folder, more=STATIONS + "5,Pier,42.01,-71,8,4", older=_trips(range(7, 10)))
        measure_days(system, None)
        plan_day(system, DATE, "greedy", Budget(seconds=60))
        token = drrp("create_token", "--system=harbour", "--role=manager", "--name=Scripts").strip()
    api = client_with(token)
    with at(NOON):
        _work(api)
        _give_orders(api)
        replan(system, "greedy", Budget(seconds=60))
        for _ in range(3):
            plan_day(system, DATE, "greedy", Budget(seconds=60))
            _spoil_next_stops(api, system)
        tidy(system, NOON)
        tomorrow = {"date": DATE + dt.timedelta(1), "method": "greedy"}
        run = _post(api, "runs/", tomorrow)
    for slug in ("harbour", "elsewhere"):  # so that only a fault deletes a row, however old
        drrp("configure", f"--system={slug}", "retention=false")
    return {
        "token": token,
        "session": _log_in(system),
        "queued_run": run["id"],
        "last_import": system.imports.first().pk,
        "trips_before_it": trips_before,
    }


def _other_kinds():
    """A second system, with a row of each kind that the harbour's day does not make."""
    elsewhere = fill_town("elsewhere")
    RouterMatrix.objects.create(router=elsewhere.router, filled_at=DAWN, updated_at=DAWN)
    User.objects.first().identities.create(issuer="https://id.example.com", subject="1")


def _import(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    import_files("harbour", [folder / f"{name}.csv" for name in files], timezone="America/New_York")


def _poll(system):
    """Readings in every state, on days old enough to be thinned and on younger ones."""
    for number, station in enumerate(system.stations.all()[1:3]):
        for days_back in (20, 6, 5, 1):
            for step in range(36):
                moment = DAWN - dt.timedelta(days_back, minutes=-20 * step, seconds=number)
                bikes, is_open = (0, 0, 0, 0, 4, 7, 10, 10, 3)[step % 9], step % 11 != 10
                station.readings.create(
                    at=moment,
                    confirmed_at=moment + dt.timedelta(minutes=19) if step % 4 else None,
                    silent_since=None if step % 7 else moment - dt.timedelta(hours=1),
                    bikes=bikes,
                    free_docks=10 - bikes if number else None,
                    ebikes=bikes // 2 if number else None,
                    disabled_bikes=step % 2,
                    is_open=is_open,
                    is_renting=is_open if number else None,
                )


def _give_orders(api):
    hours = {"starts_at": NOON + dt.timedelta(hours=6), "ends_at": NOON + dt.timedelta(hours=7)}
    _post(api, "closures/", hours | {"station": "2", "note": "Market"})
    _post(api, "closures/", hours | {"station": "5", "to": "riders", "weekdays": "135"})
    _post(api, "events/", hours | {"station": "3", "leaving": 6, "note": "Concert"})
    goal = _post(api, "goals/", hours | {"station": "1", "least": 4})
    _post(api, f"goals/{goal['id']}/lift/", {})
    _post(api, "goals/", hours | {"station": "3", "least": 6})
    _post(api, "station-notes/", {"station": "4", "note": "Park on the quay"})


def _spoil_next_stops(api, system):
    """Each truck reports a load with which its next stop can move nothing, so that is dropped."""
    for carrier in system.carriers.all():
        route = api.get(f"{API}carriers/{carrier.pk}/route/").json()
        if stop := route["next_stop"]:
            load = carrier.capacity if stop["pickup"] else 0
            report = {"id": f"load{route['version']}", "kind": "position", "load": load}
            _post(api, f"carriers/{carrier.pk}/reports/", report)


def _work(api):
    route = max(api.get(f"{API}plans/{DATE}/").json()["routes"], key=lambda r: len(r["stops"]))
    first, *_, last = route["stops"]
    reports = [
        {"kind": "arrived", "stop": first["id"], "at": first["arrival"]},
        {"kind": "done", "stop": first["id"], "at": first["departure"], "bikes": 1},
        {"kind": "position", "lat": 42.001, "lon": -70.99, "load": 1},
    ]
    for number, report in enumerate(reports):
        _post(api, f"carriers/{route['carrier_id']}/reports/", report | {"id": f"r{number}"})
    _post(api, f"plans/{DATE}/versions/1/stops/{last['id']}/pin/", {})


def _post(api, address, body):
    response = api.post(API + address, body, "application/json")
    assert response.status_code < 300, response.text
    return response.json()


def _log_in(system):
    user, browser = make_member(system, "manager"), Client()
    User.objects.create_superuser("administrator", password=PASSWORD)
    browser.post("/accounts/login/", {"username": "nobody", "password": "wrong"})
    browser.post("/accounts/login/", {"username": user.username, "password": PASSWORD})
    token = system.tokens.get()
    browser.post(f"/admin/stations/token/{token.pk}/change/", {"name": "Night scripts"})
    return browser.session.session_key


def client_with(token):
    return Client(headers={"Authorization": f"Bearer {token}"})


def drrp(*arguments):
    printed = io.StringIO()
    call_command(*map(str, arguments), stdout=printed, stderr=io.StringIO())
    return printed.getvalue()


def contents(token):
    """What an operator can read: trips, readings, results, and all that the API lists."""
    system = System.objects.get(slug="harbour")
    versions = system.plans.filter(date=DATE).values_list("version", flat=True)
    addresses = [
        *("", "stations/", "carriers/", "runs/", "plans/", f"plans/{DATE}/"),
        *(f"{orders}/?since={DATE}T00:00" for orders in ("closures", "events", "goals")),
        *(f"plans/{DATE}/versions/{number}/" for number in versions),
        *(f"carriers/{carrier.pk}/reports/" for carrier in system.carriers.all()),
    ]
    with at(NOON):
        found = {address: client_with(token).get(API + address).json() for address in addresses}
    trips = system.trips.order_by("pk")
    found["trips"] = [
        " ".join(map(str, trip))
        for trip in trips.values_list("started_at", "ended_at", "start_station", "end_station")
    ]
    for model in (SystemDay, StationDay, Breach):
        found[model.__name__] = list(model.objects.order_by("pk").values())
    found["readings"] = [
        _values(reading, without="id")
        for station in system.stations.all()
        for reading in readings_of(station, NOON - dt.timedelta(365), NOON)
    ]
    for route in Route.objects.filter(plan__system=system).order_by("pk"):
        found[f"stops of route {route.pk}"] = [_values(stop) for stop in route.stops.all()]
        found[f"dropped from route {route.pk}"] = [_values(s, without="id") for s in route.dropped]
    return json.loads(json.dumps(found, cls=DjangoJSONEncoder))


def _values(row, without=""):
    fields = (field.attname for field in row._meta.concrete_fields)
    return {field: getattr(row, field) for field in fields if field != without}
