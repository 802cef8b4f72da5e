"""The depots, and how many repaired, charged and spare bikes each holds."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from django.db.models import OuterRef, Q, QuerySet, Subquery

from planning.models import Plan, Report, Route, Stop
from stations.charging import time_to_charge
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
    electric: int | None = None  # their part of `bikes`, with the same sign; if it is known
    ran_out: tuple[bool, bool] = (False, False)  # of e-bikes, and of classic ones


class Spares(NamedTuple):
    """The bikes that can go out from a depot."""

    bikes: int
    electric: int  # of those

    def after(self, entry: _LedgerEntry, electric_share: float) -> "Spares":
        if any(entry.ran_out):
            electric = 0 if entry.ran_out[0] else self.electric
            classic = 0 if entry.ran_out[1] else self.bikes - self.electric
            return Spares(electric + classic, electric)
        share = electric_share if entry.bikes > 0 else self.electric / max(self.bikes, 1)
        change = round(entry.bikes * share) if entry.electric is None else entry.electric
        bikes = max(self.bikes + entry.bikes, 0)
        return Spares(bikes, min(max(self.electric + change, 0), bikes))


def depots_among(stations: Sequence[Station]) -> frozenset[int]:
    return frozenset(
        n for n, s in enumerate(stations) if s.kind == Station.Kind.DEPOT and not s.closed
    )


def depot_stock(system: System, stations: Sequence[Station], now: dt.datetime) -> dict[int, int]:
    return {n: spares.bikes for n, spares in depot_spares(system, stations, now).items()}


def depot_spares(
    system: System, stations: Sequence[Station], now: dt.datetime, electric_share: float = 0.0
) -> dict[int, Spares]:
    """Each depot's bikes, by position: its last count, with later moves, repairs and charging.

    Bikes of which nobody has told the kind are e-bikes by `electric_share`.
    """
    depots = {stations[n].pk: n for n in depots_among(stations)}
    if not depots:
        return {}
    counts, stock = latest_readings(system, now, now - LEDGER, stations=depots), {}
    for pk, n in depots.items():
        count = counts.get(pk)
        bikes, electric = (count.bikes, count.ebikes) if count else (stations[n].bikes or 0, None)
        stock[pk] = Spares(0, 0).after(_LedgerEntry(now, pk, bikes, electric), electric_share)
    since = {pk: counts[pk].seen_at if pk in counts else now - LEDGER for pk in depots}
    since = {pk: moment for pk, moment in since.items() if now - moment > FRESH}
    rows = {pk: stations[n] for pk, n in depots.items()}
    entries = _ledger(system, rows, min(since.values()), now) if since else ()
    for entry in sorted(entries, key=attrgetter("at", "bikes")):
        if since.get(entry.depot, now) < entry.at <= now:
            stock[entry.depot] = stock[entry.depot].after(entry, electric_share)
    return {depots[pk]: spares for pk, spares in stock.items()}


def _ledger(
    system: System, depots: Mapping[int, Station], since: dt.datetime, now: dt.datetime
) -> Iterator[_LedgerEntry]:
    """The bikes that enter and leave depots. Unusable ones come in once they are ready again."""
    repair, charge = dt.timedelta(hours=system.repair_hours), time_to_charge(system)

    def left(at: dt.datetime, depot: int, broken: int, flat: int) -> Iterator[_LedgerEntry]:
        yield _LedgerEntry(at + repair, depot, broken)
        wait = charge if depots[depot].is_charging_station else repair
        yield _LedgerEntry(at + wait, depot, flat, electric=flat)

    first = system.service_date(since - max(repair, charge)) - dt.timedelta(days=1)
    dates = first, system.service_date(now)
    plans = system.plans.filter(state=Plan.State.PUBLISHED, date__range=dates)
    yield from _taken_along(Route.objects.filter(plan__in=plans, start_station__in=depots))
    moves_flat = Q(flat_after__gt=0) | Q(flat_moved__gt=0) | Q(flat_estimated__gt=0)
    matters = Q(station__in=depots) | Q(collected__gt=0) | moves_flat
    done = Stop.objects.filter(matters, route__plan__in=plans, state=Stop.State.DONE)
    stops = done.select_related("route").order_by("route_id", "position")
    for route, its_stops in groupby(stops, attrgetter("route")):
        broken, flat = route.start_broken, route.start_flat
        for stop in its_stops:
            if stop.station_id not in depots:
                broken, flat = broken + (stop.collected or 0), stop.flat_after
                continue
            at = stop.finished_at or stop.departure
            yield _moved(at, stop)
            yield from left(at, stop.station_id, broken, flat)
            broken = flat = 0
        if route.end_station_id in depots:
            yield from left(route.ends_at, route.end_station_id, broken, flat)


def _moved(at: dt.datetime, stop: Stop) -> _LedgerEntry:
    if stop.moved == 0 < stop.pickup:  # the crew found none of the kinds that it came for
        kinds = (stop.electric != 0, stop.electric != stop.pickup)
        return _LedgerEntry(at, stop.station_id, 0, ran_out=kinds)
    electric = stop.split.electric * (-1 if stop.picks_up else 1)
    return _LedgerEntry(at, stop.station_id, -stop.load_change, electric)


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
