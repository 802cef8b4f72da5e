"""What a day of service leaves in each table of PostgreSQL, and so what a year does.

python -m benchmarks.disk [--stations 2200 --trucks 40 --poll-seconds 60]
"""

import argparse
from itertools import pairwise
from typing import Any

from stations import clock

from .processes import django_on_empty_database
from .service import DATE, ONE_DAY, POLLS, Service, stored_city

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


def table_bytes() -> dict[str, int]:
    """Each table's size with its indexes, and without the room that dead rows hold.

    On average half of the last page of a table or an index is free, and a year pays that only once.
    """
    from django.db import connection

    with connection.cursor() as cursor:
        cursor.execute("VACUUM FULL")
        cursor.execute(TABLE_BYTES)
        return dict(cursor.fetchall())


def weigh(stations: int, trucks: int, poll_seconds: int) -> dict[str, Any]:
    """Each table's bytes from one day, and from a year of such days, each as its age leaves it."""
    from django_q.models import OrmQ

    from planning.jobs.retention import tidy
    from planning.models import Schedule
    from planning.services.results.measuring import measure_days

    stored = stored_city(stations, trucks, DATE, days=7)
    system, service = stored.system, Service(stored, DATE, poll_seconds)

    def weighed(age: int) -> dict[str, int]:
        with clock.set_to(now := service.day.start + (age + 1) * ONE_DAY):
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=2200)
    parser.add_argument("--trucks", type=int, default=40)
    parser.add_argument("--poll-seconds", type=int, choices=POLLS, default=60)
    with django_on_empty_database("postgresql"):
        tables = weigh(**vars(parser.parse_args()))
    rows = {table: {table} for table in sorted(tables)}
    rows |= {"All but trips": tables.keys() - {"stations_trip"}, "All": set(tables)}
    print("| MB | A day | A year |\n" + "|---" * 3 + "|")
    for name, parts in rows.items():
        day, year = (sum(tables[part][span] for part in parts) / 1e6 for span in ("day", "year"))
        print(f"| {name} | {day:,.1f} | {year:,.1f} |")


if __name__ == "__main__":
    main()
