"""Estimates from the feed the e-bikes and flat bikes that a driver's app did not report."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator

from django.db import transaction
from django.db.models import Q, QuerySet

from planning.models import Plan, Stop
from stations.models import StatusReading, System
from stations.readings import HEARTBEAT, readings_of
from stations.revisions import revise
from stations.sql import prepared
from stations.upkeep import present_backlog

from ..loading.fleet.routes import ONE_DAY
from ..versions.truck_states import follow_trucks

# A reading further than this from a visit says more of riders than of the crew.
AROUND_VISIT = dt.timedelta(minutes=15)
# By so many bikes, or by half of those moved, riders may blur a visit and still leave it readable.
BLUR = 2


def estimate_work(system: System, now: dt.datetime) -> None:
    """Give finished stops the estimates that the feed allows by now, and trucks their cargo."""
    today, changed = system.service_date(now), defaultdict(set)
    estimated = [
        (stop, estimates)
        for stop in _unestimated(system.pk, today - ONE_DAY, today + ONE_DAY)
        if (estimates := _estimates(stop, now))
    ]
    if not estimated:
        return
    for stop, (electric, flat) in estimated:
        if flat or electric != stop.split.electric:
            changed[stop.route.plan.date].add(stop.route.carrier_id)
    with transaction.atomic():
        if changed:
            revise(system.pk, *set().union(*changed.values()))  # which locks the trucks
        for stop, (electric, flat) in estimated:
            # Unless its driver has corrected it meanwhile.
            same = Stop.objects.filter(pk=stop.pk, state=Stop.State.DONE, moved=stop.moved)
            same.update(electric_estimated=electric, flat_estimated=flat)
        for date, carriers in sorted(changed.items()):
            follow_trucks(system, date, carriers, now, refresh=False)


@prepared
def _unestimated(system: int, first: dt.date, last: dt.date) -> QuerySet[Stop]:
    plans = Plan.objects.filter(
        Q(has_kinds=True) | Q(has_charging=True),
        system=system,
        state=Plan.State.PUBLISHED,
        date__range=(first, last),
    )
    lacks_kinds = Q(route__plan__has_kinds=True, electric_moved=None, moved__gt=0)
    lacks_flat = Q(route__plan__has_charging=True, flat_moved=None)
    done = Stop.objects.filter(route__plan__in=plans.values("pk"), state=Stop.State.DONE)
    stops = done.filter(lacks_kinds | lacks_flat, electric_estimated=None)
    return stops.select_related("station", "route__plan", "route__carrier")


def _estimates(stop: Stop, now: dt.datetime) -> tuple[int, int] | None:
    """The e-bikes and the flat bikes that a stop moved, or None while the feed may yet tell."""
    assert stop.finished_at is not None
    is_last_chance, flat = now >= stop.finished_at + AROUND_VISIT, 0
    for before, after in _readings_around(stop, stop.finished_at, now):
        revived, flat = _flat_work(stop, before, after)
        # What the move itself shows as, in its own direction.
        sign, moved = -1 if stop.picks_up else 1, abs(stop.load_change)
        shown = sign * (after.bikes - before.bikes - revived)
        if moved and (shown <= 0 or abs(shown - moved) > max(BLUR, moved // 2)):
            continue
        if stop.electric_moved is not None or before.ebikes is None or after.ebikes is None:
            return stop.split.electric, flat
        electric = sign * (after.ebikes - before.ebikes - revived)
        riders = int((shown - moved) / 2)  # who may have been of either kind
        return min(max(electric - riders, 0), moved), flat
    return (stop.split.electric, flat) if is_last_chance else None


def _readings_around(
    stop: Stop, done_at: dt.datetime, now: dt.datetime
) -> Iterator[tuple[StatusReading, StatusReading]]:
    """The station's reading as the crew came, with each of those since it was done."""
    arrived = stop.began_at(done_at)
    period = arrived - AROUND_VISIT - HEARTBEAT, min(done_at + AROUND_VISIT, now)
    readings = readings_of(stop.station, *period)
    before = next((reading for reading in reversed(readings) if reading.at < arrived), None)
    if before and before.measured_at >= arrived - AROUND_VISIT:
        since = (r for r in readings if r.at >= arrived and r.measured_at >= done_at)
        yield from ((before, after) for after in since)


def _flat_work(stop: Stop, before: StatusReading, after: StatusReading) -> tuple[int, int]:
    """The flat bikes that became rideable during a visit, and those that were taken or docked."""
    if before.disabled_bikes is None or after.disabled_bikes is None or stop.at_depot:
        return min(stop.swapped or 0, stop.flat_known), 0
    gone = before.disabled_bikes - after.disabled_bikes - (stop.collected or 0)
    if stop.place.charges:
        docked = stop.flat_moved
        if docked is None:
            docked = max(-gone, 0) * stop.route.plan.has_charging
        return max(gone + docked, 0), docked
    count = stop.station.upkeep_counts.filter(at__lte=before.at).order_by("at").last()
    backlog = present_backlog(count, before)
    gone = min(max(gone, 0), backlog.flat + backlog.unexplained)
    swapped = stop.swapped
    if swapped is None:  # then only a stock that grew tells of swaps
        grown = after.bikes - before.bikes + stop.load_change
        swapped = min(max(grown, 0), stop.route.carrier.batteries)
    revived = min(swapped, max(gone - (stop.flat_moved or 0), 0))
    return revived, (gone - revived) * stop.route.plan.has_charging
