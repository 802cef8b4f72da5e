"""The depots, and how many repaired and spare bikes each holds."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from functools import reduce
from itertools import groupby
from operator import or_
from typing import NamedTuple

from django.db.models import OuterRef, Q, QuerySet, Subquery

from planning.engine.model.loads import LOADS
from planning.engine.model.places import DEPOT
from planning.engine.model.tasks import UPKEEP_TASKS
from planning.models import Plan, Report, Route, Stop
from stations.models import Station, System
from stations.readings import latest_readings

# How far back a depot's stock is followed, from its last count or else from its `bikes`.
LEDGER = dt.timedelta(days=14)
# A count as fresh as this is taken as it is.
FRESH = dt.timedelta(minutes=15)


class _LedgerEntry(NamedTuple):
    at: dt.datetime
    depot: int  # its pk
    bikes: int  # that came in, or went out if negative
    ran_out: bool = False


def depots_among(stations: Sequence[Station]) -> frozenset[int]:
    return frozenset(
        n for n, s in enumerate(stations) if s.kind == Station.Kind.DEPOT and not s.closed
    )


def depot_stock(system: System, stations: Sequence[Station], now: dt.datetime) -> dict[int, int]:
    """Each depot's bikes, by position: its last count, with later moves and repairs."""
    depots = {stations[n].pk: n for n in depots_among(stations)}
    if not depots:
        return {}
    counts = latest_readings(system, now, now - LEDGER, stations=depots)
    stock = {
        pk: counts[pk].bikes if pk in counts else stations[n].bikes or 0 for pk, n in depots.items()
    }
    since = {pk: counts[pk].seen_at if pk in counts else now - LEDGER for pk in depots}
    since = {pk: moment for pk, moment in since.items() if now - moment > FRESH}
    for entry in sorted(_ledger(system, depots, min(since.values()), now)) if since else ():
        if since.get(entry.depot, now) < entry.at <= now:
            stock[entry.depot] = 0 if entry.ran_out else max(stock[entry.depot] + entry.bikes, 0)
    return {depots[pk]: bikes for pk, bikes in stock.items()}


def _ledger(
    system: System, depots: Collection[int], since: dt.datetime, now: dt.datetime
) -> Iterator[_LedgerEntry]:
    """The bikes that enter and leave depots. Broken ones come in once they are repaired."""
    repair = dt.timedelta(hours=system.repair_hours)
    dates = system.service_date(since - repair) - dt.timedelta(days=1), system.service_date(now)
    plans = system.plans.filter(state=Plan.State.PUBLISHED, date__range=dates)
    yield from _taken_along(Route.objects.filter(plan__in=plans, start_station__in=depots))
    done = Stop.objects.filter(route__plan__in=plans, state=Stop.State.DONE)
    loads = [load for load in LOADS if load.is_restocked_at(DEPOT) and not load.is_supply]
    taken = [task.reported for task in UPKEEP_TASKS if task.load in loads]
    matters = reduce(or_, (Q(**{f"{name}__gt": 0}) for name in taken), Q(station__in=depots))
    stops = done.filter(matters).select_related("route")
    for route, its_stops in groupby(stops.order_by("route_id", "position"), lambda s: s.route):
        broken = sum(route.start_cargo[load.index] for load in loads)
        for stop in its_stops:
            if stop.station_id not in depots:
                broken += sum(getattr(stop, name) or 0 for name in taken)
                continue
            at, ran_out = stop.finished_at or stop.departure, stop.moved == 0 < stop.pickup
            yield _LedgerEntry(at, stop.station_id, -stop.load_change, ran_out)
            yield _LedgerEntry(at + repair, stop.station_id, broken)
            broken = 0
        if route.end_station_id in depots:
            yield _LedgerEntry(route.ends_at + repair, route.end_station_id, broken)


def _taken_along(routes: QuerySet[Route]) -> Iterator[_LedgerEntry]:
    """The bikes that crews took from depots unasked, seen in a load that grew overnight."""
    counts = Report.objects.filter(carrier=OuterRef("carrier"), load__isnull=False)
    that_day = counts.filter(date=OuterRef("plan__date")).order_by("at")
    earlier = counts.filter(date__lt=OuterRef("plan__date")).order_by("-date", "-at")
    rows = routes.annotate(
        kind=Subquery(that_day.values("kind")[:1]),
        set_out=Subquery(that_day.values("load")[:1]),
        came_home=Subquery(earlier.values("load")[:1]),
    ).values_list("starts_at", "start_station", "kind", "set_out", "came_home")
    for at, depot, kind, set_out, came_home in rows:
        # A first count after a stop's work includes what was moved there.
        if came_home is not None and kind not in (None, Report.Kind.DONE) and set_out > came_home:
            yield _LedgerEntry(at, depot, came_home - set_out)
