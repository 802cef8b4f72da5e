"""Drivers' phones against `drrp serve` on PostgreSQL, first with no solve and then during one.

    python -m benchmarks.drivers [--drivers 200] [--stations 1000] [--seconds 60]

One generated city has a truck for each driver. A phone polls its route every 5 s, and after every
third poll reports an arrival, a stop done or its position: far more often than a real driver.
The second phase lasts from the request for a replan until 10 s after its end, so it includes
storing the new version and every phone's fetching it. Exits non-zero if a target is missed.
"""

import argparse
import datetime as dt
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

from .processes import DRRP, django_on_empty_database

SYSTEM = "/api/v1/systems/city"
POLL_SECONDS = 5
POLLS_A_REPORT = 3
TRIPS_A_STATION = 68  # a day, as in the largest cities
LONGEST_P95_MS = 250
MOST_SLOWDOWN = 3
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


def ask(port: int, token: str, path: str, body: object = None, etag: str = "") -> Answer:
    method = "GET" if body is None else "POST"
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    start, status, content = time.perf_counter(), 0, b""
    try:
        with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
            payload = None if body is None else json.dumps(body)
            connection.request(method, path, payload, headers | {"If-None-Match": etag})
            response = connection.getresponse()
            content, status, etag = response.read(), response.status, response.getheader("ETag", "")
    except (OSError, HTTPException) as error:
        print(f"{method} {path}: {error!r}", file=sys.stderr)
    milliseconds = 1000 * (time.perf_counter() - start)
    is_json = content.startswith(b"{")
    return Answer(
        start, milliseconds, method, status, etag, json.loads(content) if is_json else None
    )


class Phone(threading.Thread):
    def __init__(self, port: int, token: str, carrier: int, over: threading.Event) -> None:
        super().__init__(daemon=True)
        self.port, self.token, self.over = port, token, over
        self.truck = f"{SYSTEM}/carriers/{carrier}"
        self.random = random.Random(carrier)
        self.etag = ""
        self.route: dict[str, Any] = {}
        self.answers: list[Answer] = []
        self.reports: list[dict[str, Any]] = []

    def run(self) -> None:
        kinds = cycle(["arrived", "position", "done", "position"])
        for _ in range(self.random.randrange(4)):
            next(kinds)
        due = time.perf_counter() + self.random.uniform(0, POLL_SECONDS)
        for turn in count(self.random.randrange(POLLS_A_REPORT)):
            if self.over.wait(max(due - time.perf_counter(), 0)):
                return
            self.poll()
            if self.route and turn % POLLS_A_REPORT == 0:
                self.report(next(kinds))
            due += POLL_SECONDS

    def poll(self) -> None:
        answer = ask(self.port, self.token, f"{self.truck}/route/", etag=self.etag)
        self.answers.append(answer._replace(body=None))
        if answer.status == 200:
            self.route, self.etag = answer.body, answer.etag

    def report(self, kind: str) -> None:
        stop = self.route["next_stop"]
        place = stop or self.route["start"]
        report = {
            "id": uuid.uuid4().hex,
            "kind": "position",
            "lat": place["lat"],
            "lon": place["lon"],
        }
        if stop and kind != "position":
            report |= {"kind": kind, "stop": stop["id"]}
        self.reports.append(report)
        self.answers.append(ask(self.port, self.token, f"{self.truck}/reports/", report))


def fill_city(stations: int, drivers: int) -> tuple[str, dict[int, str]]:
    """A city whose plan is in its first hours. Returns the dispatcher's and the trucks' tokens."""
    from drrp_site.demo.city import store_city
    from planning.engine.budget import Budget
    from planning.engine.city import generate_city
    from planning.engine.search import compile_kernels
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
    trucks = {c.pk: create_token(system, role="driver", carrier=c)[1] for c in stored.carriers}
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
            while ask(port, "", "/healthz").status != 200:
                if time.monotonic() > deadline:
                    sys.exit("`drrp serve` did not become healthy.")
                time.sleep(1)
            yield port
        finally:
            server.terminate()


def replan(port: int, token: str, seconds: float) -> dict[str, Any]:
    order = {"kind": "replan", "method": "search", "time_limit": seconds}
    run = ask(port, token, f"{SYSTEM}/runs/", order).body
    deadline = time.monotonic() + seconds + PATIENCE_SECONDS
    while not run["is_over"] and time.monotonic() < deadline:
        time.sleep(2)
        answer = ask(port, token, f"{SYSTEM}/runs/{run['id']}/")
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


def drive(port: int, dispatcher: str, trucks: dict[int, str], seconds: float) -> bool:
    """Run both phases, print the figures, and say whether they meet the targets."""
    over = threading.Event()
    phones = [Phone(port, token, carrier, over) for carrier, token in trucks.items()]
    for phone in phones:
        phone.start()
    time.sleep(2 * POLL_SECONDS)  # every phone's first fetch
    quiet_from = time.perf_counter()
    time.sleep(seconds)
    solving_from = time.perf_counter()
    run = replan(port, dispatcher, seconds)
    time.sleep(2 * POLL_SECONDS)
    end = time.perf_counter()
    over.set()
    for phone in phones:
        phone.join()

    answers = [answer for phone in phones for answer in phone.answers]
    print("| Phase | Length | Requests | Median | 95th percentile | Of reports alone | Longest |")
    print("|---" * 7 + "|")
    quiet = print_phase("No solve", answers, quiet_from, solving_from)
    solving = print_phase("Replanning", answers, solving_from, end)
    errors, lost = sum(answer.failed for answer in answers), lost_reports(phones)
    sent = sum(len(phone.reports) for phone in phones)
    print(f"\nThe replan {run['state']}, storing {len(run['plans'])} version(s). {run['error']}")
    print(f"{errors} errors; {lost} of {sent:,} reports lost; slowdown {solving / quiet:.1f}.")
    is_quick = solving < LONGEST_P95_MS and solving <= MOST_SLOWDOWN * quiet
    return run["state"] == "succeeded" and not errors and not lost and is_quick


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
            met = drive(port, dispatcher, trucks, options.seconds)
    if not met:
        sys.exit("A target was missed.")


if __name__ == "__main__":
    main()
