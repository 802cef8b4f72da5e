"""Stored objects for tests."""

import datetime as dt

import pyarrow as pa
from django.contrib.auth.models import User

from ingest.storage import bulk
from planning.models import Schedule
from stations.models import Carrier, Membership, Station, System, Trip
from tests.remembering import remembered

DATE = dt.date(2025, 6, 11)  # a Wednesday
PASSWORD = "a long test password"


def make_system(slug="town", **fields):
    fields = {"name": slug.title(), "timezone": "America/New_York"} | fields
    return System.objects.create(slug=slug, **fields)


@remembered
def make_town(slug="town", date=DATE, pairs=2, trucks=2, **fields):
    """Homes H1.. and offices W1..; each morning 12 riders go to work, and each evening back.

    Stations have 10 docks and 5 bikes, so without trucks homes run empty and offices full.
    """
    system = make_system(slug, **fields)
    homes = [make_station(system, f"H{n + 1}", f"Home {n + 1}", n, 0) for n in range(pairs)]
    offices = [make_station(system, f"W{n + 1}", f"Work {n + 1}", n, 2) for n in range(pairs)]
    for n in range(trucks):
        Carrier.objects.create(
            system=system, name=f"Truck {n + 1}", capacity=10, start_station=offices[n % pairs]
        )
    trips = []
    for days_back in range(1, 8):
        midnight = dt.datetime.combine(date - dt.timedelta(days_back), dt.time(), system.zone)
        for home, office in zip(homes, offices, strict=True):
            trips += _trips(home, office, midnight + dt.timedelta(hours=7), 12)
            trips += _trips(office, home, midnight + dt.timedelta(hours=16), 12)
    _store(trips)
    return system


def make_station(system, code, name, north, east, **fields):
    """A station on a grid of about half a kilometre."""
    fields = {"docks": 10, "bikes": 5} | fields
    return Station.objects.create(
        system=system, code=code, name=name, lat=42 + north / 200, lon=-71 + east / 150, **fields
    )


def make_trips(origin, destination, first, count, every_minutes=10):
    _store(_trips(origin, destination, first, count, every_minutes))


def _trips(origin, destination, first, count, every_minutes=10):
    starts = [first + dt.timedelta(minutes=every_minutes * n) for n in range(count)]
    return [
        {
            "system_id": origin.system_id,
            "started_at": start,
            "ended_at": start + dt.timedelta(minutes=8),
            "start_station_id": origin.pk,
            "end_station_id": destination.pk,
        }
        for start in (start.astimezone(dt.UTC).replace(tzinfo=None) for start in starts)
    ]


def _store(trips):
    """Stores trips as an import does, which is much quicker than the ORM."""
    if trips:
        bulk.insert(Trip, pa.Table.from_pylist(trips))


def make_member(system, role, carrier=None, username=None):
    """A user with a role; a driver gets the first truck unless given one."""
    username = username or f"{system.slug}-{role}"
    user = User.objects.create_user(username, f"{username}@example.com", PASSWORD)
    if role == "driver" and carrier is None:
        carrier = system.carriers.first()
    Membership.objects.create(system=system, user=user, role=role, carrier=carrier)
    return user


def schedule_for(system, **fields):
    """A quick schedule that has been in force for years."""
    usual = {"nightly_method": "greedy", "replan_method": "greedy"}
    since = dt.datetime(2020, 1, 1, tzinfo=dt.UTC)
    return Schedule.objects.update_or_create(
        system=system, defaults={"enabled_at": since} | usual | fields
    )[0]


def lengthen_history(town, days):
    home, work = town.stations.get(code="H1"), town.stations.get(code="W1")
    for days_back in range(8, days + 1):
        midnight = dt.datetime.combine(DATE - dt.timedelta(days_back), dt.time(), town.zone)
        make_trips(home, work, midnight + dt.timedelta(hours=7), 12)
        make_trips(work, home, midnight + dt.timedelta(hours=16), 12)
