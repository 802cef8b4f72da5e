"""How long the server takes to answer with the board, on a reference case and a generated city.

    python -m benchmarks.board [--case washington-full] [--stations 2200 --trucks 40]

The day is at noon: every station has a reading, and the trucks have reported the morning's stops.
"Cold" works out the stations' risks afresh, as the first request after each poll of the feed does.
Exits non-zero if a cold board of a reference case takes over 300 ms.
"""

import argparse
import datetime as dt
import os
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

from .cases import CASES, case_dir, load_case
from .processes import django_on_empty_database

TARGET_MS = 300
REQUESTS = 15
SOLVE_SECONDS = 10


def plan_case(name: str) -> Any:
    from ingest.importing import import_files
    from planning.engine.model.budget import Budget
    from planning.services.nightly import plan_day
    from stations.models import System

    case = load_case(name)
    files = [case_dir(name) / file for file in ("stations.csv", "carriers.csv", "history.csv.gz")]
    import_files(name, files, timezone=case.zone.key)
    system = System.objects.get(slug=name)
    return plan_day(system, case.replay_days[0], "search", Budget(seconds=SOLVE_SECONDS))[0]


def plan_generated_city(stations: int, trucks: int) -> Any:
    from drrp_site.demo.city import store_city
    from planning.engine.model.budget import Budget
    from planning.engine.simulation.city import generate_city
    from planning.services.nightly import plan_day

    date = dt.date(2025, 6, 11)
    city = generate_city(stations, trucks, 60 * stations)
    stored = store_city(city, "generated")
    stored.add_trips(city.history(date, days=2))
    return plan_day(stored.system, date, "search", Budget(seconds=2 * SOLVE_SECONDS))[0]


def drive_until(plan: Any, now: dt.datetime) -> None:
    from django.db.models import F

    from planning.models import Stop
    from stations.models import StatusReading

    Stop.objects.filter(route__plan=plan, departure__lte=now).update(
        state=Stop.State.DONE,
        arrived_at=F("arrival"),
        finished_at=F("departure"),
        moved=F("pickup") + F("dropoff"),
    )
    StatusReading.objects.bulk_create(
        StatusReading(station=station, at=now, bikes=station.pk % (station.docks + 1))
        for station in plan.system.stations.filter(docks__gt=0)
    )


def median_ms(request: Callable[[], Any], before: Callable[[], None]) -> tuple[float, float]:
    """A request's median time by the wall clock, and in this process's CPU time."""
    wall, cpu = [], []
    for _ in range(REQUESTS):
        before()
        started = time.perf_counter(), time.process_time()
        assert request().status_code == 200
        wall.append(time.perf_counter() - started[0])
        cpu.append(time.process_time() - started[1])
    return 1000 * statistics.median(wall), 1000 * statistics.median(cpu)


def measure(plan: Any) -> float:
    from django.contrib.auth.models import User
    from django.core.cache import cache
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from planning.models import Stop

    system = plan.system
    noon = dt.datetime.combine(plan.date, dt.time(12), system.zone)
    drive_until(plan, noon)
    client = Client(headers={"Host": "localhost", "Accept-Encoding": "gzip"})

    def request() -> Any:
        return client.get(f"/systems/{system.slug}/board/")

    with mock.patch("django.utils.timezone.now", return_value=noon):
        user = User.objects.create_superuser("administrator")
        client.force_login(user, "django.contrib.auth.backends.ModelBackend")
        with CaptureQueriesContext(connection) as queries:
            size = len(request().content)
        count = len(queries)
        stops = Stop.objects.filter(route__plan=plan)
        print(
            f"{system.stations.count():,} stations, {plan.routes.count()} trucks, "
            f"{stops.count():,} stops: {count} queries, {size / 1000:.0f} kB compressed."
        )
        cold, warm = median_ms(request, cache.clear), median_ms(request, lambda: None)
    for name, (wall, cpu) in (("Cold", cold), ("Warm", warm)):
        print(f"{name}: {wall:.0f} ms ({cpu:.0f} ms of CPU)")
    print(f"Load average: {os.getloadavg()[0]:.1f}")
    return cold[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", choices=CASES, default="washington-full")
    parser.add_argument("--stations", type=int, help="a generated city instead of a case")
    parser.add_argument("--trucks", type=int, default=40)
    parser.add_argument("--database", choices=["sqlite", "postgresql"], default="sqlite")
    options = parser.parse_args()
    with django_on_empty_database(options.database):
        if options.stations:
            measure(plan_generated_city(options.stations, options.trucks))
        elif measure(plan_case(options.case)) > TARGET_MS:
            sys.exit(f"The board took more than {TARGET_MS} ms.")


if __name__ == "__main__":
    main()
