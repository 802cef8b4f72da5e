"""Drivers' phones against `drrp serve` on PostgreSQL, first with no solve and then during one.

    python -m benchmarks.drivers [--drivers 200] [--stations 1000]

One generated city has a truck for each driver, whose phone does what driver.js does. It fetches the
driver's page every 15 s and after each report, and reports its position every 30 s. Its driver
arrives at a stop or finishes it every four minutes. The second phase lasts from the request for a
replan until every phone has fetched the new version. Exits non-zero if a target is missed.
"""

import argparse
import datetime as dt
import gzip
import json
import os
import random
import re
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException
from itertools import count, cycle
from typing import Any, NamedTuple

import numpy as np

from benchmarks.processes import DRRP, django_on_empty_database

SYSTEM = "/api/v1/systems/city"
POLL_SECONDS = 15
POLLS_A_POSITION, POLLS_A_STOP_REPORT = 2, 16
CSRF_TOKEN = "x" * 32
TRIPS_A_STATION = 68  # a day, as in the largest cities
LONGEST_P95_MS = 250
# A replan that outlasts its time limit by this much counts as failed.
PATIENCE_SECONDS = 300


class Answer(NamedTuple):
    asked_at: float
    milliseconds: float
    method: str
    status: int  # 0 for none
    etag: str
    body: Any

    @property
    def failed(self) -> bool:
        return self.status not in (200, 201, 202, 304)


def ask(port: int, login: dict[str, str], path: str, body: object = None, etag: str = "") -> Answer:
    method = "GET" if body is None else "POST"
    headers = {"Accept-Encoding": "gzip", "Content-Type": "application/json", "If-None-Match": etag}
    start, status, content = time.perf_counter(), 0, b""
    try:
        with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            payload = None if body is None else json.dumps(body)
            connection.request(method, path, payload, headers | login)
            response = connection.getresponse()
            content, status, etag = response.read(), response.status, response.getheader("ETag", "")
            if response.getheader("Content-Encoding"):
                content = gzip.decompress(content)
    except (OSError, HTTPException) as error:
        print(f"{method} {path}: {error!r}", file=sys.stderr)
    milliseconds = 1000 * (time.perf_counter() - start)
    said = json.loads(content) if content.startswith(b"{") else content.decode()
    return Answer(start, milliseconds, method, status, etag, said)


class Phone(threading.Thread):
    def __init__(self, port: int, session: str, carrier: int, over: threading.Event) -> None:
        super().__init__(daemon=True)
        self.port, self.carrier, self.over = port, carrier, over
        cookies = f"sessionid={session}; csrftoken={CSRF_TOKEN}"
        self.login = {"Cookie": cookies, "X-CSRFToken": CSRF_TOKEN}
        self.random = random.Random(carrier)
        self.etag = ""
        self.next_stop: re.Match[str] | None = None
        self.answers: list[Answer] = []
        self.reports: list[dict[str, Any]] = []

    def run(self) -> None:
        kinds = cycle(self.random.choice([("arrived", "done"), ("done", "arrived")]))
        due = time.perf_counter() + self.random.uniform(0, POLL_SECONDS)
        for turn in count(self.random.randrange(POLLS_A_STOP_REPORT)):
            if self.over.wait(max(due - time.perf_counter(), 0)):
                return
            self.poll()
            if self.next_stop and turn % POLLS_A_POSITION == 0:
                lat, lon = map(float, self.next_stop["place"].split(","))
                self.report(kind="position", lat=lat, lon=lon)
            if self.next_stop and turn % POLLS_A_STOP_REPORT == 1:
                self.report(kind=next(kinds), stop=self.next_stop["key"])
            due += POLL_SECONDS

    def poll(self) -> None:
        answer = ask(self.port, self.login, "/systems/city/driver/", etag=self.etag)
        self.answers.append(answer._replace(body=None))
        if answer.status == 200:
            leg = r'class="leg" data-key="(?P<key>\w+)"[^>]* data-place="(?P<place>[^"]+)"'
            self.next_stop, self.etag = re.search(leg, answer.body), answer.etag

    def report(self, **said: Any) -> None:
        self.reports.append(report := {"id": uuid.uuid4().hex, **said})
        address = f"{SYSTEM}/carriers/{self.carrier}/reports/"
        self.answers.append(ask(self.port, self.login, address, report))
        self.poll()


def session_of(truck: Any) -> str:
    """The session key of a new driver of the truck."""
    from django.contrib.auth.models import User
    from django.test import Client

    user, client = User.objects.create_user(f"driver-{truck.pk}"), Client()
    truck.system.memberships.create(user=user, role="driver", carrier=truck)
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client.cookies["sessionid"].value


def fill_city(stations: int, drivers: int) -> tuple[str, dict[int, str]]:
    """A city whose plan is in its first hours. Returns a token and the drivers' sessions."""
    from drrp_site.demo.city import store_city
    from planning.engine.methods.auto import compile_kernels
    from planning.engine.model.budget import Budget
    from planning.engine.simulation.city import generate_city
    from planning.models import Schedule, Stop
    from planning.services.nightly import plan_day
    from stations.tokens import create_token

    hours_west = (dt.datetime.now(dt.UTC).hour - 6 + 12) % 24 - 12  # makes it 06:xx there
    city = generate_city(
        stations, drivers, TRIPS_A_STATION * stations, zone=f"Etc/GMT{hours_west:+}"
    )
    stored = store_city(city, "city")
    system, today = stored.system, stored.system.service_date()
    stored.add_trips(city.history(today, days=7))
    Schedule.objects.create(system=system, enabled=False)
    compile_kernels()  # or the replan would spend its time on that
    plan_day(system, today, "greedy", Budget(seconds=60))
    print(f"{drivers} trucks, {stations:,} stations, {Stop.objects.count():,} stops.\n", flush=True)
    trucks = {truck.pk: session_of(truck) for truck in stored.carriers}
    return create_token(system, role="dispatcher")[1], trucks


@contextmanager
def serving() -> Iterator[int]:
    with subprocess.Popen(
        [*DRRP, "serve", "--port=0"], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            greeting = re.search(r":(\d+)/", server.stdout.readline() if server.stdout else "")
            if greeting is None:
                sys.exit("`drrp serve` did not start.")
            port, deadline = int(greeting[1]), time.monotonic() + 120
            while ask(port, {}, "/healthz").status != 200:
                if time.monotonic() > deadline:
                    sys.exit("`drrp serve` did not become healthy.")
                time.sleep(1)
            yield port
        finally:
            server.terminate()


def replan(port: int, token: str, seconds: float) -> dict[str, Any]:
    order = {"kind": "replan", "method": "search", "time_limit": seconds}
    login = {"Authorization": f"Bearer {token}"}
    run = ask(port, login, f"{SYSTEM}/runs/", order).body
    deadline = time.monotonic() + seconds + PATIENCE_SECONDS
    while not run["is_over"] and time.monotonic() < deadline:
        time.sleep(2)
        answer = ask(port, login, f"{SYSTEM}/runs/{run['id']}/")
        run = run if answer.failed else answer.body
    return run


def lost_reports(phones: list[Phone]) -> int:
    """Reports that are not stored, or whose stop is not done in the published plan."""
    from planning.models import Report, Stop

    stored = set(Report.objects.values_list("client_id", flat=True))
    published = Stop.objects.filter(route__plan__state="published")
    done = set(published.filter(state="done").values_list("key", flat=True))
    return sum(
        report["id"] not in stored or (report["kind"] == "done" and report["stop"] not in done)
        for phone in phones
        for report in phone.reports
    )


def print_phase(name: str, answers: list[Answer], start: float, end: float) -> float:
    """Print a row of the table, and return its 95th percentile."""
    within = [answer for answer in answers if start <= answer.asked_at < end]
    median, p95, longest = np.percentile([answer.milliseconds for answer in within], [50, 95, 100])
    reports = [answer.milliseconds for answer in within if answer.method == "POST"]
    print(
        f"| {name} | {end - start:.0f} s | {len(within):,} | {median:.0f} ms | {p95:.0f} ms "
        f"| {np.percentile(reports, 95):.0f} ms | {longest:.0f} ms |"
    )
    return p95


def drive(port: int, dispatcher: str, trucks: dict[int, str], seconds: float) -> float:
    """Run both phases and print the figures. Returns the 95th percentile during the replan."""
    over = threading.Event()
    phones = [Phone(port, session, carrier, over) for carrier, session in trucks.items()]
    for phone in phones:
        phone.start()
    time.sleep(POLL_SECONDS)  # every phone's first fetch
    quiet_from = time.perf_counter()
    time.sleep(seconds)
    solving_from = time.perf_counter()
    run = replan(port, dispatcher, seconds)
    time.sleep(POLL_SECONDS)
    end = time.perf_counter()
    over.set()
    for phone in phones:
        phone.join()

    answers = [answer for phone in phones for answer in phone.answers]
    print("| Phase | Length | Requests | Median | 95th percentile | Of reports alone | Longest |")
    print("|---" * 7 + "|")
    print_phase("No solve", answers, quiet_from, solving_from)
    solving = print_phase("Replanning", answers, solving_from, end)
    errors, lost = sum(answer.failed for answer in answers), lost_reports(phones)
    sent = sum(len(phone.reports) for phone in phones)
    print(f"\nThe replan {run['state']}, storing {len(run['plans'])} version(s). {run['error']}")
    print(f"{errors} errors; {lost} of {sent:,} reports lost.")
    if run["state"] != "succeeded" or errors or lost:
        sys.exit("The service failed.")
    return solving


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drivers", type=int, default=200)
    parser.add_argument("--stations", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=60, help="of quiet, and for the solve")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped
    print(f"Load average at the start: {os.getloadavg()[0]:.1f}.")
    with django_on_empty_database("postgresql"):
        dispatcher, trucks = fill_city(options.stations, options.drivers)
        with serving() as port:
            p95 = drive(port, dispatcher, trucks, options.seconds)
    if p95 > LONGEST_P95_MS:
        sys.exit(f"The target of {LONGEST_P95_MS} ms was missed.")


if __name__ == "__main__":
    main()
