"""A contract's rules, two days of readings, and the breaches that they give."""

import datetime as dt

from planning.services.results import breaches
from stations.models import ContractRule, StatusReading
from stations.revisions import Part, revise
from tests.factories import DATE
from tests.planning.days import at


def add_rule(system, kind, **fields):
    fields = {"allowed_minutes": 30, "cost_per_hour": 60} | fields
    return ContractRule.objects.create(system=system, kind=kind, **fields)


def record(system, **changes):
    """Each station holds 5 bikes until its changes, and the feed is heard every hour."""
    rows = []
    for station in system.stations.filter(code__in=["H1", "H2", "W1", "W2"]):
        its = changes.get(station.code, ())
        stock, bikes = {at(time) if isinstance(time, str) else time: n for time, n in its}, 5
        for moment in sorted({*stock, *(at("00:00") + dt.timedelta(hours=h) for h in range(48))}):
            bikes = stock.get(moment, bikes)
            rows.append(StatusReading(station=station, at=moment, bikes=bikes))
    StatusReading.objects.bulk_create(rows)
    revise(system.pk, Part.STOCK)


def counted(system, date=DATE):
    found = breaches.count_breaches(system, date)
    return sorted((b.station.code, b.side, f"{b.fined_from:%H:%M}", b.minutes) for b in found)
