"""The CPU time of the live day's work.

    python -m benchmarks.live requests [--stations 305 --trucks 10 --rounds 20]
    python -m benchmarks.live rehearsal [--scenario washington --days 2]

`requests` times what phones and dispatchers ask of a generated city at noon, and counts the site
and PostgreSQL together. `rehearsal` times `drrp rehearse` in the street, which uses SQLite.
"""

import argparse
import datetime as dt
import json
import shlex
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

from stations import clock

from .cases import reference_dir
from .processes import django_on_empty_database
from .service import DATE, Service, stored_city

POLL_SECONDS = 300
API = "/api/v1/systems/city"
LIMITS = "--method=search", "--night-iterations=200", "--replan-iterations=20"
# Runs `drrp`, and writes down the CPU time of `rehearse`.
TIMED = """
import resource, subprocess, sys
status = subprocess.call([sys.executable, "-m", "drrp_site", *sys.argv[2:]])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
if sys.argv[2] == "rehearse":
    open(sys.argv[1], "w").write(str(used.ru_utime + used.ru_stime))
sys.exit(status)
"""


def cpu_seconds() -> float:
    """The CPU time so far of this process and of its database's."""
    from django.db import connection

    server = Path(f"/proc/{connection.connection.info.backend_pid}/schedstat")
    return time.process_time() + int(server.read_text().split()[0]) / 1e9


class Caller:
    """A browser or an app, which sends back the ETag that it last got for an address."""

    def __init__(
        self, system: Any, role: str, carrier: Any = None, *, is_app: bool = False
    ) -> None:
        from django.contrib.auth.models import User
        from django.test import Client

        from stations.tokens import create_token

        headers = {"Host": "localhost", "Accept-Encoding": "gzip"}
        if is_app:
            token = create_token(system, role=role, carrier=carrier)[1]
            headers["Authorization"] = f"Bearer {token}"
        self.client, self.etags = Client(headers=headers), {}
        self.client.handler.load_middleware()  # as a server does once, at its start
        if not is_app:
            user = User.objects.create_user(uuid.uuid4().hex)
            system.memberships.create(user=user, role=role, carrier=carrier)
            self.client.force_login(user, "django.contrib.auth.backends.ModelBackend")

    def poll(self, address: str) -> None:
        response = self.client.get(address, headers={"If-None-Match": self.etags.get(address, "")})
        assert response.status_code in (200, 304), response.content[:500]
        self.etags[address] = response.get("ETag", "")

    def post(self, address: str, body: Any, **options: Any) -> None:
        response = self.client.post(
            address, body, **options or {"content_type": "application/json"}
        )
        assert response.status_code < 400, response.content[:500]


class Noon:
    def __init__(self, stations: int, trucks: int) -> None:
        stored = stored_city(stations, trucks, DATE, days=7)
        self.system, self.service = stored.system, Service(stored, DATE, POLL_SECONDS)
        self.service.play(dt.time(12))
        with clock.set_to(self.service.day.moment(self.service.second)):
            self.dispatcher = Caller(self.system, "dispatcher")
            self.script = Caller(self.system, "dispatcher", is_app=True)
            self.crews = [
                (
                    truck,
                    Caller(self.system, "driver", truck),
                    Caller(self.system, "driver", truck, is_app=True),
                )
                for truck in stored.carriers
            ]
        self.times: dict[str, float] = {}

    def timed(
        self, name: str, action: Callable[..., None], *arguments: Any, **options: Any
    ) -> None:
        started = cpu_seconds()
        action(*arguments, **options)
        self.times[name] = 1000 * (cpu_seconds() - started)

    def round(self) -> dict[str, float]:
        """The feed is polled and the trucks drive on. Then one of them reports, and is pinned."""
        day = self.service.day
        self.service.play(day.moment(self.service.second + POLL_SECONDS).time())
        self.crews.append(self.crews.pop(0))
        with clock.set_to(day.moment(self.service.second - POLL_SECONDS + 1)):
            board = "/systems/city/board/"
            self.timed("A changed board", self.dispatcher.poll, board)
            self.timed("An unchanged board", self.dispatcher.poll, board)
            self.drive(*self.crews[0])
            self.pin(self.crews[0][0])
        return self.times

    def open_stops(self, truck: Any) -> Any:
        route = self.system.plans.in_force(DATE).get().routes.get(carrier=truck)
        return route.stops.filter(state="planned").select_related("route__plan", "station")

    def drive(self, truck: Any, phone: Caller, app: Caller) -> None:
        stop, address = self.open_stops(truck).first(), f"{API}/carriers/{truck.pk}"
        phone.poll("/systems/city/driver/")  # as it has done every 15 s
        for kind, said in {
            "position": {"lat": stop.station.lat, "lon": stop.station.lon},
            "arrived": {"stop": stop.key},
            "done": {"stop": stop.key, "bikes": max(stop.pickup + stop.dropoff - 1, 0)},
        }.items():
            report = {"id": uuid.uuid4().hex, "kind": kind, **said}
            self.timed(f"A report: {kind}", phone.post, f"{address}/reports/", report)
        self.timed("A changed driver's page", phone.poll, "/systems/city/driver/")
        self.timed("An unchanged driver's page", phone.poll, "/systems/city/driver/")
        app.poll(f"{address}/route/")
        self.timed("The API without news", app.poll, f"{address}/route/")

    def pin(self, truck: Any) -> None:
        stop = self.open_stops(truck).last()
        version = stop.route.plan.version
        address = f"{API}/plans/{DATE}/versions/{version}/stops/{stop.key}/pin/"
        self.timed("A pin: over REST", self.script.post, address, {})
        address = f"/systems/city/board/stops/{stop.key}/edit/?date={DATE}"
        htmx = {"HX-Request": "true"}
        self.timed(
            "A pin: on the board", self.dispatcher.post, address, {"action": "unpin"}, headers=htmx
        )
        self.dispatcher.poll("/systems/city/board/")  # which shows that it is done


def time_requests(stations: int, trucks: int, rounds: int) -> None:
    with django_on_empty_database("postgresql"):
        noon = Noon(stations, trucks)
        times = [dict(noon.round()) for _ in range(rounds)]
    print("| Work | Median |\n|---|---|")
    for name in times[0]:
        print(f"| {name} | {median(each[name] for each in times):.1f} ms |")


def time_rehearsal(scenario: str, days: int) -> None:
    from planning.engine.methods.auto import compile_kernels

    compile_kernels()
    street = reference_dir() / "street"
    with tempfile.NamedTemporaryFile("r") as seconds:
        program = shlex.join([sys.executable, "-c", TIMED, seconds.name])
        options = ["--program", program, "--days", str(days), "--", *LIMITS]
        result = subprocess.check_output(
            [sys.executable, street / "street.py", street / f"{scenario}.json", *options]
        )
        print(f"{float(seconds.read()):.1f} s, {json.loads(result)['failures']} failures.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["requests", "rehearsal"])
    parser.add_argument("--stations", type=int, default=305)
    parser.add_argument("--trucks", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=20)
    parser.add_argument("--scenario", default="washington")
    parser.add_argument("--days", type=int, default=2)
    given = parser.parse_args()
    if given.measure == "requests":
        time_requests(given.stations, given.trucks, given.rounds)
    else:
        time_rehearsal(given.scenario, given.days)


if __name__ == "__main__":
    main()
