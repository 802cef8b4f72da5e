"""The same requests on PostgreSQL after one day of service, and after a year of it.

    python -m benchmarks.year [--stations 700 --trucks 10 --days 365]

One day is played through the services, polled every minute, and the next until noon. The year is
copies of that first day: two weeks as they were, and the rest as thinning and retention leave it.
Times are the CPU's, of this process and the database's together. Exits non-zero if the year makes
anything 1.5 times as slow, or a pin takes twice as long as the board.
"""

import argparse
import datetime as dt
import itertools
import statistics
import sys
import time
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from stations import clock

from .processes import django_on_empty_database
from .service import DATE, ONE_DAY, POLLS, Service, stored_city

REPEATS = 9
RECENT_DAYS = 15
MOST_SLOWER, PIN_TO_BOARD = 1.5, 2
IDS_A_DAY = 10**7

Action = Callable[[], object]
Times = list[float]  # one for each database


def copy_day(system: Any, date: dt.date, days_back: range) -> None:
    """Copy each row of a date to so many days earlier, with ids that keep their links."""
    from django.db import connection

    from planning.models import Plan, Report, Route, Run, Stop
    from stations.models import StatusReading, Trip

    first = dt.datetime.combine(date, dt.time(), system.zone)
    hours = first, first + ONE_DAY - dt.timedelta(seconds=1)
    tables = (
        Trip.objects.filter(started_at__range=hours),
        StatusReading.objects.filter(at__range=hours),
        Report.objects.filter(date=date),
        Run.objects.filter(date=date),
        Plan.objects.filter(date=date),
        Route.objects.filter(plan__date=date),
        Stop.objects.filter(route__plan__date=date),
    )
    copied = {rows.model for rows in tables}
    with connection.cursor() as cursor:
        for rows in tables:
            fields, table = rows.model._meta.concrete_fields, rows.model._meta.db_table
            ids, parameters = rows.order_by().values("pk").query.sql_with_params()
            cursor.execute(
                f"INSERT INTO {table} ({', '.join(f.column for f in fields)}) "
                f"SELECT {', '.join(_earlier(field, copied) for field in fields)} "
                f"FROM generate_series({days_back[0]}, {days_back[-1]}) back, {table} "
                f"WHERE id IN ({ids}) ORDER BY back DESC, id",
                parameters,
            )


def _earlier(field: Any, copied: set[Any]) -> str:
    column = f'"{field.column}"'
    if field.primary_key or field.related_model in copied:
        return f"{column} - back::bigint * {IDS_A_DAY}"
    if field.name == "client_id" or (field.name == "key" and field.model.__name__ == "Stop"):
        return f"left(md5({column} || back), length({column}))"
    return {
        "DateTimeField": f"{column} - back * interval '24 hours'",
        "DateField": f"{column} - back",
    }.get(field.get_internal_type(), column)


def add_history(system: Any, days: int, now: dt.datetime) -> None:
    from django.db import connection

    from planning.jobs.retention import tidy
    from planning.services.loading.problems import load_day
    from stations.signals import history_changed

    played, recent = DATE - ONE_DAY, min(days - 1, RECENT_DAYS)
    system.trips.filter(started_at__lt=dt.datetime.combine(played, dt.time(), system.zone)).delete()
    copy_day(system, played, range(1, recent + 1))
    tidy(system, now)
    if older := range(1, days - recent):
        copy_day(system, played - recent * ONE_DAY, older)
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")
    history_changed.send(type(system), system=system)
    load_day(system, DATE)  # learns the demand, as the night's plan would have


def twin_database() -> Any:
    """A connection to a copy of the database as it is now."""
    from django.db import connection, connections

    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")
        cursor.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
        cursor.execute(f"CREATE DATABASE twin TEMPLATE {connection.settings_dict['NAME']}")
    twin = connections.create_connection("default")
    twin.settings_dict = twin.settings_dict | {"NAME": "twin"}
    return twin


def median_ms(databases: Sequence[Any], action: Action, before: Action = lambda: None) -> Times:
    """An action's median CPU time on each database. They take turns, to share the noise."""
    from django.db import connections

    def cpu_seconds(database: Any) -> float:
        server = Path(f"/proc/{database.connection.info.backend_pid}/schedstat")
        return time.process_time() + int(server.read_text().split()[0]) / 1e9

    taken: list[list[float]] = [[] for _ in databases]
    for _ in range(REPEATS):
        for database, its_times in zip(databases, taken, strict=True):
            connections["default"] = database
            database.ensure_connection()
            before()
            started = cpu_seconds(database)
            action()
            its_times.append(cpu_seconds(database) - started)
    return [1000 * statistics.median(its_times) for its_times in taken]


def timings(system: Any, client: Any, databases: Sequence[Any]) -> dict[str, Times]:
    from django.core.cache import cache
    from django.urls import reverse

    from planning.engine.model.budget import Budget
    from planning.models import Stop
    from planning.services.nightly import plan_day

    def plan() -> Any:
        return system.plans.in_force(DATE).get()

    def ok(response: Any) -> None:
        assert response.status_code < 400, response.content[:500]

    truck, station = system.carriers.first(), system.stations.first()
    api = f"/api/v1/systems/{system.slug}"
    stops = Stop.objects.filter(route__plan=plan(), route__carrier=truck)
    last, done = stops.filter(state="planned").last(), stops.filter(state="done").last()
    assert last is not None
    assert done is not None
    turns = itertools.cycle(("pin", "pin", "unpin", "unpin"))

    def pin() -> None:
        address = f"{api}/plans/{DATE}/versions/{plan().version}/stops/{last.key}"
        ok(client.post(f"{address}/{next(turns)}/", {}, "application/json"))

    def report() -> None:
        said = {"id": str(uuid.uuid4()), "kind": "done", "stop": done.key, "bikes": done.moved}
        ok(client.post(f"{api}/carriers/{truck.pk}/reports/", said, "application/json"))

    def edit_station() -> None:
        station.lat += 1e-5
        station.save()

    board = reverse("board", args=[system.slug])
    times = {
        "The board": median_ms(databases, lambda: ok(client.get(board)), cache.clear),
        "A driver's poll": median_ms(
            databases, lambda: ok(client.get(f"{api}/carriers/{truck.pk}/route/"))
        ),
        "A report": median_ms(databases, report),
        "A pin": median_ms(databases, pin),
        "A pin after a station is edited": median_ms(databases, pin, edit_station),
    }
    # With one iteration, and stored whatever it gains, a replan is all loading and storing.
    budget = Budget(iterations=1, threads=1)
    times["A replan's loading and storing"] = median_ms(
        databases, lambda: plan_day(system, DATE, "search", budget)
    )
    return times


def compare(stations: int, trucks: int, days: int, poll_seconds: int) -> bool:
    from django.contrib.auth.models import User
    from django.db import connections
    from django.test import Client

    stored = stored_city(stations, trucks, DATE - ONE_DAY, days=1)
    yesterday = Service(stored, DATE - ONE_DAY, poll_seconds)
    yesterday.play()
    stored.add_trips(yesterday.city.finished_trips())
    today = Service(stored, DATE, poll_seconds)
    today.play(dt.time(12))
    now, client = today.day.moment(today.second), Client(headers={"Host": "localhost"})
    with clock.set_to(now):
        user = User.objects.create_superuser("administrator")
        client.force_login(user, "django.contrib.auth.backends.ModelBackend")
        databases = twin_database(), connections["default"]
        add_history(stored.system, days, now)
        times = timings(stored.system, client, databases)
    print(f"| | After a day | After {days} days | Ratio |\n" + "|---" * 4 + "|")
    for name, (young, old) in times.items():
        print(f"| {name} | {young:.0f} ms | {old:.0f} ms | {old / young:.2f} |")
    pins = [old for name, (_, old) in times.items() if name.startswith("A pin")]
    is_steady = all(old <= MOST_SLOWER * young for young, old in times.values())
    return is_steady and max(pins) <= PIN_TO_BOARD * times["The board"][1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=700)
    parser.add_argument("--trucks", type=int, default=10)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--poll-seconds", type=int, choices=POLLS, default=60)
    options = parser.parse_args()
    with django_on_empty_database("postgresql"):
        is_met = compare(options.stations, options.trucks, options.days, options.poll_seconds)
    sys.exit(0 if is_met else "The target was missed.")


if __name__ == "__main__":
    main()
